"""The coverage of streamed 95% intervals: from small starts where features trend, and under dependence."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.signal import lfilter

import vicore
from benchmarks.accuracy.harness import Floats, Options, Study, generators, table
from benchmarks.accuracy.keeping import at_the_end
from benchmarks.accuracy.scenarios import MONOTONE, OVERDISPERSED, Scenario, covers

N_FIRST, N_ROWS, N_BATCHES, N_FEATURES = 100, 3000, 12, 4
LINES = (
    *(MONOTONE[link] for link in ("log", "logit", "softplus", "relu", "clipped_exp")),
    OVERDISPERSED["log"],
)
CURVES = tuple(MONOTONE[link] for link in ("identity", "log", "logit"))
CORRELATION, HAC = 0.9, {"name": "HAC", "lags": 60}
#: Gives a table, a spec, and the share of a model's intervals that hold the truth.
Draw = Callable[[Scenario, np.random.Generator], tuple[pa.Table, dict[str, Any], Callable[..., float]]]


def _with_lines(scenario: Scenario, X: Floats, y: Floats, **spec: Any) -> Any:
    rows = pa.table({f"x{j}": column for j, column in enumerate(X.T)} | {"y": y})
    return rows, {"response": "y", **spec}, lambda model: covers(model, scenario.coef(N_FEATURES)).mean()


def lines(scenario: Scenario, rng: np.random.Generator) -> Any:
    """One feature rises and one curves, so that the first rows say next to nothing of either."""
    X, time = rng.standard_normal((N_ROWS, N_FEATURES)), np.linspace(-1.6, 1.6, N_ROWS)
    X[:, :2] = 0.2 * X[:, :2] + np.column_stack([time, time**2 - 1])
    coef = scenario.coef(N_FEATURES)
    return _with_lines(scenario, X, scenario.respond(rng, coef[0] + X @ coef[1:]))


def curve(scenario: Scenario, rng: np.random.Generator) -> Any:
    """A wave in a feature that keeps leaving the range that the model knows."""
    t = np.linspace(0, 2 * np.pi, N_ROWS) + rng.normal(0, 0.2, N_ROWS)
    rows = pa.table({"t": t, "y": scenario.respond(rng, scenario.intercept + scenario.spread * np.sin(t))})
    grid = np.linspace(0, 2 * np.pi, 101)
    truth = scenario.mean(scenario.intercept + scenario.spread * np.sin(grid))

    def covered(model: vicore.Model) -> float:
        band = model.predict({"t": grid})
        return float(np.mean((band.lower <= truth) & (truth <= band.upper)))

    return rows, {"formula": "y ~ s(t)"}, covered


def dependent(scenario: Scenario, rng: np.random.Generator, covariance: Any) -> Any:
    """The features and the noise each follow their last value. Under `log` the noise multiplies the mean."""
    shocks = rng.standard_normal((4 * N_ROWS, N_FEATURES + 1)) * np.sqrt(1 - CORRELATION**2)
    series, coef = lfilter([1], [1, -CORRELATION], shocks, axis=0), scenario.coef(N_FEATURES)
    X, noise = series[:, 1:], series[:, 0]
    eta = coef[0] + X @ coef[1:]
    y = eta + noise if scenario.link == "identity" else scenario.respond(rng, eta + noise / 2 - 1 / 8)
    return _with_lines(scenario, X, y, covariance=covariance)


def _streamed(model: vicore.Model, rows: pa.Table, *, refits: bool) -> vicore.Model:
    """A large batch nearly always sets a refit off, and the result would then be a fresh fit."""
    batch = len(rows) // N_BATCHES
    model = at_the_end(model, rows[: len(rows) - batch], batch, refits=refits)
    return at_the_end(model, rows, batch // 8, refits=refits)


def coverage(scenario: Scenario, draw: Draw, repetitions: int) -> Floats:
    """By stream: with refits, with none, and for a fresh fit."""
    shares = []
    for rng in generators(repetitions, "trending", scenario):
        rows, spec, covered = draw(scenario, rng)
        first = scenario.fit(rows[:N_FIRST], separation="shrink", **spec)
        models = [_streamed(first, rows, refits=refits) for refits in (True, False)]
        shares.append([covered(model) for model in (*models, scenario.fit(rows, **spec))])
    return np.array(shares)


SETTINGS: list[tuple[str, Scenario, Draw]] = [
    *(("Coefficients", scenario, lines) for scenario in LINES),
    *(("A smooth's band", scenario, curve) for scenario in CURVES),
    ("Dependent rows, HC0", CURVES[0], partial(dependent, covariance="HC0")),
    *(("Dependent rows, HAC", scenario, partial(dependent, covariance=HAC)) for scenario in CURVES[:2]),
]


def _line(words: str, scenario: Scenario, draw: Draw, repetitions: int) -> list[object]:
    percent = 100 * coverage(scenario, draw, repetitions)
    streamed, *others = (f"{mean:.1f}" for mean in percent.mean(axis=0))
    return [words, scenario, f"{streamed} ± {percent[:, 0].std() / np.sqrt(repetitions):.1f}", *others]


def report(options: Options) -> Iterator[str]:
    count = options.repetitions
    yield f"### Small starts, trends and dependence\n\nPercent covered, over {count:,} streams."
    header = ("Intervals", "Link, family", "Streamed", "With no refit", "A fresh fit")
    yield table(header, (_line(*setting, count) for setting in SETTINGS))


STUDY = Study(report, 150)

if __name__ == "__main__":
    STUDY.main(__doc__)
