"""From a CSV file to a fitted model: over HTTP with curl, and with pandas and glum."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.speed import tables
from benchmarks.speed.fits import glum_fit
from benchmarks.speed.race import RACE_HEADING, best_setting, race, row, seconds, until_idle
from tests.servers import Server

SCRIPT = """
import sys, glum, pandas
frame = pandas.read_csv(sys.argv[1])
peer = glum.GeneralizedLinearRegressor(family="poisson", alpha=0, gradient_tol=float(sys.argv[2]))
peer.fit(frame.drop(columns="y"), frame["y"].to_numpy(), store_covariance_matrix=True)
print([float(peer.intercept_), *peer.coef_.tolist()])
"""


def upload(rounds: int) -> Iterator[str]:
    X, eta = tables.dense(1_000_000, 20)
    columns = {f"x{j}": X[:, j].round(6) for j in range(20)} | {"y": tables.response(eta, "poisson")}
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        path = Path(folder) / "table.csv"
        csv.write_csv(pa.table(columns), path)

        def ours() -> np.ndarray:
            form = ["-F", f"file=@{path}", "-F", 'spec={"response": "y", "family": "poisson"}']
            command = ["curl", "-sS", "--fail-with-body", "--noproxy", "*", *form, f"{server.url}/fits"]
            reply = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            return np.array([coefficient["estimate"] for coefficient in reply["model"]["coefficients"]])

        def in_process(engine: str, tol: float) -> np.ndarray:
            frame = pd.read_csv(path, engine=engine)
            peer = glum_fit(frame.drop(columns="y"), frame["y"].to_numpy(), "poisson", "irls-ls", tol)
            return np.append(peer.intercept_, peer.coef_)

        def script(tol: float) -> np.ndarray:
            return np.array(
                json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT, path, str(tol)]))
            )

        rest = partial(until_idle, server)
        first, coef = seconds(ours, rest), ours()
        warm = {
            f"the same, already imported ({name} engine)": partial(in_process, name)
            for name in ("c", "pyarrow")
        }
        peers = best_setting({"a script with `read_csv` and glum": script}, coef), best_setting(warm, coef)
        times = race({"ours": ours} | {peer.name: peer.run for peer in peers}, rounds, rest)
    yield from RACE_HEADING
    yield from (
        row("upload and fit a 1,000,000 × 20 CSV", times["ours"], p.name, times[p.name]) for p in peers
    )
    yield row("the server's first such upload", first, peers[0].name, times[peers[0].name])
