import numpy as np
import pytest

import vicore
from tests.core.oracle import LINKS, notices


def curve(x):
    return 0.8 * np.sin(6 * x)


def simulate(name="identity", n=3000, shape=curve):
    random = np.random.default_rng(0)
    link, family, h = LINKS[name]
    x, z = random.uniform(size=(2, n))
    mean = h((2 if name == "inverse" else 0.5) + shape(x) + 0.3 * z)
    y = random.binomial(1, mean) if family == "binomial" else mean + 0.3 * random.normal(size=n)
    family = "binomial" if family == "binomial" else "gaussian"
    return {"x": x, "z": z, "y": y}, {"link": link, "family": family}, mean


def edf(model):
    return [term.edf for term in model.describe().terms]


@pytest.mark.parametrize("name", LINKS)
def test_smoothness_is_chosen_under_any_link(name):
    table, spec, mean = simulate(name)
    model = vicore.fit(table, formula="y ~ s(x, k=25) + s(z, k=25)", **spec)
    loose = vicore.fit(table, formula="y ~ legendre(x, degree=12) + legendre(z, degree=12)", **spec)
    chosen, unpenalised = (np.sqrt(np.mean((m.predict(table).mean - mean) ** 2)) for m in (model, loose))
    assert chosen < unpenalised
    assert 4 < edf(model)[0] < 18
    assert edf(model)[1] < 4


def test_a_spline_is_centred_and_its_band_holds_the_truth():
    table, _, _ = simulate()
    model = vicore.fit(table, formula="y ~ s(x) + z")
    assert model.predict(table, terms=True).terms["s(x)"].mean() == pytest.approx(0, abs=1e-12)
    points = model.effects()[0].points
    truth = curve(np.array([point.at["x"] for point in points])) - curve(table["x"]).mean()
    assert (
        np.mean([point.lower < value < point.upper for point, value in zip(points, truth, strict=True)])
        > 0.85
    )


@pytest.mark.parametrize("term", ["s(x)", "legendre(x, degree=4)"])
def test_beyond_its_range_a_smooth_follows_its_tangent_and_is_flagged(term):
    table, _, _ = simulate()
    model = vicore.fit(table, formula=f"y ~ {term}")
    for edge, outward in ((table["x"].max(), 1), (table["x"].min(), -1)):
        at = model.predict({"x": edge + outward * np.array([-1e-7, 0, 1, 2])})
        assert at.flags == [(), (), ("extrapolated",), ("extrapolated",)]
        assert np.diff(at.linear) / [1e-7, 1, 1] == pytest.approx([at.linear[2] - at.linear[1]] * 3, rel=1e-4)


@pytest.mark.parametrize("name", ["identity", "logit", "neg_log"])
@pytest.mark.parametrize(("shape", "sign"), [("increasing", 1), ("decreasing", -1)])
def test_a_shape_makes_the_mean_monotone_and_keeps_a_band(name, shape, sign):
    table, spec, _ = simulate(name, shape=lambda x: np.sin(9 * x))
    model = vicore.fit(table, formula=f"y ~ s(x, shape='{shape}')", **spec)
    predicted = model.predict({"x": np.linspace(-0.5, 1.5, 300)})
    assert (sign * np.diff(predicted.mean) >= -1e-12).all()
    assert (predicted.std_error > 0).all()
    assert notices(model) == ["shape_binds"]


