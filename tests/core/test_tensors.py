"""`te`, `ti` and `by=`. The figures called mgcv's are those of mgcv 1.8-41 by REML on the same rows."""

import json

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import vicore
from benchmarks.accuracy.keeping import at_the_end, distance
from tests.core.oracle import notices


def scattered(n=600):
    """Correlated points that R can make too, with no random numbers."""
    i = np.arange(1, n + 1)
    x, u, w, noise = (np.modf(i * np.sqrt(prime))[0] for prime in (2, 3, 5, 7))
    z, g = 0.5 * x + 0.5 * u, np.array(list("abc"))[i % 3]
    return {"x": x, "z": z, "w": w + 0.5, "g": g, "y": np.sin(5 * x) * z + x * (g == "b") + noise - 0.5}


TABLE = scattered()
SOME = {name: values[:3] for name, values in TABLE.items()}


def fit(terms, table=TABLE, **spec):
    return vicore.fit(table, formula=f"y ~ {terms}", **spec)


def edf(model):
    return model.describe().terms[-1].edf


def curves(model):
    """The last term's estimates, by level."""
    found = {}
    for point in model.effects()[-1].points:
        found.setdefault(point.at["g"], []).append(point.estimate)
    return {level: np.array(estimates) for level, estimates in found.items()}


#: The first three means, and the last term's effective degrees of freedom.
MGCV = {
    "te(x, z)": (0.6105, -0.2315, 0.2853, 7.77),
    "te(x, z, w, k=c(5, 4, 3))": (0.6107, -0.2230, 0.2780, 15.39),
    "ti(x) + ti(z) + ti(x, z)": (0.6081, -0.2327, 0.2927, 2.58),
    "g + te(x, z, by=g)": (0.8488, -0.5256, 0.1877, 24.03),
    "te(x, z, by=w)": (0.4901, -0.1953, 0.2937, 8.73),
    "te(w, x, bs=c('cr', 'cc'), k=c(3, 7))": (0.5227, -0.2848, 0.4294, 8.39),
}


@pytest.mark.parametrize("terms", MGCV)
def test_a_product_is_the_fit_of_mgcv(terms):
    *means, freedom = MGCV[terms]
    model = fit(terms)
    assert_allclose(model.predict(SOME).mean, means, atol=1e-3)
    assert edf(model) == pytest.approx(freedom, abs=0.05)


def test_a_surface_is_centred_and_owes_nothing_to_its_units():
    model = fit("te(x, z)", weights="w")
    assert TABLE["w"] @ model.predict(TABLE, terms=True).terms["te(x, z)"] == pytest.approx(0, abs=1e-9)
    moved = TABLE | {"x": 1e9 + 1e5 * TABLE["x"], "z": -1e-8 * TABLE["z"]}
    assert_allclose(
        fit("te(z, x)", moved, weights="w").predict(moved).mean, model.predict(TABLE).mean, atol=1e-4
    )


def test_ti_finds_nothing_in_an_additive_truth_on_correlated_points():
    table = scattered(3000)
    additive = np.sin(4 * table["x"]) + 2 * table["z"] ** 2 + np.random.default_rng(0).normal(0, 0.2, 3000)
    idle, real = (
        fit("s(x) + s(z) + ti(x, z)", table | {"y": additive + size * table["x"] * table["z"]})
        for size in (0, 3)
    )
    assert idle.describe().terms[-1].p_value > 0.05
    assert real.describe().terms[-1].p_value < 1e-6
    assert notices(idle) == notices(real) == []


def test_an_empty_corner_is_flagged_as_a_value_beyond_the_range_is():
    model = fit("te(x, z)")
    assert set(model.predict(TABLE).flags) == {()}
    asked = {"x": [0.5, 0.05, 0.95, 1.2], "z": [0.5, 0.9, 0.1, 0.9]}
    assert model.predict(asked).flags == [()] + [("extrapolated",)] * 3
    assert model.predict_row({"x": 0.05, "z": 0.9}) is None
    (effect,) = model.effects(terms=["te(x,z)"])
    assert (effect.term, effect.kind, effect.inputs) == ("te(x, z)", "surface", ("x", "z"))
    grid = model.predict([point.at for point in effect.points], terms=True)
    assert [point.flags for point in effect.points] == grid.flags
    assert_allclose([point.estimate for point in effect.points], grid.terms[effect.term], atol=1e-12)


@pytest.mark.parametrize("far", [9, -1e9])
def test_a_far_value_leaves_the_rest_of_a_surface_alone(far):
    plain = fit("te(x, z)").predict(TABLE)
    model = fit("te(x, z)", {name: np.append(x, far if name == "x" else x[0]) for name, x in TABLE.items()})
    assert (np.abs(model.predict(TABLE).mean - plain.mean) < plain.std_error).all()


@pytest.mark.parametrize(("n_values", "widths"), [(1, (4, 0)), (2, (9, 4)), (3, (14, 8))])
def test_a_margin_with_few_values_gets_fewer_knots(n_values, widths):
    table = TABLE | {"z": np.arange(600) % n_values}
    for call, width in zip(("te", "ti"), widths, strict=True):
        model = vicore.Model.from_json(fit(f"{call}(z, x)", table).to_json())
        assert (len(model.names), notices(model)) == (1 + width, ["basis_reduced"])
        assert model.effects()[0].points


def wiggly_in_b(n, levels, seed=0):
    random = np.random.default_rng(seed)
    x, g = random.uniform(size=n), random.choice(list(levels), n)
    mean = np.where(g == "b", np.sin(12 * x), x)
    return pa.table(
        {"x": x, "z": random.uniform(size=n), "g": g, "mean": mean, "y": random.normal(mean, 0.3)}
    )


