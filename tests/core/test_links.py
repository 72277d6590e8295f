import math

import numpy as np
import pytest

from tests.core.oracle import LINKS, slope
from vicore.response.equations import Likelihood
from vicore.response.families import Binomial, Poisson
from vicore.response.links import catalogue as links
from vicore.spec.parts import LinkSpec

GRID = np.linspace(-4.03, 4.07, 58)
FAR = np.array([-1e300, -1e6, -800, -40, 40, 800, 1e6, 1e300])


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def make(link):
    return links.make_link(LinkSpec.model_validate(link))


@pytest.mark.parametrize("name", LINKS)
def test_mean_and_slope_match_the_formula_and_its_finite_differences(name):
    link, h = make(LINKS[name][0]), LINKS[name][2]
    eta = GRID[GRID > 0.2] if name == "inverse" else GRID
    mean, derivative = link.evaluate(eta)
    np.testing.assert_allclose(mean, h(eta), rtol=1e-12, atol=1e-15)
    np.testing.assert_allclose(link.mean(eta), mean, rtol=1e-15)
    np.testing.assert_allclose(derivative, slope(h, eta), rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(link.complement(eta), 1 - mean, atol=1e-13)
    np.testing.assert_allclose(link.growth(eta) * mean, derivative, atol=1e-13)
    assert link.lipschitz is None or np.abs(derivative).max() <= link.lipschitz * (1 + 1e-4)


@pytest.mark.parametrize("name", [name for name in LINKS if name != "inverse"])
def test_far_tails_are_ordered_and_reach_the_limits(name):
    link = make(LINKS[name][0])
    mean, derivative = link.evaluate(FAR)
    assert not np.isnan([mean, derivative]).any()
    assert (mean[1:] * (link.direction or 1) >= mean[:-1] * (link.direction or 1)).all()
    for value, limit in zip(mean[[0, -1]], link.limits, strict=True):
        assert value == pytest.approx(limit) if math.isfinite(limit) else abs(value) > 1e290


@pytest.mark.parametrize(
    ("name", "eta", "mean", "derivative"),
    [
        ("logit", -700, math.exp(-700), math.exp(-700)),
        ("logit", 700, 1, math.exp(-700)),
        ("softplus", -700, math.exp(-700), math.exp(-700)),
        ("softplus", 1e6, 1e6, 1),
        ("cloglog", -700, math.exp(-700), math.exp(-700)),
        ("probit", -30, math.erfc(30 / math.sqrt(2)) / 2, math.exp(-450) / math.sqrt(2 * math.pi)),
        ("cauchit", -1e20, 1e-20 / math.pi, 1e-40 / math.pi),
    ],
)
def test_tails_keep_their_digits(name, eta, mean, derivative):
    np.testing.assert_allclose(
        make(name).evaluate(np.array([float(eta)])), [[mean], [derivative]], rtol=1e-12
    )


@pytest.mark.parametrize(
    ("name", "family", "eta", "y", "score"),
    [
        ("probit", Binomial(), -100, 1, -(100 + 1 / 100 - 2 / 100**3)),  # Mills' ratio, by its series
        ("probit", Binomial(), 100, 0, 100 + 1 / 100 - 2 / 100**3),
        ("logit", Binomial(), 900, 0, 1),
        ("cloglog", Binomial(), 10, 0, math.exp(10)),
        ("cloglog", Binomial(), -900, 1, -1),
        ("softplus", Poisson(), -900, 3, -3),
    ],
)
def test_likelihood_scores_survive_where_the_mean_underflows(name, family, eta, y, score):
    found = Likelihood(make(name), family).score(np.array([float(eta)]), np.array([float(y)]), None)
    assert found[0] == pytest.approx(score, rel=1e-9)


def test_inverse_is_undefined_off_the_positive_numbers():
    assert np.isnan(make("inverse").mean(np.array([-1.0, 0.0]))).all()


@pytest.mark.parametrize(
    "link", ["sine", "neg_log", {"name": "piecewise_linear", "knots": [-1, 0, 1, 2], "values": [0, 2, 1, 3]}]
)
def test_the_image_of_an_interval_holds_every_mean_inside_it(link):
    link, ends = make(link), np.sort(np.random.default_rng(0).uniform(-6, 6, (2, 50)), axis=0)
    inside = link.mean(np.linspace(*ends, 20001))
    np.testing.assert_allclose(link.image(*ends), [inside.min(axis=0), inside.max(axis=0)], atol=1e-3)


def test_the_catalogue_lists_every_link_that_a_spec_takes():
    assert [entry.name for entry in links.catalogue()] == list(LinkSpec.choices())
