"""Predictions and observes over HTTP, each beside its peer in the same run. Needs wrk.

    python -m benchmarks.serving [--seconds 5] [--rounds 3] [--database-url URL]

One worker with default settings, request logs and metrics included, serves a logistic model of 20
features. The rounds take turns, so that a busy machine slows both sides, and the medians are shown.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

import httpx
import numpy as np
import orjson
import pyarrow as pa
from scipy.special import expit

import vicore
from tests.servers import Server, eventually, free_port

N_FEATURES = 20
EMPTY_APP = """
import sys, fastapi, uvicorn
app = fastapi.FastAPI()

@app.get("/")
async def empty():
    return {}

uvicorn.run(app, port=int(sys.argv[1]), log_level="warning", access_log=False)
"""
# wrk takes a body only from a script. This one sends the files that it is given in turn.
POST_SCRIPT = """
local requests, sent = {}, 0
function init(args)
  for i = 2, #args do
    local file = io.open(args[i], "rb")
    requests[i - 1] = wrk.format("POST", nil, {["Content-Type"] = args[1]}, file:read("*a"))
    file:close()
  end
end
function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end
"""


def draw(n_rows: int, seed: int) -> dict[str, np.ndarray]:
    """Correlated columns on different scales."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n_rows, N_FEATURES)) + rng.normal(size=(n_rows, 1))
    y = rng.random(n_rows) < expit(Z @ np.linspace(-0.3, 0.3, N_FEATURES))
    X = (Z * np.geomspace(0.1, 10, N_FEATURES)).round(6)
    return {f"x{j}": X[:, j].copy() for j in range(N_FEATURES)} | {"y": y * 1.0}


def as_rows(table: dict[str, np.ndarray]) -> list[dict[str, float]]:
    return pa.table(table).to_pylist()


@contextmanager
def empty_route() -> Iterator[str]:
    port = free_port()

    def answers() -> object:
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/", trust_env=False)
        return None

    with subprocess.Popen([sys.executable, "-c", EMPTY_APP, str(port)]) as process:
        try:
            eventually(answers)
            yield f"http://127.0.0.1:{port}/"
        finally:
            process.kill()


class Load:
    """Runs of wrk, each of which ends by itself."""

    def __init__(self, folder: Path, seconds: int) -> None:
        self.folder, self.seconds = folder, seconds
        self.script = folder / "post.lua"
        self.script.write_text(POST_SCRIPT)

    def rate(self, connections: int, *arguments: str | Path) -> float:
        command = ["wrk", "-t1", f"-c{connections}", f"-d{self.seconds}s", "--timeout", "30s", *arguments]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        if "Non-2xx" in output or "Socket errors" in output:
            raise SystemExit(f"Some requests failed:\n{output}")
        return float(re.findall(r"Requests/sec:\s*(\S+)", output)[0])

    def poster(self, url: str, connections: int, kind: str, bodies: list[bytes]) -> Callable[[], float]:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        files = [folder / str(number) for number in range(len(bodies))]
        for file, body in zip(files, bodies, strict=True):
            file.write_bytes(body)
        return lambda: self.rate(connections, "-s", self.script, url, "--", kind, *files)


def measure(server: Server, empty: str, load: Load, rounds: int) -> dict[str, float]:
    model = vicore.fit(draw(20_000, 0), response="y", family="binomial")

    def new_model() -> str:
        return server.url + server.client.post("/models/import", content=model.to_json()).headers["location"]

    rows = as_rows(draw(500, 1))
    features = {name: value for name, value in rows[0].items() if name != "y"}
    predict = f"{new_model()}/predict?{urlencode(features)}"
    served = server.client.get(predict).json()["predictions"][0]
    np.testing.assert_allclose(served["upper"], model.predict([features]).upper[0], rtol=1e-9)

    single = [orjson.dumps([row]) for row in rows]
    runs = {
        "empty": lambda: load.rate(16, empty),
        "predict": lambda: load.rate(16, predict),
        "single": load.poster(f"{new_model()}/observe", 16, "application/json", single),
    }
    results = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: median(result[name] for result in results) for name in runs}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--database-url", help="an empty database; SQLite if left out")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, empty_route() as empty:
        started = time.perf_counter()
        with Server(folder, options.database_url) as server:
            ready = time.perf_counter() - started
            rate = measure(server, empty, Load(Path(folder), options.seconds), options.rounds)

    print("| Work | vifit | Beside | Its figure | Ratio |\n|---|---|---|---|---|")
    for name, work in (("predict", "`GET /predict`, one row"), ("single", "`observe`, one row, durable")):
        figures = f"{rate[name]:,.0f} requests/s | an empty FastAPI route | {rate['empty']:,.0f} requests/s"
        print(f"| {work}, 16 connections | {figures} | {rate[name] / rate['empty']:.0%} |")
    print(f"| From start to the first reply | {ready:.1f} s | | | |")


if __name__ == "__main__":
    main()
