import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import vicore
from tests.core.oracle import LINKS, errors, notices, simulate

links = sm.families.links


@pytest.mark.parametrize(
    ("data", "family", "link", "peer"),
    [
        ("probit", "binomial", "probit", sm.families.Binomial(links.Probit())),
        ("cloglog", "binomial", "cloglog", sm.families.Binomial(links.CLogLog())),
        ("cauchit", "binomial", "cauchit", sm.families.Binomial(links.Cauchy())),
        ("log", "gaussian", "log", sm.families.Gaussian(links.Log())),
        ("inverse", "gamma", "log", sm.families.Gamma(links.Log())),
        ("log", {"name": "tweedie", "power": 1.3}, "log", sm.families.Tweedie(var_power=1.3)),
        ("log", {"name": "negative_binomial", "theta": 2}, "log", sm.families.NegativeBinomial(alpha=0.5)),
    ],
)
def test_the_mle_is_statsmodels(data, family, link, peer):
    table, spec, X, _ = simulate(data)
    model = vicore.fit(table, **spec | {"family": family, "link": link}, estimator="mle", covariance="model")
    result = sm.GLM(table["y"], X, peer).fit(start_params=np.zeros(5), tol=1e-14, maxiter=500)
    np.testing.assert_allclose([model.coef, errors(model)], [result.params, result.bse], atol=2e-7)
    assert model.describe().diagnostics.deviance == pytest.approx(result.deviance)


@pytest.mark.parametrize("name", LINKS)
def test_no_nearby_point_is_more_likely_under_any_link(name):
    table, spec, X, _ = simulate(name)
    y, h = table["y"], LINKS[name][2]
    density = {
        "gaussian": lambda mean: stats.norm.logpdf(y, mean),
        "poisson": lambda mean: stats.poisson.logpmf(y, mean),
        "binomial": lambda mean: stats.bernoulli.logpmf(y, mean),
        "gamma": lambda mean: stats.gamma.logpdf(y, 4, scale=mean / 4),
        "exponential": lambda mean: stats.expon.logpdf(y, scale=mean),
    }[spec["family"]]
    coef = vicore.fit(table, **spec, estimator="mle").coef
    simplex = np.vstack([coef, coef + 1e-4 * np.eye(5)])
    options = {"initial_simplex": simplex, "maxfev": 400}
    best = optimize.minimize(lambda b: -density(h(X @ b)).sum(), coef, method="Nelder-Mead", options=options)
    assert -density(h(X @ coef)).sum() <= best.fun + 1e-6


def overdispersed():
    table, spec, X, truth = simulate("log", 1500)
    table["y"] = np.random.default_rng(1).negative_binomial(2, 2 / (2 + np.exp(X @ truth)))
    return table, spec | {"family": "negative_binomial"}, X


def test_theta_and_the_coefficients_are_the_joint_mle():
    table, spec, X = overdispersed()
    model = vicore.fit(table, **spec, estimator="mle")
    peer = sm.NegativeBinomial(table["y"], X).fit(method="newton", disp=False, tol=1e-12)
    np.testing.assert_allclose([*model.coef, 1 / model.describe().diagnostics.theta], peer.params, atol=1e-6)


def test_under_vi_theta_is_the_most_likely_given_the_means():
    table, spec, _ = overdispersed()
    model = vicore.fit(table, **spec)
    mean = model.predict(table).mean
    best = optimize.minimize_scalar(
        lambda t: -stats.nbinom.logpmf(table["y"], t, t / (t + mean)).sum(), bounds=(0.1, 20)
    )
    assert model.describe().diagnostics.theta == pytest.approx(best.x, rel=1e-4)


def test_counts_that_are_not_overdispersed_say_so():
    model = vicore.fit({"y": [2, 3, 3, 4] * 10}, formula="y ~ 1", family="negative_binomial", estimator="mle")
    assert notices(model) == ["not_overdispersed"]
    assert model.coef[0] == pytest.approx(np.log(3))


def test_a_maximum_on_the_edge_of_the_range_is_found_or_refused_with_its_cause():
    verdicts = set()
    for seed in range(12):
        table, spec, X, _ = simulate("logit", 25, seed)
        try:
            model = vicore.fit(table, **spec | {"link": "log"}, estimator="mle")
        except vicore.Error as error:
            verdicts.add((error.code, "edge of the family's range" in error.detail))
        else:
            assert (X @ vicore.Model.from_json(model.to_json()).coef <= 1e-12).all()
    assert ("not_converged", True) in verdicts <= {("not_converged", True), ("no_solution", False)}


@pytest.mark.parametrize("family", ["poisson", "tweedie"])
@pytest.mark.parametrize("empty", "az")
@pytest.mark.parametrize("seed", range(1, 6))
def test_a_mean_on_the_edge_does_not_take_the_other_levels_errors(family, empty, seed):
    y = np.r_[np.zeros(10), np.random.default_rng(seed).poisson(2, 200)]
    table = {"g": np.repeat([empty, "b", "c"], [10, 100, 100]), "y": y}
    try:
        model = vicore.fit(table, formula="y ~ g", family=family, link="identity", estimator="mle")
        answer = model.predict({"g": ["b"]}).std_error[0]
    except vicore.Error as error:
        answer = "edge of the family's range" in error.detail
    assert answer is True or answer == pytest.approx(y[10:110].std() / 10)
