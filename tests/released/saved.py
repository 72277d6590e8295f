"""A folder that a release left, with its databases and the rows that its answers were for."""

import gzip
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tests.postgres import find_binaries
from tests.servers import ForkedServer
from tests.service.samples import ok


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


@dataclass(frozen=True)
class Saved:
    folder: Path

    @contextmanager
    def restored(self, folder, database_url):
        server = ForkedServer(folder, database_url)
        saved = self.folder / ("postgresql" if database_url else "sqlite")
        shutil.copytree(saved / "datasets", server.data_dir / "datasets")
        if database_url:
            psql = [find_binaries() / "psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", database_url]
            subprocess.run(psql, input=gzip.decompress((saved / "vifit.sql.gz").read_bytes()), check=True)
        else:
            (server.data_dir / "vifit.db").write_bytes(gzip.decompress((saved / "vifit.db.gz").read_bytes()))
        with server:
            yield server.client

    def assert_serves(self, api, name, expected, rtol, **query):
        def predict():
            reply = api.post(
                f"/models/{name}/predict", content=(self.folder / "probe_rows.csv").read_bytes(), params=query
            )
            return ok(reply)["predictions"]

        assert_same(ok(api.get(f"/models/{name}", params=query)), predict, expected, f"{name} {query}", rtol)

    def assert_holds(self, model, expected, rtol):
        described, rows = model.describe().model_dump(), pd.read_csv(self.folder / "probe_rows.csv")
        assert_same(described, lambda: model.predict(rows).rows(), expected, repr(model), rtol)
