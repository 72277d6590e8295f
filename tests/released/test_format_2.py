"""Format 2's streamed models, as they were left in SQLite, in PostgreSQL, in exports and in bytes.

`format_2/` must never be regenerated or edited. `answers.json` has what was answered for `probe_rows.csv`
at each kept version, most of which are rebuilt from their rows, and `after` learning `more_rows.csv`.
"""

import gzip
import json
from pathlib import Path

import pandas as pd
import pytest

import vicore
from tests.released.saved import Saved
from tests.service.samples import ok, refit

saved = Saved(Path(__file__).parent / "format_2")
MODELS = json.loads(gzip.decompress((saved.folder / "answers.json.gz").read_bytes()))
MORE_ROWS = saved.folder / "more_rows.csv"


@pytest.fixture(scope="module")
def api(tmp_path_factory, new_database):
    with saved.restored(tmp_path_factory.mktemp("format_2"), new_database()) as client:
        yield client


@pytest.mark.parametrize("name", MODELS)
def test_every_version_reads_back_the_same_and_the_model_learns_on(api, name):
    versions = MODELS[name]["versions"]
    for number, expected in versions.items():
        saved.assert_serves(api, name, expected, 1e-8, _version=number)
    n_obs = ok(api.post(f"/models/{name}/observe", content=MORE_ROWS.read_bytes()))["n_obs"]
    assert n_obs == refit(api, f"/models/{name}")["n_obs"] == MODELS[name]["after"]["n_obs"]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("form", "load"), [("json", vicore.Model.from_json), ("bin", vicore.Model.from_bytes)]
)
def test_exports_and_bytes_read_back_the_same_and_learn_on(name, form, load):
    model = load(gzip.decompress((saved.folder / f"models/{name}.{form}.gz").read_bytes()))
    saved.assert_holds(model, [*MODELS[name]["versions"].values()][-1], 1e-8)
    newer = model.with_online(refit="never").update(pd.read_csv(MORE_ROWS))
    saved.assert_holds(newer, MODELS[name]["after"], 1e-6)