@pytest.mark.parametrize("n_values", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("term", ["s(x)", "legendre(x, degree=9)"])
def test_few_distinct_values_get_a_smaller_basis_that_can_still_fit_them(term, n_values):
    x = np.repeat(np.arange(n_values), 200)
    y = np.cos(2 * x) + 0.01 * np.random.default_rng(0).normal(size=len(x))
    model = vicore.fit({"x": x, "y": y}, formula=f"y ~ {term}")
    assert (len(model.names), notices(model)) == (n_values, ["basis_reduced"])
    np.testing.assert_allclose(model.predict({"x": x}).mean, np.cos(2 * x), atol=5e-3)


def test_a_very_skewed_column():
    random = np.random.default_rng(0)
    x = random.lognormal(0, 2.5, 4000)
    model = vicore.fit({"x": x, "y": np.log1p(x) + 0.3 * random.normal(size=4000)}, formula="y ~ s(x, k=20)")
    assert np.median(np.abs(model.predict({"x": x}).mean - np.log1p(x))) < 0.1


def test_a_curve_for_each_level():
    table, _, mean = simulate()
    g = np.tile(["up", "down"], 1500)
    sign = np.where(g == "up", 1, -1)
    model = vicore.fit(table | {"g": g, "y": sign * table["y"]}, formula="y ~ g * z + s(x):g")
    np.testing.assert_allclose(model.predict(table | {"g": g}).mean, sign * mean, atol=0.15)
    assert model.effects(terms=["g:s(x)"])[0].inputs == ("x", "g")


def test_a_line_beside_its_smooth_changes_no_prediction():
    table, _, _ = simulate()
    both, alone = (vicore.fit(table, formula=f"y ~ {right}") for right in ("x + s(x)", "s(x)"))
    assert notices(both) == ["aliased"]
    np.testing.assert_allclose(both.predict(table).mean, alone.predict(table).mean, atol=1e-3)


def test_curves_by_level_continue_beyond_their_own_rows():
    """The figures are mgcv's, for y ~ a + s(x, by=a, bs="bs", id=1) by REML."""
    x = np.r_[np.linspace(0, 6, 60), np.linspace(4, 10, 60)]
    table = {"a": np.repeat(["p", "q"], 60), "x": x, "y": 2 * x + 0.3 * np.sin(np.arange(120) ** 2)}
    model = vicore.fit(table, formula="y ~ a + s(x):a")
    predicted = model.predict({"a": ["p", "q", "p"], "x": [9, 1, 3]})
    np.testing.assert_allclose(predicted.mean, [18.1464, 2.0548, 5.9860], atol=0.01)
    assert (predicted.std_error > 0.9 * np.array([0.1395, 0.1395, 0.0301])).all()
    assert notices(model) == []


def test_a_shared_curve_and_one_for_each_level_keep_their_errors():
    """The figures are mgcv's, with an ordered factor for `by`."""
    i = np.arange(600)
    x, g = i % 24, i // 200
    y = np.sin(x / 4) + (g == 1) * 0.5 * np.cos(x / 5) + 0.3 * np.sin(i**2)
    model = vicore.fit({"x": x, "g": g, "y": y}, formula="y ~ C(g) + s(x, k=12) + s(x, k=8):C(g)")
    predicted = vicore.Model.from_json(model.to_json()).predict({"g": [0, 1, 2], "x": [3, 12, 20]})
    np.testing.assert_allclose(predicted.mean, [0.6872, -0.2049, -0.9433], atol=0.02)
    np.testing.assert_allclose(predicted.std_error, [0.0355, 0.0334, 0.0365], rtol=0.3)


@pytest.mark.parametrize("far", [[4], [999], [-1e5], [1e9, 1e9 + 1], [-1e30, 1e12]])
@pytest.mark.parametrize("name", ["identity", "logit"])
def test_far_values_leave_the_curve_over_the_rest_alone(far, name):
    table, spec, _ = simulate(name, n=1000)
    grid, plain = {"x": np.linspace(0.02, 0.98, 50)}, vicore.fit(table, formula="y ~ s(x)", **spec)
    table = {"x": np.r_[table["x"], np.repeat(far, 2)], "y": np.r_[table["y"], [0, 1] * len(far)]}
    model = vicore.Model.from_json(vicore.fit(table, formula="y ~ s(x)", **spec).to_json())
    ours, theirs = model.predict(grid), plain.predict(grid)
    assert (np.abs(ours.mean - theirs.mean) < theirs.std_error).all()
    np.testing.assert_allclose(ours.std_error, theirs.std_error, rtol=0.35)
    assert model.predict({"x": far}).mean == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("other", [".", "x", "x:z", "log1p(x)", "s(x, k=5)", "legendre(x)"])
def test_a_shape_is_refused_beside_a_term_that_could_undo_it(other):
    table, _, _ = simulate(n=200)
    with pytest.raises(vicore.Error, match=r"shape of 's\(x\)' cannot hold beside"):
        vicore.fit(table, formula=f"y ~ {other} + s(x, shape='increasing')")


def test_the_cure_for_a_shape_beside_all_columns_works():
    table, _, _ = simulate(n=200)
    model = vicore.fit(table, formula="y ~ . - x + s(x, shape='increasing')")
    assert (np.diff(model.predict({"x": np.linspace(0, 1, 50), "z": np.zeros(50)}).mean) > -1e-12).all()


def test_a_curve_that_parts_the_classes_is_unsure_where_it_crosses():
    x = np.linspace(0, 1, 200)
    model = vicore.fit({"x": x, "y": np.abs(x - 0.5) < 0.2}, formula="y ~ s(x)", family="binomial")
    beside = model.predict({"x": x[[59, 60]]})
    assert beside.upper[0] > 0.3
    assert beside.lower[1] < 0.7
    assert "nearly_separated" in notices(model)
