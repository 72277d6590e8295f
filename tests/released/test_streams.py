"""The first release's streamed models, as it left them in SQLite and in PostgreSQL.

`format_1/streams/` was written by that release, and must never be regenerated or edited. Both databases
hold the same models, by alias. Their simulated rows trend, so that any other arithmetic of an update gives
other numbers. `answers.json` has what the release answered for `probe_rows.csv`: at every version that it
kept, most of which are rebuilt from their rows; `after` it had observed `more_rows.csv`; and at a `refit`
after that. No snapshot is an hourly one, so nothing here expires. `bytes/` is from `Model.to_bytes`.
"""

import gzip
import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vicore
from tests.postgres import find_binaries
from tests.servers import ForkedServer
from tests.service.samples import ok, refit, refused

SAVED = Path(__file__).parent / "format_1/streams"
MODELS = json.loads((SAVED / "answers.json").read_text())
PACKED = json.loads((SAVED / "bytes/answers.json").read_text())
PROBE_ROWS, MORE_ROWS = SAVED / "probe_rows.csv", SAVED / "more_rows.csv"
# A refit chooses these models' strengths anew, and a later release may choose better.
TUNED = {"smooth", "shaped", "smooth_by_level", "lasso_cv"}


@contextmanager
def restored(folder, database_url):
    server = ForkedServer(folder, database_url)
    saved = SAVED / ("postgresql" if database_url else "sqlite")
    shutil.copytree(saved / "datasets", server.data_dir / "datasets")
    if database_url:
        psql = [find_binaries() / "psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", database_url]
        subprocess.run(psql, input=gzip.decompress((saved / "vifit.sql.gz").read_bytes()), check=True)
    else:
        (server.data_dir / "vifit.db").write_bytes(gzip.decompress((saved / "vifit.db.gz").read_bytes()))
    with server:
        yield server.client


@pytest.fixture(scope="module")
def untouched(tmp_path_factory, new_database):
    """For the tests that only read."""
    with restored(tmp_path_factory.mktemp("untouched"), new_database()) as api:
        yield api


@pytest.fixture(scope="module")
def learning(tmp_path_factory, new_database):
    with restored(tmp_path_factory.mktemp("learning"), new_database()) as api:
        yield api


def assert_same(model, predict, expected, what, rtol):
    assert (model["status"], model["n_obs"]) == (expected["status"], expected["n_obs"]), what
    if expected["status"] == "warming":
        return
    assert [each["name"] for each in model["coefficients"]] == expected["names"], what
    found = {
        "estimates": [each["estimate"] for each in model["coefficients"]],
        "std_errors": [each["std_error"] for each in model["coefficients"]],
        "predictions": [[row[key] for key in ("mean", "std_error", "lower", "upper")] for row in predict()],
    }
    for key, numbers in found.items():
        wanted = np.array(expected[key], float)
        assert_allclose(
            np.array(numbers, float), wanted, rtol=rtol, atol=rtol / 100, err_msg=f"{what}: {key}"
        )


def assert_serves(api, name, expected, rtol, **query):
    def predict():
        reply = api.post(f"/models/{name}/predict", content=PROBE_ROWS.read_bytes(), params=query)
        return ok(reply)["predictions"]

    assert_same(ok(api.get(f"/models/{name}", params=query)), predict, expected, f"{name} {query}", rtol)


def assert_holds(model, expected, rtol):
    described = model.describe().model_dump()
    assert_same(described, lambda: model.predict(pd.read_csv(PROBE_ROWS)).rows(), expected, repr(model), rtol)


@pytest.mark.parametrize("name", MODELS)
def test_every_old_version_reads_back_the_same(untouched, name):
    versions = MODELS[name]["versions"]
    listed = ok(untouched.get(f"/models/{name}/versions"))["items"]
    assert [(each["version"], each["kind"], each["n_obs"]) for each in listed] == [
        (int(number), each["kind"], each["n_obs"]) for number, each in versions.items()
    ]
    for number, expected in versions.items():
        assert_serves(untouched, name, expected, 1e-8, _version=number)


def test_a_version_that_was_gone_stays_gone(untouched):
    refused(untouched.get("/models/long", params={"_version": 21}), 410, "version_gone")


@pytest.mark.parametrize("name", MODELS)
def test_a_model_learns_on_as_the_release_did(learning, name):
    expected = MODELS[name]
    ok(learning.patch(f"/models/{name}", json={"online": {"refit": "never"}}))
    ok(learning.post(f"/models/{name}/observe", content=MORE_ROWS.read_bytes()))
    assert_serves(learning, name, expected["after"], 1e-6)
    # What was the current version must now be rebuilt from its rows.
    number, last = [*expected["versions"].items()][-1]
    assert_serves(learning, name, last, 1e-8, _version=number)
    if "refit" in expected:
        assert refit(learning, f"/models/{name}")["n_obs"] == expected["refit"]["n_obs"]
        if name not in TUNED:
            assert_serves(learning, name, expected["refit"], 1e-6)


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, new_database):
    with restored(tmp_path_factory.mktemp("upgraded"), new_database()) as api:
        yield api


@pytest.mark.parametrize("name", ["smooth", "lasso_cv", "added_levels", "rolled_back", "half_life"])
def test_a_model_catches_up_at_its_first_observe_and_keeps_its_past(upgraded, name):
    def is_stale():
        return "stale" in [notice["code"] for notice in ok(upgraded.get(f"/models/{name}"))["notices"]]

    assert is_stale()
    ok(upgraded.post(f"/models/{name}/observe", content=MORE_ROWS.read_bytes()))
    assert ok(upgraded.get(f"/models/{name}/versions"))["items"][-1]["refitted"]
    assert not is_stale()
    for number, expected in MODELS[name]["versions"].items():
        assert_serves(upgraded, name, expected, 1e-8, _version=number)


@pytest.mark.parametrize("name", PACKED)
def test_packed_bytes_read_back_the_same(name):
    model = vicore.Model.from_bytes((SAVED / f"bytes/{name}.bin").read_bytes())
    assert_holds(model, PACKED[name]["stored"], 1e-8)


@pytest.mark.parametrize("name", PACKED)
def test_packed_bytes_learn_on_as_the_release_did(name):
    model = vicore.Model.from_bytes((SAVED / f"bytes/{name}.bin").read_bytes())
    assert_holds(model.with_online(refit="never").update(pd.read_csv(MORE_ROWS)), PACKED[name]["after"], 1e-6)
