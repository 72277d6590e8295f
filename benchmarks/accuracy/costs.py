"""What VI costs on real tables: its `efficiency`, and its held-out deviance against the MLE's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import vicore
from benchmarks.accuracy.harness import Options, Study, generators, table

_SIZES = {"formula": "sev ~ .", "family": "gamma", "weights": "N", "weight_type": "variance"}
_VISITS = {"formula": "visits ~ .", "family": {"name": "negative_binomial", "theta": 1}}
_CLAIMS = {
    "formula": "nclaims ~ coverage + ageph + sex + bm + power + agec + fuel",
    "family": {"name": "negative_binomial", "theta": 2},
    "exposure": "expo",
}


def _cases(folder: Path) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    def read(name: str) -> pd.DataFrame:
        return pd.read_parquet(folder / f"{name}.parquet")

    sizes = read("fre_motor_severity")
    yield "French claim sizes, gamma", sizes, _SIZES
    yield "The same, capped at 10,000", sizes.assign(sev=sizes.sev.clip(upper=10_000)), _SIZES
    yield "Doctor visits, negative binomial", read("doctor_visits"), _VISITS
    yield "Belgian claim counts, negative binomial", read("be_motor"), _CLAIMS


def _held_out(rows: pd.DataFrame, folds: np.ndarray, spec: dict[str, Any]) -> float:
    fits = (vicore.fit(rows[folds != k], **spec).evaluate(rows[folds == k]) for k in range(5))
    return sum(fit.deviance or np.nan for fit in fits)


def report(options: Options) -> Iterator[str]:
    lines = []
    for name, rows, spec in _cases(options.path or Path()):
        flat = spec | {"formula": spec["formula"].split("~")[0] + "~ 1"}
        totals = np.zeros(3)
        for random in generators(options.repetitions, "costs", len(rows)):
            folds = random.permutation(len(rows)) % 5
            totals += [_held_out(rows, folds, each) for each in (spec | {"estimator": "mle"}, spec, flat)]
        figures = vicore.fit(rows, **spec).describe().diagnostics
        excesses = (f"{total / totals[0] - 1:+.1%}" for total in totals[1:])
        lines.append([name, f"{len(rows):,}", f"{figures and figures.efficiency:.2f}", *excesses])
    yield table(["Table", "Rows", "`efficiency`", "VI", "A constant"], lines)


STUDY = Study(report, 3, "a folder with fre_motor_severity, doctor_visits and be_motor as .parquet")

if __name__ == "__main__":
    STUDY.main(__doc__)
