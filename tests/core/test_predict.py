import numpy as np
import pytest
from scipy import stats

import vicore
from tests.core.oracle import LINKS, MONOTONE, rows, simulate, slope

Z = stats.norm.ppf(0.975)


@pytest.mark.parametrize("name", MONOTONE)
def test_the_interval_is_the_image_of_the_linear_predictors(name):
    table, spec, X, _ = simulate(name)
    model, h = vicore.fit(table, **spec), LINKS[name][2]
    eta, error = X @ model.coef, np.sqrt(((X @ model.covariance) * X).sum(axis=1))
    found = model.predict(table)
    np.testing.assert_allclose([found.mean, found.linear], [h(eta), eta], atol=1e-12)
    np.testing.assert_allclose(found.std_error, np.abs(slope(h, eta)) * error, atol=1e-8)
    np.testing.assert_allclose(
        [found.lower, found.upper], np.sort([h(eta - Z * error), h(eta + Z * error)], axis=0), atol=1e-12
    )


@pytest.fixture(scope="module")
def rich():
    table, _, _, _ = simulate("log")
    random = np.random.default_rng(1)
    table |= {
        "e": random.uniform(1, 2, 600),
        "o": random.normal(0, 0.1, 600),
        "n": random.integers(1, 4, 600),
    }
    table |= {"flag": random.random(600) < 0.5, "day": np.datetime64("2024-01-01") + np.arange(600)}
    formula = "y ~ a * g + s(b) + C(n) + log(e):flag + day"
    return vicore.fit(table, formula=formula, family="poisson", link="softplus", exposure="e", offset="o")


ROW = {"a": 0.3, "b": 0.6, "g": "q", "n": 2, "e": 1.5, "o": 0.1, "flag": True, "day": "2024-05-06"}


@pytest.mark.parametrize(
    "change", [{}, {"g": "p", "n": "3.0", "flag": "NO"}, {name: str(value) for name, value in ROW.items()}]
)
def test_one_row_is_predicted_as_a_table_is(rich, change):
    row = ROW | change
    quick, general = rich.predict_row(row, 0.9), rich.predict([row], level=0.9).rows()[0]
    assert quick.pop("flags") == general.pop("flags")
    assert quick == pytest.approx(general, rel=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        {"a": None},
        {"a": "NaN"},
        {"a": "inf"},
        {"a": "1_0"},
        {"g": "new"},
        {"b": 9},
        {"e": -1},
        {"flag": 2},
        {"day": ""},
        {"a": [1]},
    ],
)
def test_an_unusual_row_is_left_to_the_table_path(rich, change):
    assert rich.predict_row(ROW | change) is None


def test_terms_and_the_offset_add_up_to_the_linear_predictor(rich):
    row = rich.predict([ROW], terms=True).rows()[0]
    assert list(row["terms"]) == ["(Intercept)", *rich.terms]
    assert sum(row["terms"].values()) + ROW["o"] == pytest.approx(row["linear"])
    assert row["mean"] == pytest.approx(1.5 * np.logaddexp(0, row["linear"]))


def test_missing_values_and_unknown_levels(rich):
    table = [ROW | {"a": None}, ROW | {"g": "new"}, ROW | {"g": "p"}]
    with pytest.raises(vicore.Error) as caught:
        rich.predict(table)
    assert (caught.value.code, caught.value.faults[0].row) == ("unknown_level", 2)
    null, reference = (rich.predict(table, unknown=choice) for choice in ("null", "reference"))
    assert null.flags == reference.flags == [("missing",), ("unknown_level",), ()]
    assert np.isnan([*null.mean[:2], reference.mean[0]]).all()
    assert reference.mean[1] == pytest.approx(null.mean[2])


@pytest.mark.parametrize("absent", ["a", "e", "o"])
def test_an_absent_column_is_unknown(rich, absent):
    with pytest.raises(vicore.Error) as caught:
        rich.predict([{name: value for name, value in ROW.items() if name != absent}])
    assert (caught.value.code, caught.value.faults[0].column) == ("unknown_column", absent)


