"""What one-row observes cost as a model's state grows, on two replicas that share SQLite.

    python -m benchmarks.storage [--observes 300] [--levels 1000 1000000]

Times are the servers' processor time, so a busy machine changes them little. Automatic refits are off.
"""

import argparse
import sqlite3
import tempfile
from contextlib import closing

import numpy as np
import psutil
import pyarrow as pa

from service.tables import write_arrow
from tests.servers import Server

SPEC = {"formula": "y ~ x + (1 | g)", "online": {"refit": "never"}}


def seconds(server: Server) -> float:
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


def stored(server: Server) -> int:
    with closing(sqlite3.connect(server.data_dir / "vifit.db")) as db:
        pages, free, size = (
            db.execute(f"PRAGMA {n}").fetchone()[0] for n in ("page_count", "freelist_count", "page_size")
        )
    return (pages - free) * size


def measure(n_levels: int, n_observes: int) -> str:
    rng = np.random.default_rng(0)
    g = np.arange(3 * n_levels) % n_levels
    x = rng.normal(size=len(g))
    table = pa.table({"g": g, "x": x, "y": x + np.sin(g) + rng.normal(size=len(g))})
    with tempfile.TemporaryDirectory() as folder, Server(folder) as writer, Server(folder) as reader:
        api = writer.client
        dataset = api.post("/datasets", content=write_arrow(table)).json()["id"]
        fit = {"dataset_id": dataset, "spec": SPEC, "alias": "m"}
        api.post("/fits", json=fit, headers={"Prefer": "wait=3600"}, timeout=None).raise_for_status()
        state = api.get("/models/m/storage").json()["states_bytes"]

        def turn() -> None:
            row = {"g": str(rng.integers(n_levels)), "x": rng.normal(), "y": rng.normal()}
            api.post("/models/m/observe", json=[row]).raise_for_status()
            reader.client.post("/models/m/predict", json=[row]).raise_for_status()

        def spent() -> np.ndarray:
            written = psutil.Process(writer.process.pid).io_counters().write_chars
            return np.array([1000 * seconds(writer), 1000 * seconds(reader), written / 1024, stored(writer)])

        turn()
        before = spent()
        for _ in range(n_observes):
            turn()
        observe, predict, written, kept = (spent() - before) / n_observes
    return (
        f"| {n_levels:,} | {state / 2**20:.1f} | {observe:.1f} | {predict:.1f} | {written:.0f} | {kept:.0f} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observes", type=int, default=300)
    parser.add_argument("--levels", type=int, nargs="+", default=[1000, 30_000, 1_000_000])
    options = parser.parse_args()
    print("| Levels | States, MiB | Observe, ms | Predict elsewhere, ms | Written, KiB | Kept, bytes |")
    for n_levels in options.levels:
        print(measure(n_levels, options.observes), flush=True)
