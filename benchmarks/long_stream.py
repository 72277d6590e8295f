"""One very long `_commit_every` body: its speed, the server's memory, and a resume after a cut.

    python -m benchmarks.long_stream [--rows 10000000] [--database-url URL]

The connection is cut a third of the way in, and the whole body is then sent again under the same key.
A gaussian model's updates are exact, so the result is checked against least squares on every row.
Automatic refits are off, so that the memory is the body's; `benchmarks.ordered_stream` measures theirs.
"""

import argparse
import io
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import httpx
import numpy as np
import pyarrow as pa
from pyarrow import csv

from tests.servers import Server, eventually

BLOCK_ROWS = 20_000
NAMES = ["y", "a", "b", "c", "d"]


class CutError(Exception):
    pass


@dataclass
class Run:
    n_obs: int = 0
    n_before_cut: int = 0
    body_bytes: int = 0
    seconds: float = 0
    error: float = 0
    idle_memory: int = 0
    #: The server's greatest resident memory until the cut, and after it.
    early_peak: int = 0
    late_peak: int = 0


def blocks(n_rows: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(0)
    for start in range(0, n_rows, BLOCK_ROWS):
        block = rng.normal(size=(min(BLOCK_ROWS, n_rows - start), len(NAMES)))
        block[:, 0] += 1 + block[:, 1:] @ [2, -1, 0.5, 0]
        yield block.round(6)


def as_csv(block: np.ndarray) -> bytes:
    sink = io.BytesIO()
    csv.write_csv(pa.table(list(block.T), names=NAMES), sink, csv.WriteOptions(include_header=False))
    return sink.getvalue()


def least_squares(n_rows: int) -> np.ndarray:
    gram, moment = 0.0, 0.0
    for block in blocks(n_rows):
        X = np.column_stack([np.ones(len(block)), block[:, 1:]])
        gram, moment = gram + X.T @ X, moment + X.T @ block[:, 0]
    return np.linalg.solve(gram, moment)


def run_stream(server: Server, n_rows: int, commit_every: int) -> Run:
    api, run = server.client, Run(idle_memory=server.memory())
    spec = {"response": "y", "online": {"refit": "never"}}
    path = "/models/" + api.post("/models", json={"spec": spec}).json()["id"]

    def send(cut_at: float) -> httpx.Response:
        def body() -> Iterator[bytes]:
            run.body_bytes = 0
            yield ",".join(NAMES).encode() + b"\n"
            for position, block in enumerate(blocks(n_rows)):
                if position * BLOCK_ROWS >= cut_at:
                    raise CutError
                text = as_csv(block)
                run.body_bytes += len(text)
                run.late_peak = max(run.late_peak, server.memory())
                yield text

        url, headers = f"{path}/observe?_commit_every={commit_every}", {"Idempotency-Key": "long"}
        return api.post(url, content=body() if cut_at else b"", headers=headers, timeout=3600)

    with suppress(CutError):
        send(n_rows / 3)
    # An empty body asks whether the server has finished with what reached it.
    eventually(lambda: send(0).status_code != 409)
    run.n_before_cut, run.early_peak, run.late_peak = api.get(path).json()["n_obs"], run.late_peak, 0
    started = time.perf_counter()
    send(np.inf).raise_for_status()
    run.seconds = time.perf_counter() - started
    model = api.get(path).json()
    run.n_obs = model["n_obs"]
    run.error = np.abs([c["estimate"] for c in model["coefficients"]] - least_squares(n_rows)).max()
    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--commit-every", type=int, default=10_000)
    parser.add_argument("--database-url", help="an empty database; SQLite if left out")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Server(folder, options.database_url) as server:
        run = run_stream(server, options.rows, options.commit_every)
    print("| Measure | Value |\n|---|---|")
    print(f"| Body | {options.rows:,} rows, {run.body_bytes / 1e6:.0f} MB of CSV |")
    print(f"| Rows learnt before the cut, and in all | {run.n_before_cut:,}; {run.n_obs:,} |")
    print(f"| Time of the second attempt | {run.seconds:.1f} s |")
    memory = "; ".join(f"{size / 1e6:.0f} MB" for size in (run.idle_memory, run.early_peak, run.late_peak))
    print(f"| Server memory: idle, peak before the cut, peak after it | {memory} |")
    print(f"| Largest distance from least squares | {run.error:.1e} |")
    if run.n_obs != options.rows or not run.error < 1e-8:
        raise SystemExit("The model does not hold every row exactly once.")


if __name__ == "__main__":
    main()
