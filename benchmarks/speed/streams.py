"""Observing on a real server with default settings: whole streams beside river, and a wide model."""

import http.client
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from urllib.parse import urlencode

import numpy as np
import orjson
import pyarrow as pa
from river import linear_model

import vicore
from benchmarks.serving import as_rows, draw
from benchmarks.speed.race import RACE_HEADING, race, row, until_idle
from service.tables import write_arrow
from tests.servers import Server

N_BATCHES, WIDTH = 100, 1900
JSON, ARROW = "application/json", "application/vnd.apache.arrow.stream"
Table = dict[str, np.ndarray]
#: The rows of a batch, and its body's type and bytes.
FORMS: dict[str, tuple[int, str, Callable[[Table], bytes]]] = {
    "JSON rows": (1000, JSON, lambda batch: orjson.dumps(as_rows(batch))),
    "JSON columns": (
        1000,
        JSON,
        lambda batch: orjson.dumps({"data": batch}, option=orjson.OPT_SERIALIZE_NUMPY),
    ),
    "Arrow": (10_000, ARROW, lambda batch: write_arrow(pa.table(batch))),
}


def fitted(server: Server, table: Table, spec: dict[str, str]) -> str:
    dataset = server.client.post("/datasets", content=write_arrow(pa.table(table))).raise_for_status().json()
    body = {"dataset_id": dataset["id"], "spec": spec}
    fit = server.client.post("/fits", json=body, headers={"Prefer": "wait=300"}).raise_for_status().json()
    return f"/models/{fit['model_id']}"


def send(
    connection: http.client.HTTPConnection, path: str, body: bytes | None = None, kind: str = JSON
) -> None:
    """With the standard library, whose own time is the least."""
    connection.request("GET" if body is None else "POST", path, body, {"Content-Type": kind})
    reply = connection.getresponse()
    if (text := reply.read()) and reply.status != 200:
        raise SystemExit(f"A request failed: {text!r}")


def river_seconds(batches: list[Table]) -> float:
    """With the rows already in the form that it wants."""
    learner, taken = linear_model.LogisticRegression(), 0.0
    for batch in batches:
        rows = as_rows(batch)
        labels, started = [bool(each.pop("y")) for each in rows], time.perf_counter()
        for features, label in zip(rows, labels, strict=True):
            learner.learn_one(features, label)
        taken += time.perf_counter() - started
    return taken


def stream_seconds(server: Server, first: Table, bodies: list[bytes], kind: str) -> float:
    path = fitted(server, first, {"response": "y", "family": "binomial"})
    connection, started = (
        http.client.HTTPConnection("127.0.0.1", server.port, timeout=60),
        time.perf_counter(),
    )
    for body in bodies:
        send(connection, f"{path}/observe", body, kind)
    taken = time.perf_counter() - started
    connection.close()
    server.client.delete(path).raise_for_status()
    until_idle(server)
    return taken


def observes(rounds: int) -> Iterator[str]:
    """A logistic model of 20 features is fitted to 20,000 rows, and learns the rest over one connection."""
    yield from RACE_HEADING
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        for name, (size, kind, encode) in FORMS.items():
            batches = [draw(size, seed) for seed in range(1, N_BATCHES + 1)]
            ours = partial(stream_seconds, server, draw(20_000, 0), list(map(encode, batches)), kind)
            laps = [(ours(), river_seconds(batches)) for _ in range(rounds)]
            work = f"observe {N_BATCHES} batches of {size:,}, as {name}"
            yield row(
                work, median(lap[0] for lap in laps), "river's `learn_one`", median(lap[1] for lap in laps)
            )


def wide(rounds: int) -> Iterator[str]:
    """Ten numbers and a category. A lap's time is the mean over 20 rows."""
    rng, n_rows, n_levels, lap = np.random.default_rng(0), 200_000, WIDTH - 10, 20
    X, levels = rng.normal(size=(10, n_rows)), rng.integers(0, n_levels, n_rows)
    counts = rng.poisson(np.exp(1 + 0.1 * X[0] + rng.normal(0, 0.3, n_levels)[levels]))
    table = {f"x{j}": X[j] for j in range(10)} | {"c": levels, "y": counts}
    spec = {"formula": f"y ~ {' + '.join(list(table)[:10])} + C(c)", "family": "poisson"}
    matrix, models = np.cov(rng.normal(size=(WIDTH, 2 * WIDTH))), [vicore.fit(table, spec=spec)]
    rows = as_rows({name: column[:lap] for name, column in table.items()})

    def in_process() -> None:
        for each in rows:
            models[0] = models[0].update([each])
            models[0].predict([each])

    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        path = fitted(server, table, spec)

        def served() -> None:
            connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
            for each in rows:
                send(connection, f"{path}/observe", orjson.dumps([each]))
                send(connection, f"{path}/predict?{urlencode(each)}")
            connection.close()

        runners = {"over HTTP": served, "in process": in_process, "inverse": partial(np.linalg.inv, matrix)}
        times = race(runners, max(rounds, 5))
    yield from RACE_HEADING
    for name in ("over HTTP", "in process"):
        work = f"{WIDTH:,} coefficients: observe a row, then predict, {name}"
        yield row(work, times[name] / lap, "one `numpy.linalg.inv`", times["inverse"])
