"""Coverage and efficiency, on fewer fits than the docs report. Settings are pooled to steady the shares."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy import efficiency, groups, prediction, smooths, surfaces
from benchmarks.accuracy.coverage import coverage
from benchmarks.accuracy.scenarios import MONOTONE, OVERDISPERSED

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("scenarios", [MONOTONE, OVERDISPERSED], ids=["monotone", "overdispersed"])
def test_coefficient_intervals_cover(scenarios):
    shares = [coverage(scenario, 50).mean() for scenario in scenarios.values()]
    assert 0.93 <= np.mean(shares) <= 0.97
    # Four binomial standard errors below 95%, for one link's 250 intervals.
    assert min(shares) >= 0.895


def test_the_model_covariance_fails_on_overdispersed_counts():
    assert coverage(OVERDISPERSED["log"], 40, covariance="model").mean() < 0.85


def test_bands_cover_and_an_idle_smooth_is_seldom_significant():
    covered, p_values = smooths.simulate(MONOTONE["softplus"], 100)
    assert 0.90 <= covered.mean() <= 0.98
    # Three binomial standard errors above 5%.
    assert (p_values < 0.05).mean() <= 0.115


@pytest.mark.parametrize("case", surfaces.CASES)
def test_the_bands_of_cycles_levels_and_surfaces_cover(case):
    shares = surfaces.coverage(surfaces.CASES[case], MONOTONE["log"], 30)
    # The target, with two standard errors of so short a run on either side.
    error = shares.std() / np.sqrt(len(shares))
    assert 0.92 - 2 * error <= shares.mean() <= 0.97 + 2 * error


def test_prediction_intervals_cover():
    shares = prediction.coverage(replace(MONOTONE["log"], family="gamma"), 100)
    np.testing.assert_allclose(shares, 0.95, atol=0.03)


def test_the_mle_wins_with_the_right_family_and_vi_can_with_a_wrong_one():
    right = replace(MONOTONE["log"], family="gamma")
    assert efficiency.compare(right, 30).ratio > 1.2
    assert (
        efficiency.compare(replace(right, intercept=2, spread=0.5, noise="constant variance"), 30).ratio < 0.8
    )


@pytest.mark.parametrize("link", ["log", "logit", "softplus"])
def test_group_intervals_cover(link):
    known, unseen, *coefficients, spread, _ = groups.figures(link, 20, 60)
    assert 0.92 <= min(known, unseen) <= max(known, unseen) <= 0.97
    # Three binomial standard errors below 95%, for 120 intervals.
    assert np.mean(coefficients) >= 0.89
    assert spread == pytest.approx(groups.SPREAD, abs=0.04)
