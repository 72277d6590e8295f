"""What the first release stored must open, predict the same and go on learning in every later one.

`format_1/` was written by that release, and must never be regenerated or edited. `expected.json` holds
what that release answered, for a stream of simulated rows that `more_rows.csv` continues.
"""

import gzip
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vicore
from tests.servers import ForkedServer

SAVED = Path(__file__).parent / "format_1"
EXPECTED = json.loads((SAVED / "expected.json").read_text())
MORE_ROWS = (SAVED / "more_rows.csv").read_bytes()
EXPORTS = sorted((SAVED / "exports").glob("*.json"))


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    server = ForkedServer(tmp_path_factory.mktemp("released"))
    shutil.copytree(SAVED / "data", server.data_dir)
    (server.data_dir / "vifit.db").write_bytes(gzip.decompress((SAVED / "data/vifit.db.gz").read_bytes()))
    with server, server.new_client(headers={"Authorization": f"Bearer {EXPECTED['key']}"}) as client:
        yield client


def ok(reply):
    assert reply.is_success, reply.text
    return reply.json()


def assert_predicts(predictions, expected, rtol=1e-8):
    found = pd.DataFrame(predictions[: len(expected)])[["mean", "std_error"]].astype(float)
    assert_allclose(found, pd.DataFrame(expected).astype(float), rtol=rtol)


def predict(api, name, **query):
    return ok(api.post(f"/models/{name}/predict", content=MORE_ROWS, params=query))["predictions"]


@pytest.mark.parametrize("name", [path.stem for path in EXPORTS])
def test_a_stored_model_keeps_its_versions_and_learns_on(api, name):
    expected = EXPECTED["models"][name]
    for version, predictions in expected["versions"].items():
        assert_predicts(predict(api, name, _version=version), predictions)
    assert api.get(f"/models/{name}/report").is_success
    ok(api.patch(f"/models/{name}", json={"online": {"refit": "never"}}))
    assert ok(api.post(f"/models/{name}/observe", content=MORE_ROWS))["n_obs"] == expected["n_obs_after"]
    assert_predicts(predict(api, name), expected["after"], rtol=1e-6)
    assert ok(api.post(f"/models/{name}/refit"))["model"]["n_obs"] == expected["n_obs_after"]


def test_a_warming_model_keeps_its_rows(api):
    ok(api.post("/models/warming/observe", content=MORE_ROWS))
    assert_predicts(predict(api, "warming"), EXPECTED["models"]["warming"]["after"], rtol=1e-6)


def test_datasets_fits_and_keys_are_all_there(api):
    assert [item["n_rows"] for item in ok(api.get("/datasets"))["items"]] == [300]
    assert set(EXPECTED["fits"]) <= {fit["id"] for fit in ok(api.get("/fits"))["items"]}
    assert api.get("/models", headers={"Authorization": "Bearer wrong"}).status_code == 401


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: path.stem)
def test_an_export_opens_and_learns_on(path):
    model, table = vicore.Model.from_json(path.read_text()), pd.read_csv(SAVED / "more_rows.csv")
    expected = EXPECTED["models"][path.stem]
    assert_predicts(model.predict(table).rows(), [*expected["versions"].values()][-1])
    assert_predicts(
        model.with_online(refit="never").update(table).predict(table).rows(), expected["after"], rtol=1e-6
    )
