"""The experiments of Zhu, Lee and Xie (arXiv 2511.03087), on fewer repetitions than the docs report."""

import numpy as np
import pytest

from benchmarks.accuracy import additive, plateau, published, rates
from benchmarks.accuracy.harness import generators, log_slope
from benchmarks.accuracy.published import Setting
from benchmarks.accuracy.scenarios import MONOTONE

pytestmark = pytest.mark.slow

# From the paper's tables: the mean squared error after 20, 50, 100 and 200 steps, for VI and then the MLE.
PUBLISHED = {
    Setting("dense", "softplus", 10, 1000): [[0.21, 0.08, 0.05, 0.05], [0.34, 0.16, 0.11, 0.09]],
    Setting("dense", "gmm_cdf", 10, 500): [[0.023, 0.019, 0.019, 0.020], [0.074, 0.017, 0.014, 0.014]],
    Setting("sparse", "clipped_exp", 10, 500): [[0.339, 0.203, 0.156, 0.142], [0.343, 0.210, 0.164, 0.148]],
}


@pytest.mark.parametrize("setting", PUBLISHED, ids=lambda setting: setting.link)
def test_fixed_point_reproduces_published_cells(setting):
    errors = published.squared_errors(setting, 30)
    np.testing.assert_allclose(errors.mean(axis=0), PUBLISHED[setting], rtol=0, atol=0.02)


@pytest.mark.parametrize("link", ["softplus", "gmm_cdf"])
def test_additive_estimates_centre_on_the_truth(link):
    found = additive.estimates(link, 30)
    errors = found.std(axis=1, ddof=1) / np.sqrt(30)
    assert (np.abs(found.mean(axis=1) - additive.TRUTH) < 4 * errors).all()
    assert errors.max() < 0.1


def test_vi_crosses_the_plateau_that_stalls_gradient_descent():
    X, y = plateau.draw(next(generators(1, "plateau")))
    assert plateau.estimate(X, y, "vi", 100) == pytest.approx(plateau.TRUTH, abs=0.3)
    assert plateau.estimate(X, y, "mle", 1000) == pytest.approx(0, abs=0.1)
    assert plateau.estimate(X, y, "mle", None) == pytest.approx(plateau.TRUTH, abs=0.3)


def test_error_falls_as_the_root_of_the_rows():
    errors = rates.errors_by_size(MONOTONE["softplus"], 25)
    assert log_slope(rates.SIZES, errors) == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize("link", ["logit", "relu", "gmm_cdf"])
def test_the_theory_step_contracts_at_its_stated_rate(link):
    stated, measured = rates.contraction(MONOTONE[link], next(generators(1, "contraction", link)))
    assert stated > 0
    assert (measured >= stated).all()
