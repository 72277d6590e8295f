"""The `drift` notice: its false alarms on steady streams, and how soon it finds a rise of 40%."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from scipy.optimize import brentq
from scipy.signal import lfilter

from benchmarks.accuracy.harness import Floats, Options, Study, generators, table
from benchmarks.accuracy.keeping import kept
from benchmarks.accuracy.scenarios import MONOTONE, OVERDISPERSED, Scenario
from benchmarks.accuracy.streaming import N_FIT, N_ROWS

N_FEATURES, BATCH, N_BEFORE, N_AFTER, RISE = 4, 100, 4000, 2000, 1.4
#: With the correlation from row to row of a hidden part of the linear predictor; None if it has none.
SETTINGS = (
    (MONOTONE["log"], None),
    (replace(MONOTONE["log"], intercept=-2), None),
    (OVERDISPERSED["log"], None),
    (MONOTONE["log"], 0.9),
    (MONOTONE["logit"], None),
    (replace(MONOTONE["logit"], intercept=-4), None),
)


def mean_of(scenario: Scenario, shift: float = 0) -> float:
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    return float(
        np.average(scenario.mean(scenario.intercept + shift + scenario.spread * nodes), weights=weights)
    )


def _first_alarm(
    scenario: Scenario, correlation: float | None, shifts: Floats, rng: np.random.Generator
) -> float:
    """The rows learnt when the notice first came; infinite if it never did."""
    X, coef = rng.standard_normal((len(shifts), N_FEATURES)), scenario.coef(N_FEATURES)
    if correlation is not None:
        shocks = rng.normal(0, 0.3 * np.sqrt(1 - correlation**2), len(X))
        shifts = shifts + lfilter([1], [1, -correlation], shocks)
    y = scenario.respond(rng, coef[0] + X @ coef[1:] + shifts)
    rows = pa.table({f"x{j}": column for j, column in enumerate(X.T)} | {"y": y})
    for step in kept(scenario.fit(rows[:N_FIT], response="y"), rows, BATCH):
        if "drift" in step.notices:
            return step.model.n_obs
    return np.inf


def false_alarms(scenario: Scenario, repetitions: int, correlation: float | None = None) -> int:
    streams = generators(repetitions, "steady", scenario)
    return sum(_first_alarm(scenario, correlation, np.zeros(N_ROWS), rng) < np.inf for rng in streams)


def delays(scenario: Scenario, repetitions: int, correlation: float | None = None) -> Floats:
    """Rows from the rise to the notice, by stream."""
    shift = brentq(lambda shift: mean_of(scenario, shift) - RISE * mean_of(scenario), 0, 5)
    shifts, streams = np.repeat([0, shift], [N_BEFORE, N_AFTER]), generators(repetitions, "shift", scenario)
    return np.array([_first_alarm(scenario, correlation, shifts, rng) - N_BEFORE for rng in streams])


def _line(scenario: Scenario, correlation: float | None, repetitions: int) -> list[object]:
    rows = delays(scenario, repetitions, correlation)
    found = rows[np.isfinite(rows) & (rows > 0)]
    return [
        f"{scenario}" + f", correlation {correlation}" * bool(correlation),
        f"{mean_of(scenario):.2g}",
        false_alarms(scenario, repetitions, correlation),
        len(found),
        f"{np.median(found):,.0f}" if len(found) else "",
    ]


def report(options: Options) -> Iterator[str]:
    yield f"### Drift\n\nStreams with the notice, of {options.repetitions:,}."
    yield table(
        ("Link, family", "Mean", "False alarms", "Rises noticed", "Median delay in rows"),
        (_line(*setting, options.repetitions) for setting in SETTINGS),
    )


STUDY = Study(report, 20)

if __name__ == "__main__":
    STUDY.main(__doc__)
