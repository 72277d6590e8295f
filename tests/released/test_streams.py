"""The first release's streamed models, as it left them in SQLite and in PostgreSQL.

`format_1/streams/` was written by that release, and must never be regenerated or edited. Both databases
hold the same models, by alias. Their simulated rows trend, so that any other arithmetic of an update gives
other numbers. `answers.json` has what the release answered for `probe_rows.csv`: at every version that it
kept, most of which are rebuilt from their rows; `after` it had observed `more_rows.csv`; and at a `refit`
after that. No snapshot is an hourly one, so nothing here expires. `bytes/` is from `Model.to_bytes`.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

import vicore
from tests.released.saved import Saved
from tests.service.samples import ok, refit, refused

SAVED = Path(__file__).parent / "format_1/streams"
MODELS = json.loads((SAVED / "answers.json").read_text())
PACKED = json.loads((SAVED / "bytes/answers.json").read_text())
MORE_ROWS = SAVED / "more_rows.csv"
# A refit chooses these models' strengths anew, and a later release may choose better.
TUNED = {"smooth", "shaped", "smooth_by_level", "lasso_cv"}
saved = Saved(SAVED)


@pytest.fixture(scope="module")
def untouched(tmp_path_factory, new_database):
    """For the tests that only read."""
    with saved.restored(tmp_path_factory.mktemp("untouched"), new_database()) as api:
        yield api


@pytest.fixture(scope="module")
def learning(tmp_path_factory, new_database):
    with saved.restored(tmp_path_factory.mktemp("learning"), new_database()) as api:
        yield api


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "long")) for name in MODELS]
)
def test_every_old_version_reads_back_the_same(untouched, name):
    versions = MODELS[name]["versions"]
    listed = ok(untouched.get(f"/models/{name}/versions"))["items"]
    assert [(each["version"], each["kind"], each["n_obs"]) for each in listed] == [
        (int(number), each["kind"], each["n_obs"]) for number, each in versions.items()
    ]
    for number, expected in versions.items():
        saved.assert_serves(untouched, name, expected, 1e-8, _version=number)


def test_a_version_that_was_gone_stays_gone(untouched):
    refused(untouched.get("/models/long", params={"_version": 21}), 410, "version_gone")


@pytest.mark.parametrize("name", MODELS)
def test_a_model_learns_on_as_the_release_did(learning, name):
    expected = MODELS[name]
    ok(learning.patch(f"/models/{name}", json={"online": {"refit": "never"}}))
    ok(learning.post(f"/models/{name}/observe", content=MORE_ROWS.read_bytes()))
    saved.assert_serves(learning, name, expected["after"], 1e-6)
    # What was the current version must now be rebuilt from its rows.
    number, last = [*expected["versions"].items()][-1]
    saved.assert_serves(learning, name, last, 1e-8, _version=number)
    if "refit" in expected:
        assert refit(learning, f"/models/{name}")["n_obs"] == expected["refit"]["n_obs"]
        if name not in TUNED:
            saved.assert_serves(learning, name, expected["refit"], 1e-6)


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, new_database):
    with saved.restored(tmp_path_factory.mktemp("upgraded"), new_database()) as api:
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
        saved.assert_serves(upgraded, name, expected, 1e-8, _version=number)


@pytest.mark.parametrize("name", PACKED)
def test_packed_bytes_read_back_the_same(name):
    model = vicore.Model.from_bytes((SAVED / f"bytes/{name}.bin").read_bytes())
    saved.assert_holds(model, PACKED[name]["stored"], 1e-8)


@pytest.mark.parametrize("name", PACKED)
def test_packed_bytes_learn_on_as_the_release_did(name):
    model = vicore.Model.from_bytes((SAVED / f"bytes/{name}.bin").read_bytes())
    saved.assert_holds(
        model.with_online(refit="never").update(pd.read_csv(MORE_ROWS)), PACKED[name]["after"], 1e-6
    )
