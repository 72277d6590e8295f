"""How group effects scale with their levels: fits beside GPBoost, and one-row observes on a real server.

    python -m benchmarks.many_levels [fits] [observes]

The tables are Poisson, with five features and ten rows a level. Memory is the peak of a new process
that makes the table and fits it.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import vicore
from benchmarks.speed.race import RACE_HEADING, duration, heading, race, row
from tests.servers import Server

FEATURES = [f"x{j}" for j in range(5)]
SPEC = {"formula": f"y ~ {' + '.join(FEATURES)} + (1 | g)", "family": "poisson"}


def draw(n_rows: int, n_levels: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    X, g = rng.normal(size=(5, n_rows)), rng.permutation(n_rows) % n_levels
    y = rng.poisson(np.exp(0.3 + np.linspace(-0.3, 0.3, 5) @ X + rng.normal(0, 0.5, n_levels)[g]))
    return dict(zip(FEATURES, X, strict=True)) | {"g": g, "y": 1.0 * y}


def alone(n_rows: int, n_levels: int) -> str:
    rows, started = draw(n_rows, n_levels), time.perf_counter()
    (group,) = vicore.fit(rows, spec=SPEC).describe().groups
    taken, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return f"| {n_rows:,} | {group.n_levels:,} | {duration(taken)} | {peak:.2f} GiB |"


def fits() -> None:
    import gpboost

    print(*heading("Rows", "Levels", "Time", "Peak memory"), sep="\n")
    for size in ((10**6, 10**5), (5 * 10**6, 10**6)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(alone, *size).result(), flush=True)
    rows, found = draw(10**6, 10**5), {}
    X = np.column_stack([np.ones(10**6), *(rows[name] for name in FEATURES)])

    def ours() -> None:
        found["vifit"] = vicore.fit(rows, spec=SPEC).describe().groups[0].std_dev["(Intercept)"]

    def theirs() -> None:
        model = gpboost.GPModel(group_data=rows["g"], likelihood="poisson")
        found["GPBoost"] = float(np.sqrt(np.ravel(model.fit(rows["y"], X).get_cov_pars())[0]))

    times = race({"ours": ours, "theirs": theirs}, 3)
    print(
        *RACE_HEADING,
        row("1,000,000 rows in 100,000 levels", times["ours"], "GPBoost", times["theirs"]),
        sep="\n",
    )
    print(f"\nThe spread, truly 0.5: {', '.join(f'{name} {value:.3f}' for name, value in found.items())}.")


def observes(n_rounds: int = 300) -> None:
    sizes, rng = (1000, 100_000), np.random.default_rng(1)
    times: dict[int, list[list[float]]] = {size: [] for size in sizes}
    with tempfile.TemporaryDirectory() as folder, Server(folder) as first, Server(folder) as replica:
        for size in sizes:
            pq.write_table(pa.table(draw(10 * size, size)), path := first.folder / "rows.parquet")
            dataset = (
                first.client.post("/datasets", content=path.read_bytes()).raise_for_status().json()["id"]
            )
            body = {"dataset_id": dataset, "spec": SPEC, "alias": f"levels-{size}"}
            first.client.post("/fits", json=body, headers={"Prefer": "wait=100"}).raise_for_status()
        for _ in range(n_rounds):
            for size in sizes:
                new = dict(zip(FEATURES, rng.normal(size=5).tolist(), strict=True))
                new, path = new | {"g": str(rng.integers(1.1 * size))}, f"/models/levels-{size}"
                marks = [time.perf_counter()]
                first.client.post(
                    f"{path}/observe", json=[new | {"y": int(rng.poisson(1.5))}]
                ).raise_for_status()
                for server in (first, replica):
                    marks.append(time.perf_counter())
                    server.client.get(f"{path}/predict", params=new).raise_for_status()
                times[size].append(np.diff([*marks, time.perf_counter()]).tolist())
    print(*heading("Median time of", *(f"{size:,} levels" for size in sizes), "Ratio"), sep="\n")
    for k, work in enumerate(
        ("An observe of one row", "Its prediction", "Its prediction on another replica")
    ):
        few, many = (median(lap[k] for lap in times[size]) for size in sizes)
        print(f"| {work} | {duration(few)} | {duration(many)} | {many / few:.2f} |")


def main() -> None:
    parts = {"fits": fits, "observes": observes}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=[*parts, []], default=[])
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