def test_spellings_of_one_level():
    model = vicore.fit(
        {"g": ["1", "1.0", "007", "café", "Yes", "yes"], "y": [1, 1, 2, 3, 4, 4]}, formula="y ~ 0 + g"
    )
    assert model.names == ["g[007]", "g[1]", "g[café]", "g[yes]"]
    assert model.predict({"G": [1, 1.0, "007", "cafe\u0301 ", "YES"]}).mean == pytest.approx([1, 1, 2, 3, 4])
    assert model.predict({"g": [7]}, unknown="null").flags == [("unknown_level",)]


def test_inverse_is_null_outside_its_domain():
    table, spec, _, _ = simulate("inverse")
    model = vicore.fit(table, **spec)
    edge = -model.coef[0] / model.coef[1]
    found = model.predict({"a": [edge - 1, edge + 0.01], "b": [0, 0], "g": ["p", "p"]})
    assert found.flags == [("out_of_domain",)] * 2
    assert np.isnan([found.mean[0], *found.upper]).all()
    assert 0 < found.lower[1] < found.mean[1]


def tweedie(random, mean, dispersion):
    return random.gamma(
        random.poisson(2 * np.sqrt(mean) / dispersion) + 1e-300, dispersion * np.sqrt(mean) / 2
    )


@pytest.mark.parametrize("scale", [1, 2000])
@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("gaussian", lambda random, mean, dispersion: random.normal(mean, np.sqrt(dispersion))),
        ("poisson", lambda random, mean, _: random.poisson(mean)),
        (
            {"name": "negative_binomial", "theta": 3},
            lambda random, mean, _: random.negative_binomial(3, 3 / (3 + mean)),
        ),
        ("exponential", lambda random, mean, _: random.exponential(mean)),
        ("gamma", lambda random, mean, dispersion: random.gamma(1 / dispersion, mean * dispersion)),
        ("tweedie", tweedie),
    ],
)
def test_prediction_intervals_are_the_quantiles_of_simulated_responses(family, draw, scale):
    random = np.random.default_rng(0)
    x = random.normal(size=30)
    model = vicore.fit(
        {"x": x, "y": draw(random, scale * np.exp(1 + x / 2), 0.5)},
        formula="y ~ x",
        family=family,
        link="log",
        covariance="HC1",
    )
    for at in (0, 3.5):
        found, row = model.predict({"x": [at]}, interval="prediction", level=0.9), np.array([1, at])
        dispersion = model.describe().diagnostics.dispersion
        freedom = 28 / (1 + dispersion * (family == "gamma"))
        ratio = (
            freedom / random.chisquare(freedom, 200_000) if family in ("gaussian", "gamma", "tweedie") else 1
        )
        eta = random.normal(row @ model.coef, np.sqrt(ratio * (row @ model.covariance @ row)), 200_000)
        simulated = draw(random, np.exp(eta), ratio * dispersion)
        for end, chance in ((found.lower[0], 0.05), (found.upper[0], 0.95)):
            assert np.mean(simulated < end) - 0.003 <= chance <= np.mean(simulated <= end + 1e-9) + 0.003


def test_a_binomial_prediction_interval_is_for_the_share_of_its_trials():
    table = {"n": [100_000] * 4, "y": [30_000, 30_010, 29_990, 30_000]}
    model = vicore.fit(table, formula="y ~ 1", family="binomial", trials="n")
    found = model.predict({"n": [50, 1]}, interval="prediction")
    assert [found.lower[0], found.upper[0]] == pytest.approx(stats.binom.ppf([0.025, 0.975], 50, 0.3) / 50)
    assert [found.lower[1], found.upper[1]] == [0, 1]


def test_no_interval_and_no_rows():
    table, spec, _, _ = simulate("log")
    model = vicore.fit(table, **spec)
    assert np.isnan(model.predict(table, interval="none").lower).all()
    assert model.predict(rows(table, 0, 0), terms=True, interval="prediction").rows() == []


@pytest.mark.parametrize(("family", "flags"), [("poisson", ("overdispersed",)), ("negative_binomial", ())])
def test_a_prediction_interval_that_the_family_makes_too_narrow_is_flagged(family, flags):
    y = np.random.default_rng(0).negative_binomial(2, 0.2, 500)
    model = vicore.fit({"y": y}, formula="y ~ 1", family=family)
    assert model.predict([{}], interval="prediction").flags == [flags]
    assert model.predict([{}]).flags == [()]
