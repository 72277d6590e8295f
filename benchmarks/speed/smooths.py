"""Four smooths with their smoothness chosen. The estimators differ, so each is checked against the truth."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pygam import PoissonGAM

import vicore
from benchmarks.speed import race as timing
from benchmarks.speed import tables
from benchmarks.speed.race import RACE_HEADING, race, row
from vicore.numerics.arrays import Floats

FORMULA = "y ~ s(a) + s(b) + s(c) + s(d)"
# R times itself, so that neither its start nor reading the file counts.
BAM = """
suppressMessages(library(mgcv)); given <- commandArgs(TRUE)
table <- read.csv(given[1], stringsAsFactors=TRUE)
threads <- as.integer(Sys.getenv("OMP_NUM_THREADS", 2)); clocks <- if (given[4] == "cpu") 1:2 else 3
run <- function() fit <<- bam(as.formula(given[2]), poisson, table, discrete=TRUE, nthreads=threads)
cat(median(replicate(as.integer(given[3]), sum(system.time(run())[clocks]))), fitted(fit))
"""


def bam(table: pd.DataFrame, formula: str, rounds: int) -> tuple[float, Floats] | None:
    """mgcv's time and its fitted means, or None without R."""
    if not shutil.which("Rscript"):
        print("R is not installed, so mgcv was left out.", file=sys.stderr)
        return None
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        table.to_csv(file.name, index=False)
        clock = "cpu" if timing.clock is time.process_time else "wall"
        command = ["Rscript", "-e", BAM, file.name, formula, str(rounds), clock]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    numbers = np.array(printed.split(), dtype=float)
    return numbers[0], numbers[1:]


def smooths(rounds: int) -> Iterator[str]:
    frame, mean = tables.additive(100_000)
    X, fitted = frame[list("abcd")].to_numpy(), {}

    def ours() -> object:
        fitted["ours"] = vicore.fit(frame, formula=FORMULA, family="poisson")
        return fitted["ours"].covariance

    def pygam() -> None:
        fitted["pygam"] = PoissonGAM(n_splines=10).gridsearch(X, frame["y"].to_numpy(), progress=False)

    def error(predicted: np.ndarray) -> float:
        return float(np.sqrt(np.mean((predicted - mean) ** 2)))

    ours()
    times = race({"ours": ours}, rounds) | race({"pygam": pygam}, 1)
    our_error, their_error = error(fitted["ours"].predict(frame).mean), error(fitted["pygam"].predict(X))
    if our_error > 1.5 * their_error:
        raise SystemExit(f"Our RMSE is {our_error:.3f}, against pyGAM's {their_error:.3f}.")
    work = f"four smooths, 100,000 rows (RMSE {our_error:.3f})"
    yield from RACE_HEADING
    yield row(work, times["ours"], f"pyGAM's grid search (RMSE {their_error:.3f})", times["pygam"])
    if (found := bam(frame, FORMULA.replace(")", ', bs="cr")'), rounds)) is not None:
        yield row(work, times["ours"], f"mgcv's `bam`, discrete (RMSE {error(found[1]):.3f})", found[0])
