"""Streamed models against refits and against the truth, on fewer streams than the docs report."""

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.accuracy import drift, forgetting, learners, streamed_coverage, streaming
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
    delays = drift.delays(MONOTONE["log"], 1, 5)
    assert ((delays > 0) & (delays <= 500)).all()


def test_forgetting_forecasts_growing_demand_best():
    rng, scenario = np.random.default_rng(0), MONOTONE["log"]
    x = rng.standard_normal(5000)
    rows = pa.table({"x": x, "y": scenario.respond(rng, 2 + 0.5 * x + np.linspace(0, 1, len(x)))})
    frozen, remembering, fading = (
        forgetting.forecast(rows, formula="y ~ x", **fields).mean_deviance
        for fields in ({"frozen": True}, {}, {"online": {"half_life": 250}})
    )
    assert fading < remembering < frozen
