"""Held-out deviance on the hourly bike rentals, beside that of mgcv for the same formulas. It needs R."""

import csv
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import xlogy

import vicore
from benchmarks.accuracy.harness import Floats, Options, Study, table

#: The share of the rows, from the start, that is fitted.
FITTED = 0.8
FORMULAS = (
    'cnt ~ yr + work + s(hr, bs="cc", by=work) + te(temp, hum)',
    'cnt ~ yr + work + s(hr, bs="cc", k=20, by=work) + te(temp, hum) + s(windspeed)',
    'cnt ~ yr + work + te(hr, temp, bs=c("cc", "cr"), k=c(12, 5), by=work) + s(hum)',
)
MGCV = """
given <- commandArgs(TRUE)
rows <- transform(read.csv(given[1]), work = factor(workingday))
first <- seq_len(as.integer(given[2]))
model <- mgcv::gam(as.formula(given[3]), poisson, rows[first, ], method = "REML", knots = list(hr = c(0, 24)))
cat(predict(model, rows[-first, ], type = "response"))
"""


def deviance(y: Floats, mean: Floats) -> float:
    return float(2 * np.mean(xlogy(y, y / mean) - y + mean))


def _row(path: Path, formula: str) -> list[object]:
    with path.open() as file:
        rows = list(csv.DictReader(file))
    names = ("cnt", "yr", "hr", "temp", "hum", "windspeed")
    columns = {name: np.array([float(row[name]) for row in rows]) for name in names}
    columns["work"] = np.array([f"day {row['workingday']}" for row in rows])
    n_fitted = int(FITTED * len(rows))
    first, rest = ({name: x[part] for name, x in columns.items()} for part in np.s_[:n_fitted, n_fitted:])
    ours = deviance(rest["cnt"], vicore.fit(first, formula=formula, family="poisson").predict(rest).mean)
    command = ["Rscript", "-e", MGCV, str(path), str(n_fitted), formula]
    means = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    theirs = deviance(rest["cnt"], np.array(means, dtype=float))
    return [f"`{formula}`", f"{ours:.2f}", f"{theirs:.2f}", f"{100 * (ours / theirs - 1):+.2f}%"]


def report(options: Options) -> Iterator[str]:
    assert options.path is not None
    yield "### Bike rentals\n\nMean Poisson deviance on the last fifth of the rows."
    yield table(("Formula", "vifit", "mgcv", "Difference"), (_row(options.path, each) for each in FORMULAS))


STUDY = Study(report, 1, "hour.csv of the UCI Bike Sharing data")

if __name__ == "__main__":
    STUDY.main(__doc__)
