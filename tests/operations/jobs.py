"""Tables, fits and worker processes that the tests of this folder share."""

import json
import subprocess
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest

from tests.servers import eventually

ASYNC = {"Prefer": "respond-async"}
LINE = {"formula": "y ~ x"}
# Steps too short to arrive anywhere. A server needs ENDLESS_ALLOWED to accept it.
ENDLESS = LINE | {"solver": {"name": "fixed_point", "step": 1e-12, "max_iter": 10**9}}
ENDLESS_ALLOWED = {"max_iter": 10**9}
# Tables from `rows()` are then small, and those from `rows(LARGE)` large.
TWO_SIZES = {"small_fit_cells": 500}
LARGE = 1000
# Each worker of several is a new interpreter, which takes seconds to start.
ONE_OR_TWO_WORKERS = pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])


def rows(n=50, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    return {"x": x.tolist(), "y": (1 + 2 * x + rng.normal(size=n)).tolist()}


def as_csv(table):
    return "\n".join(",".join(map(str, row)) for row in [table, *zip(*table.values(), strict=True)]) + "\n"


def least_squares(*tables):
    x, y = (np.concatenate([table[name] for table in tables]) for name in "xy")
    return np.polynomial.polynomial.polyfit(x, y, 1)


def estimates(model):
    return [coefficient["estimate"] for coefficient in model["coefficients"]]


def expect(reply, status, code=None):
    assert reply.status_code == status, reply.text
    body = reply.json() if reply.content else None
    assert code is None or body["code"] == code, body
    return body


def post_fit(api, table=None, spec=LINE, headers=None, **fields):
    return api.post("/fits", json={"data": table or rows(), "spec": spec, **fields}, headers=headers)


def queue_fit(api, table=None, spec=LINE, **fields):
    return expect(post_fit(api, table, spec, ASYNC, **fields), 202)["id"]


def fit_when(api, fit_id, *statuses, **fields):
    """The fit, once it has one of the statuses and these values."""

    def arrived():
        fit = expect(api.get(f"/fits/{fit_id}"), 200)
        there = fit["status"] in statuses and fields.items() <= fit.items()
        assert there or fit["status"] in ("queued", "running"), fit
        return there and fit

    return eventually(arrived)


def fit_processes(pid):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [child] if "service.fits.process" in child.cmdline() else []
    return found


def stored_files(server):
    return sorted(path.name for folder in ("datasets", "tmp") for path in server.data_dir.glob(f"{folder}/*"))


def log_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def running(command, log_file, **options):
    with log_file.open("ab") as log:
        return killed_afterwards(subprocess.Popen(command, stdout=log, stderr=log, **options))


@contextmanager
def killed_afterwards(process):
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def worker_for(server):
    """`vifit worker` under the server's settings. It logs to worker.log in the server's folder."""
    log_file = server.folder / "worker.log"
    return killed_afterwards(server.launch(["worker"], log_file, log_file))
