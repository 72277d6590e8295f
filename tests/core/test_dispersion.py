"""Variance weights, the families that estimate a dispersion, and their prediction intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import vicore
from tests.core.oracle import errors, notices, rows

SMALL = {
    "x": [1, 2, 3, 4, 5, 6, 7, 8],
    "w": [2, 5, 1, 8, 3, 3, 10, 4],
    "y": [1.5, 2.4, 2, 4.25, 3, 7, 6.1, 9.5],
    "k": [1, 1, 0, 6, 1, 3, 7, 4],
}
WEIGHED = {"weights": "w", "weight_type": "variance"}
SHARES = {"formula": "I(k / w) ~ x", **WEIGHED}
QUASI_SHARES = [-1.413123, 0.41061328, 1.0076548, 0.19827212, 8.5080962, 1.1618284]


@pytest.mark.parametrize(
    ("spec", "glm"),
    [
        (
            {"family": "quasipoisson", **WEIGHED},
            [0.42411945, 0.21462512, 0.23144631, 0.03707614, 5.4097755, 0.88230514],
        ),
        (
            {"family": "quasipoisson", "link": "sqrt"},
            [0.90929567, 0.25010824, 0.19540133, 0.03869523, 1.5936256, 0.2515499],
        ),
        (
            {"family": "inverse_gaussian", **WEIGHED},
            [0.36530579, 0.22722602, 0.15188595, 0.033622165, 0.32509138, 0.047303814],
        ),
        (
            {"family": "gamma", **WEIGHED},
            [0.40809304, 0.21761152, 0.18618574, 0.033867505, 1.2365023, 0.19256989],
        ),
        ({"family": "quasibinomial", **SHARES}, QUASI_SHARES),
        ({"family": "quasibinomial", "formula": "k ~ x", "trials": "w"}, QUASI_SHARES),
        (
            {"family": "binomial", **SHARES},
            [-1.413123, 0.41061328, 0.93484749, 0.18394613, 8.5080962, 1.1618284],
        ),
    ],
)
def test_estimates_errors_deviance_and_dispersion_are_those_of_glm_in_r(spec, glm):
    model = vicore.fit(SMALL, **{"formula": "y ~ x"} | spec, estimator="mle", covariance="model")
    for copy in (model, vicore.Model.from_json(model.to_json()), vicore.Model.from_bytes(model.to_bytes())):
        figures = copy.describe().diagnostics
        assert_allclose([*copy.coef, *errors(copy), figures.deviance, figures.dispersion], glm, rtol=2e-6)


@pytest.mark.parametrize("covariance", ["model", "HC0", "HC3"])
@pytest.mark.parametrize(
    ("spec", "lm"),
    [
        ({}, [[-1.0187391027, 7.535960814], [5.7538581503, 17.1604677574]]),
        (WEIGHED, [[-3.5111886373, 8.1142082804], [8.6097988292, 15.2047857633]]),
    ],
)
def test_a_linear_prediction_interval_is_that_of_lm_in_r_fitted_or_streamed(spec, lm, covariance):
    spec = {"formula": "y ~ x", "covariance": covariance, **spec}
    for model in (vicore.fit(SMALL, **spec), vicore.fit(rows(SMALL, 0, 4), **spec).update(rows(SMALL, 4))):
        found = model.predict({"x": [2.5, 12], "w": [1, 20]}, interval="prediction")
        assert_allclose([found.lower, found.upper], lm)
        assert model.predict({"x": [2.5]}, interval="prediction").upper[0] == pytest.approx(lm[1][0])


@pytest.mark.parametrize("n", [5, 8, 20, 60])
def test_the_mixture_over_the_dispersion_comes_to_students_t(n):
    table = {"x": np.arange(n), "y": np.random.default_rng(0).normal(size=n)}
    line = {"name": "piecewise_linear", "knots": [0, 1], "values": [0, 1]}
    exact, mixed = (
        vicore.fit(table, formula="y ~ x", link=link, covariance="model").predict(
            {"x": [2, 9 * n]}, interval="prediction"
        )
        for link in ("identity", line)
    )
    assert_allclose(mixed.upper - mixed.lower, exact.upper - exact.lower, rtol=0.01)


def test_the_sandwich_is_that_of_sampling_weights():
    sampling, variance = (
        vicore.fit(SMALL, formula="y ~ x", weights="w", weight_type=kind) for kind in ("sampling", "variance")
    )
    assert_allclose(variance.covariance, sampling.covariance)


def test_fading_does_not_pass_for_a_smaller_variance_weight():
    random = np.random.default_rng(0)
    w = random.choice([1, 30], 6000)
    table = {"w": w, "y": random.normal(0, np.sqrt(4 / w))}
    model = vicore.fit(
        rows(table, 0, 200), formula="y ~ 1", covariance="model", online={"half_life": 500}, **WEIGHED
    )
    model, fade = model.update(rows(table, 200)), 0.5 ** (np.minimum(np.arange(6000), 5800)[::-1] / 500)
    dispersion = fade @ (w * (table["y"] - model.coef[0]) ** 2) / fade.sum() * 6000 / 5999
    assert model.describe().diagnostics.dispersion == pytest.approx(dispersion)
    assert model.covariance[0, 0] == pytest.approx(dispersion * (fade**2 @ w) / (fade @ w) ** 2)


def test_weights_that_give_no_interval():
    model = vicore.fit(SMALL, formula="y ~ x", family="gamma", **WEIGHED)
    table = {"x": [1, 1], "w": [0, None]}
    assert model.predict(table, interval="prediction").flags == [("out_of_domain",), ("missing",)]
    assert model.predict(table).flags == [(), ()]
    with pytest.raises(vicore.Error, match="weights cannot be negative"):
        model.predict({"x": [1], "w": [-1]}, interval="prediction")


@pytest.mark.parametrize(
    ("spec", "draw"),
    [
        ({"family": "gamma"}, lambda r, m, w: r.gamma(1.5 * w, m / (1.5 * w))),
        ({"family": "exponential"}, lambda r, m, w: r.gamma(w, m / w)),
        ({"family": "inverse_gaussian"}, lambda r, m, w: r.wald(m, 100 * w)),
        ({"family": "tweedie"}, lambda r, m, w: r.gamma(r.poisson(w * np.sqrt(m)), np.sqrt(m) / w)),
        ({"family": "poisson"}, lambda r, m, w: r.poisson(m * w) / w),
        (
            {"family": {"name": "negative_binomial", "theta": 4}},
            lambda r, m, w: r.negative_binomial(4 * w, 4 / (4 + m)) / w,
        ),
        ({"family": "quasipoisson"}, lambda r, m, w: r.negative_binomial(m * w / 5, 1 / 6) / w),
        ({"family": "quasipoisson"}, lambda r, m, w: r.binomial(np.round(2 * m * w).astype(int), 0.5) / w),
        ({"family": "quasipoisson"}, lambda r, m, w: r.gamma(m * w / 3, 3 / w) / 1000),
        ({"family": "binomial", "link": "log"}, lambda r, m, w: r.binomial(w, m / 200) / w),
        (
            {"family": "quasibinomial", "link": "log"},
            lambda r, m, w: r.beta(m / 200 * (9 * w - 1), (1 - m / 200) * (9 * w - 1)),
        ),
    ],
)
def test_intervals_cover_means_of_few_responses_and_of_many(spec, draw):
    random = np.random.default_rng(0)
    cells = {"x": np.array([0.0, 0, 1, 1]), "w": np.array([1, 40, 1, 40])}
    table = {name: np.tile(values, 3000) for name, values in cells.items()}
    table["y"] = draw(random, 50 * np.exp(table["x"] / 2), table["w"])
    found = vicore.fit(table, formula="y ~ x", **spec, **WEIGHED).predict(cells, interval="prediction")
    assert set(found.flags) == {()}
    y = table["y"].reshape(-1, 4)
    assert (np.maximum((y < found.lower).mean(axis=0), (y > found.upper).mean(axis=0)) < 0.04).all()
    assert (np.minimum((y <= found.lower).mean(axis=0), (y >= found.upper).mean(axis=0)) > 0.012).all()


def test_quasibinomial_reads_labels():
    model = vicore.fit({"y": ["yes", "no", "no", "no"]}, formula="y ~ 1", family="quasibinomial")
    assert model.coef == pytest.approx([-np.log(3)])


@pytest.mark.parametrize("trials", [12, 300])
def test_quasibinomial_intervals_are_a_beta_binomials(trials):
    law = stats.betabinom(trials, 3, 6)
    table = {"n": np.full(20_000, trials), "y": law.rvs(20_000, random_state=0)}
    model = vicore.fit(table, formula="y ~ 1", family="quasibinomial", trials="n")
    found = model.predict({"n": [trials]}, interval="prediction")
    assert_allclose([found.lower[0], found.upper[0]], law.ppf([0.025, 0.975]) / trials, atol=0.007)


@pytest.mark.parametrize("shape", [0.03, 0.15, 3])
def test_the_lower_end_of_a_skewed_gamma(shape):
    model = vicore.fit(
        {"y": np.random.default_rng(0).gamma(shape, 1e4, 40_000)}, formula="y ~ 1", family="gamma"
    )
    found, dispersion = model.predict([{}], interval="prediction"), model.describe().diagnostics.dispersion
    law = stats.gamma(1 / dispersion, scale=found.mean[0] * dispersion)
    assert_allclose(law.cdf([found.lower[0], found.upper[0]]), [0.025, 0.975], atol=1e-4)


@pytest.mark.parametrize(("power", "rate"), [(1.2, 5), (1.2, 20), (1.6, 14), (1.9, 6), (1.9, 14), (1.98, 25)])
def test_the_ends_of_a_skewed_tweedie(power, rate):
    random, alpha = np.random.default_rng(0), (2 - power) / (power - 1)
    y = random.gamma(alpha * random.poisson(rate, 40_000))
    model = vicore.fit({"y": y}, formula="y ~ 1", family={"name": "tweedie", "power": power})
    found, dispersion = model.predict([{}], interval="prediction"), model.describe().diagnostics.dispersion
    mean, counts = found.mean[0], np.arange(200)
    chances = stats.poisson.pmf(counts, mean ** (2 - power) / (dispersion * (2 - power)))
    scale = dispersion * (power - 1) * mean ** (power - 1)
    reached = [
        chances @ special.gammainc(counts * alpha, end[0] / scale) for end in (found.lower, found.upper)
    ]
    assert_allclose(reached, [0.025, 0.975], atol=5e-4)


@pytest.mark.parametrize("estimator", ["vi", "mle"])
def test_sqrt_flags_a_negative_root_and_fits_a_level_of_zeros(estimator):
    model = vicore.fit(SMALL, formula="y ~ x", family="poisson", link="sqrt", estimator=estimator)
    assert model.update(SMALL).predict({"x": [-9, 1]}).flags == [("out_of_domain",), ()]
    assert model.predict_row({"x": -9}) is None
    table = {"g": list("aaabbb"), "y": [3, 4, 5, 0, 0, 0]}
    model = vicore.fit(table, formula="y ~ g", family="poisson", link="sqrt", estimator=estimator)
    assert_allclose(model.predict({"g": ["a", "b"]}).mean, [4, 0], atol=1e-6)
    assert "not_identified" in notices(model)