def test_each_level_has_its_own_strength():
    table = wiggly_in_b(900, "abc")
    own, shared = (fit(f"g + {term}", table) for term in ("s(x, by=g)", "s(x):g"))
    freedom = own.describe().terms[-1].edf_by_level
    assert max(freedom["a"], freedom["c"]) < 3 < 7 < freedom["b"]
    assert sum(freedom.values()) == pytest.approx(edf(own))
    bends = [np.abs(np.diff(curves(model)["a"], 2)).sum() for model in (own, shared)]
    assert bends[0] < bends[1] / 5
    errors = [np.std(model.predict(table).mean - table["mean"].to_numpy()) for model in (own, shared)]
    assert errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize(
    ("terms", "is_told"),
    [
        ("s(x, by=g)", True),
        ("w:g + te(x, z, by=g)", True),
        ("C(g) + s(x, by=g)", False),
        ("s(x, by=w)", False),
    ],
)
def test_a_category_without_its_own_term_is_told(terms, is_told):
    assert notices(fit(terms)) == ["main_effect_absent"] * is_told


def test_a_smooth_by_a_category_takes_no_level_from_another_term():
    table = TABLE | {"h": np.where(TABLE["w"] > 1, "p", "q")}
    assert fit("0 + s(x, by=g) + g:h", table).terms["g:h"] == fit("0 + g:h", table).terms["g:h"]


def test_a_smooth_by_a_number_is_its_whole_slope():
    slope = 3 + np.sin(4 * TABLE["x"])
    model = fit("s(x, by=w)", TABLE | {"y": TABLE["w"] * slope + 0.01 * np.sin(np.arange(600.0) ** 2)})
    points = model.effects()[0].points
    assert {point.at["w"] for point in points} == {1}
    assert_allclose([p.estimate for p in points], [3 + np.sin(4 * p.at["x"]) for p in points], atol=0.02)


@pytest.mark.parametrize("term", ["s(x, by=g)", "te(x, z, k=c(10, 3), by=g)"])
@pytest.mark.parametrize("online", [{}, {"half_life": "auto"}])
def test_a_new_level_gets_a_strength_of_its_own_without_a_refit(term, online):
    """The other levels are straight, and it stays under a tenth of the rows."""
    model = fit(f"g + {term}", wiggly_in_b(5000, "ac"), online={"new_levels": "add"} | online)
    later = wiggly_in_b(400, "b", seed=1)
    for start, stop in [(0, 1), (1, 3), *((start, start + 50) for start in range(3, 400, 50))]:
        model = vicore.Model.from_bytes(model.update(later[start:stop]).to_bytes())
    model = vicore.Model.from_json(model.to_json())
    assert np.std(model.predict(later).mean - later["mean"].to_numpy()) < 0.15
    assert np.abs(np.diff(curves(model)["c"][:20], 2)).max() < 0.01


@pytest.mark.parametrize("terms", ["g + s(x, by=g)", "te(x, z)", "s(x) + ti(x, z) + s(z, by=x)"])
def test_a_stream_in_order_is_kept_beside_a_fresh_fit(terms):
    table = wiggly_in_b(2400, "abc").sort_by("x")
    table = table.set_column(4, "y", [np.random.default_rng(0).poisson(np.exp(table["mean"].to_numpy()))])
    model = at_the_end(fit(terms, table[:400], family="poisson"), table, 200, refits=True)
    apart, error = distance(model, fit(terms, table, family="poisson"), table)
    assert apart < 0.25
    assert error < 0.15


def test_an_import_whose_margins_do_not_fit_together_is_refused():
    document = json.loads(fit("te(x, z)").to_json())
    document["design"]["encoders"][0]["surface"].pop()
    with pytest.raises(vicore.Error, match="fit together"):
        vicore.Model.from_json(json.dumps(document))


@pytest.mark.parametrize("options", ["bs='cr'", "bs='tp', k=-1", "bs='ps', m=c(2, 2), fx=FALSE"])
def test_the_other_names_of_a_plain_smooth(options):
    assert fit(f"s(x, {options})").coef.tolist() == fit("s(x)").coef.tolist()


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ("s(x, z)", r"write te\(x, z\)"),
        ("s(x):s(z)", r"write te\(x, z\)"),
        ("s(x, g, bs='fs')", r"g \+ s\(x\):g"),
        ("s(x, bs='ts')", "shrinks a whole curve"),
        ("s(x, bs='circle')", "is not known"),
        ("s(x, fx=TRUE)", r"ns\(x, df=\)"),
        ("s(x, m=1)", "second derivative"),
        ("s(x, by=g, id=1)", "one strength"),
        ("s(x, upper=1)", 'need bs="cc"'),
        ("s(x, bs='cc', lower=1, upper=1)", "lower below upper"),
        ("s(x, bs='cc', lower=3)", "period empty"),
        ("s(x, bs='cc', shape='increasing')", "cannot have a shape"),
        ("s(x, by=g, shape='increasing')", "or have by="),
        ("s(x, by=g):w", "cannot be in an interaction"),
        ("s(x, by=s(z))", "not a curve"),
        ("te(x, x)", "same column twice"),
        ("te(x, z, k=c(3, 4, 5))", "needs one value, or 2"),
        ("te(x, z, k=c(2, 4))", "from 3 to 200"),
        ("te(x, z, w, k=200)", "Lower its k"),
        ("te(x, z, shape='increasing')", "no option 'shape'"),
    ],
)
def test_what_has_no_meaning_here_is_refused_with_the_reason(terms, said):
    with pytest.raises(vicore.Error, match=said) as refusal:
        fit(terms)
    assert refusal.value.code == "invalid_spec"
