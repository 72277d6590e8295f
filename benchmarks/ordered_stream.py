"""A long stream whose estimate never settles: the server's memory, its time refitting, and its latency.

    python -m benchmarks.ordered_stream [--rows 10000000] [--batch 2000] [--rate 100] [--database-url URL]

One server with default settings. Counts follow a trend and a slow wave, and the model has only the trend.
Batches are observed back to back, while predictions are due at a steady rate. Each of those is timed from
when it was due, so that a stall counts against every request that it holds up.
"""

import argparse
import http.client
import json
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa

import vicore
from benchmarks.accuracy.harness import table
from benchmarks.accuracy.keeping import distance
from service.tables import write_arrow
from tests.servers import Server
from vicore.model import upkeep

SPEC = {"formula": "y ~ t + a + b + shop", "family": "poisson"}
SHOPS = pa.array(["east", "north", "south", "west"])
N_PARTS = 10


@dataclass
class Part:
    """A tenth of the stream."""

    observes: list[float] = field(default_factory=list)
    n_stale: int = 0
    #: Peak resident bytes of the API's process, and of a refit's.
    api: int = 0
    refit: int = 0


def batches(n_rows: int, size: int) -> Iterator[pa.Table]:
    rng = np.random.default_rng(0)
    for start in range(0, n_rows, size):
        t = np.arange(start, min(start + size, n_rows)) / n_rows
        (a, b), shop = rng.normal(size=(2, len(t))), rng.integers(0, len(SHOPS), len(t))
        y = rng.poisson(np.exp(0.5 + 0.5 * t + 0.2 * np.sin(10 * t) + 0.3 * a - 0.2 * b + 0.1 * shop))
        yield pa.table({"t": t, "a": a, "b": b, "shop": SHOPS.take(shop), "y": y})


def predictions(port: int, rate: float, done: Path) -> list[float]:
    connection, taken = http.client.HTTPConnection("127.0.0.1", port, timeout=60), []
    due, parent = time.perf_counter(), os.getppid()
    while not done.exists() and os.getppid() == parent:
        due += 1 / rate
        time.sleep(max(0, due - time.perf_counter()))
        connection.request("GET", "/models/long/predict?t=0&a=1&b=0&shop=west")
        reply = connection.getresponse()
        body = reply.read()
        taken.append(time.perf_counter() - due)
        if reply.status != 200:
            raise RuntimeError(f"A prediction failed: {body!r}")
    return taken


def observe(server: Server, rows: pa.Table) -> Any:
    return server.client.post("/models/long/observe", content=write_arrow(rows)).raise_for_status().json()


def stream(server: Server, rest: Iterator[pa.Table], n_rows: int) -> list[Part]:
    parts = [Part() for _ in range(N_PARTS)]
    for rows in rest:
        started = time.perf_counter()
        receipt = observe(server, rows)
        part = parts[(receipt["n_obs"] - 1) * N_PARTS // n_rows]
        part.observes.append(time.perf_counter() - started)
        part.n_stale += any(notice["code"] == "stale" for notice in receipt["notices"])
        with suppress(psutil.NoSuchProcess):
            api, *others = (process.memory_info().rss for process in server.processes())
            part.api, part.refit = max(part.api, api), max(part.refit, sum(others))
    return parts


def refit_seconds(server: Server) -> tuple[list[float], list[float]]:
    """From the log: those within observes, and those in the background."""
    lines = [json.loads(line) for line in server.log.splitlines()]
    quick = [line["seconds"] for line in lines if line["message"] == "refit within an observe"]
    return quick, [line["seconds"] for line in lines if line.get("large") and "seconds" in line]


def served(server: Server) -> vicore.Model:
    return vicore.Model.from_json(server.client.get("/models/long/export").content)


def settle(server: Server, nothing: pa.Table) -> float:
    """Seconds until no refit is due. One lands with an observe, even of no rows."""
    started = time.perf_counter()
    while upkeep.refits_due(served(server)):
        if time.perf_counter() - started > 1800:
            raise SystemExit("The last refit did not land.")
        time.sleep(1)
        observe(server, nothing)
    return time.perf_counter() - started


def milliseconds(taken: list[float]) -> str:
    return "; ".join(f"{ms:,.1f}" for ms in 1000 * np.percentile(taken, [50, 99, 100]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--batch", type=int, default=2000, help="rows an observe")
    parser.add_argument("--rate", type=float, default=100, help="predictions a second")
    parser.add_argument("--database-url", help="an empty database; SQLite if left out")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, Server(folder, args.database_url) as server:
        rest, done = batches(args.rows, args.batch), Path(folder, "done")
        server.client.post("/models", json={"spec": SPEC, "alias": "long"}).raise_for_status()
        observe(server, first := next(rest))
        with ProcessPoolExecutor(1) as pool:
            asked, started = pool.submit(predictions, server.port, args.rate, done), time.perf_counter()
            try:
                parts = stream(server, rest, args.rows)
            finally:
                done.touch()
            seconds, load = time.perf_counter() - started, os.getloadavg()[1]
        (quick, slow), at_end = refit_seconds(server), served(server)
        waited, settled = settle(server, first[:0]), served(server)

    rows = pa.concat_tables(batches(args.rows, args.batch))
    fresh, some = vicore.fit(rows, spec=SPEC), rows.take(np.arange(0, args.rows, 1 + args.rows // 2000))
    header = ("Rows", "API, MB", "Refit, MB", "Observe, ms: median; p99; slowest", "Told `stale`")
    lines = (
        (
            f"{args.rows * place // N_PARTS:,}",
            *(f"{size / 1e6:.0f}" for size in (part.api, part.refit)),
            milliseconds(part.observes),
            f"{part.n_stale / len(part.observes):.0%}",
        )
        for place, part in enumerate(parts, 1)
    )
    print(table(header, lines), end="\n\n")
    measures = {
        "Time; load average": f"{seconds:.0f} s; {load:.1f}",
        "Refits within observes: number; share of the time": f"{len(quick)}; {sum(quick) / seconds:.0%}",
        "Refits in the background: number; share of the time": f"{len(slow)}; {sum(slow) / seconds:.0%}",
        "Observe, ms: median; p99; slowest": milliseconds([t for part in parts for t in part.observes]),
        "Predict, ms: median; p99; slowest": milliseconds(asked.result()),
        "Gap to a fresh fit at the last row": f"{distance(at_end, fresh, some)[0]:.2f}",
        f"The same {waited:.0f} s later": f"{distance(settled, fresh, some)[0]:.2f}",
    }
    print(table(("Measure", "Value"), measures.items()))
    if settled.n_obs != args.rows:
        raise SystemExit("The model does not hold every row exactly once.")


if __name__ == "__main__":
    main()
