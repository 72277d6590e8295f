"""Streamed models against refits and against the truth, on fewer streams than the docs report."""

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.accuracy import drift, forgetting, learners, ordered, streamed_coverage, streaming, trending
from benchmarks.accuracy.harness import log_slope
from benchmarks.accuracy.scenarios import MONOTONE

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("link", "batch", "n_rows"), [*((link, 200, 21_000) for link in MONOTONE), ("softplus", 1, 2500)]
)
def test_a_stream_ends_beside_a_refit(link, batch, n_rows):
    [(coef_gap, error_gap)] = streaming.gaps_to_refit(MONOTONE[link], batch, 1, n_rows)
    assert coef_gap <= 0.35
    assert error_gap <= 0.10


def test_streamed_intervals_cover():
    shares = [streamed_coverage.coverage(scenario, 15) for scenario in streaming.SCENARIOS]
    assert 0.93 <= np.mean(shares) <= 0.97


def test_the_squared_error_of_sa_falls_as_one_over_t():
    errors = learners.squared_errors(MONOTONE["softplus"], learners.OURS["`sa`"], 12)
    assert len(errors) == 12
    assert log_slope(learners.CHECKPOINTS, errors.mean(axis=0)) == pytest.approx(-1, abs=0.35)


def test_the_drift_notice_follows_a_shift_and_not_a_steady_stream():
    assert drift.false_alarms(MONOTONE["log"], 3) == 0
    delays = drift.delays(MONOTONE["log"], 5)
    assert ((delays > 0) & (delays <= 500)).all()


def test_forgetting_forecasts_growing_demand_best():
    rng, scenario = np.random.default_rng(0), MONOTONE["log"]
    x = rng.standard_normal(5000)
    rows = pa.table({"x": x, "y": scenario.respond(rng, 2 + 0.5 * x + np.linspace(0, 1, len(x)))})
    stream = forgetting.Stream("", "poisson", "y ~ x", 24, ("y", "x"))
    frozen, remembering, fading, auto = (
        forgetting.deviance(stream, rows, forgetting.forecasts(stream, rows, life, frozen=frozen))
        for life, frozen in ((None, True), (None, False), (250, False), ("auto", False))
    )
    assert fading < remembering < frozen
    assert auto < 1.05 * fading


def test_a_band_covers_a_trend_only_with_refits():
    streamed, unrefitted, _ = trending.coverage(MONOTONE["log"], trending.curve, 10).mean(axis=0)
    assert streamed > 0.88 > 0.5 > unrefitted


def test_the_study_of_ordered_rows_tells_refits_from_none():
    rng, t = np.random.default_rng(0), np.linspace(0, 6, 5000)
    rows = pa.table({"t": t, "y": rng.poisson(np.exp(1.5 + np.sin(t)))})
    never, auto = ordered.follow(rows, {"formula": "y ~ t", "family": "poisson"})
    assert auto.gap < 0.25 < 1 < never.gap
    assert (auto.said_stale, never.said_stale) == (False, True)
