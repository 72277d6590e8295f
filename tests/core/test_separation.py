"""Rows that run away are named, and under "shrink" get half an event while the others keep their fit."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import special

import vicore
from tests.core.oracle import LINKS, errors, notices, simulate

SHRINK = {"separation": "shrink"}
#: A link, and a response that it cannot give a whole level.
UNREACHABLE = [
    *((name, 0) for name in ("log", "logit", "probit", "cloglog", "cauchit", "softplus", "gmm_cdf")),
    *((name, 1) for name in ("logit", "probit", "cloglog", "cauchit")),
    ("neg_log", 0),
    ("inverse", 0),
    ("clipped_exp", 0),
    ("clipped_exp", 7),
    ("gmm_cdf", 5),
]


def stuck(name="log", value=0, level="p", n=400):
    """The reference level, unless another is named, has one response throughout."""
    table, spec, _, _ = simulate(name, n)
    own = table["g"] == level
    family = "exponential" if name == "inverse" else spec["family"]
    return table | {"y": np.where(own, value, table["y"])}, spec | {"family": family}, own


def take(table, chosen):
    return {name: values[chosen] for name, values in table.items()}


def told(model):
    return next(notice.message for notice in model.describe().notices if notice.code == "separated")


def refusal(table, **spec):
    with pytest.raises(vicore.Error) as raised:
        vicore.fit(table, **spec)
    assert raised.value.code == "no_solution"
    return raised.value.detail


def assert_alike(one, other, table, rtol=1e-5):
    ours, theirs = one.predict(table), other.predict(table)
    np.testing.assert_allclose(ours.mean, theirs.mean, rtol=rtol, atol=1e-9)
    np.testing.assert_allclose(ours.std_error, theirs.std_error, rtol=rtol, atol=1e-9)


# A likelihood is level on a flat part, and so has a maximum there.
@pytest.mark.parametrize(
    ("name", "value", "estimator"),
    [(*case, by) for case in UNREACHABLE for by in ("vi", "mle") if (case[0], by) != ("clipped_exp", "mle")],
)
def test_a_level_gets_half_an_event_and_the_others_keep_their_fit(name, value, estimator):
    table, spec, own = stuck(name, value)
    spec |= {"estimator": estimator}
    detail = refusal(table, **spec)
    assert "'g' is 'p'" in detail
    assert '"separation": "shrink"' in detail
    model = vicore.fit(table, **spec, **SHRINK)
    assert "'g' is 'p'" in told(model)
    assert_alike(model, vicore.fit(take(table, ~own), **spec), take(table, ~own))
    with np.errstate(over="ignore"):
        limit = LINKS[name][2](np.array([1e-300 if name == "inverse" else -1e300, 1e300]))
    gap = np.abs(model.predict(take(table, own)).mean - np.clip(value, *sorted(limit))).sum()
    assert 0.45 < gap < 0.501
    moved = vicore.fit(table, **spec | {"formula": "y ~ a + b + C(g, ref='r')"}, **SHRINK)
    assert_alike(model, moved, table)


COVARIANCES = [
    "HC0",
    "HC1",
    "HC2",
    "HC3",
    "model",
    {"name": "cluster", "column": "site"},
    {"name": "HAC", "lags": 3},
]


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_half_an_event_has_the_error_of_a_poisson_count(covariance):
    random = np.random.default_rng(3)
    g, days = np.repeat(["new", "old", "older"], [8, 200, 200]), random.uniform(1, 9, 408)
    table = {
        "g": g,
        "days": days,
        "y": random.poisson(0.3 * days) * (g != "new"),
        "site": np.arange(408) % 40,
    }
    model = vicore.fit(
        table, formula="y ~ g", family="poisson", exposure="days", covariance=covariance, **SHRINK
    )
    assert np.exp(model.coef[0]) * days[:8].sum() == pytest.approx(0.5)
    assert errors(model)[0] == pytest.approx(1 / np.sqrt(0.5), rel=0.01)


@pytest.mark.parametrize("tied", [False, True])
def test_separation_on_a_number_is_firths_estimate(tied):
    x = np.r_[np.linspace(-3, -0.4, 9), np.linspace(0.2, 2, 6), [0, 0, 0] * tied]
    y = np.r_[np.zeros(9), np.ones(6), [0, 1, 1] * tied]
    assert "'x'" in refusal({"x": x, "y": y}, formula="y ~ x", family="binomial")
    model = vicore.fit({"x": x, "y": y}, formula="y ~ x", family="binomial", **SHRINK)
    # With ties at zero, those rows fix the intercept, and only the slope is left to shrink.
    X = np.column_stack([np.ones(len(x)), x])
    free, p = X[:, int(tied) :], special.expit(X @ model.coef)
    leverage = p * (1 - p) * (free @ np.linalg.inv(free.T * (p * (1 - p)) @ free) * free).sum(axis=1)
    np.testing.assert_allclose(free.T @ (y - p + leverage * (0.5 - p)), 0, atol=1e-4)
    assert not tied or model.coef[0] == pytest.approx(np.log(2))
    assert errors(model)[1] > 0.4 * model.coef[1]


def test_several_levels_and_a_cell_at_once():
    a, b = np.repeat(list("pqrs"), 60), np.tile(list("uv"), 120)
    n = np.tile([3, 5, 8], 80)
    y = np.random.default_rng(0).binomial(n, 0.4)
    y = np.select([a == "p", a == "s", (a == "q") & (b == "v")], [0, n, 0], y)
    table, spec = (
        {"a": a, "b": b, "n": n, "y": y},
        {"formula": "y ~ a * b", "family": "binomial", "trials": "n"},
    )
    model = vicore.fit(table, **spec, **SHRINK)
    for words in (told(model), refusal(table, **spec)):
        assert "where 'a' is 'p', or 'a' is 's', or 'a' is 'q' and 'b' is 'v' are" in words
    for level, side in (("p", "u"), ("q", "u"), ("q", "v"), ("s", "v")):
        cell = (a == level) & (b == side)
        events, trials = y[cell].sum(), n[cell].sum()
        expected = events / trials if 0 < events < trials else (events + 0.5) / (trials + 1)
        assert model.predict(take(table, cell)).mean[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "fields", [{}, {"penalty": {"l2": "cv"}}, {"penalty": {"l1": 0.1}}, {"family": "negative_binomial"}]
)
def test_no_events_at_all(fields):
    table = {"x": np.linspace(0, 1, 50), "y": np.zeros(50)}
    spec = {"formula": "y ~ x" if "penalty" in fields else "y ~ 1", "family": "poisson"} | fields
    model = vicore.fit(table, **spec, **SHRINK)
    assert "all rows" in told(model)
    np.testing.assert_allclose(model.predict(table).mean, 0.01)
    assert errors(model)[0] > 1.4


@pytest.mark.parametrize(
    "fields",
    [
        {"formula": "y ~ s(a) + g"},
        {"formula": "y ~ s(a, shape='decreasing') + g"},
        {"formula": "y ~ g + s(a):g"},
        {"formula": "y ~ a * g + I(2 * a)"},
        {"constraints": {"bounds": {"a": [None, 0.2], "g[q]": [0, None]}}},
        {"constraints": {"linear": [{"coefficients": {"g[q]": 1, "g[r]": -1}, "lower": 0, "upper": 0}]}},
        {"family": "negative_binomial", "estimator": "mle"},
        {"family": "tweedie"},
        {"family": "gaussian", "estimator": "mle"},
        {"solver": "fixed_point"},
    ],
)
def test_with_other_options_the_others_keep_their_fit(fields):
    table, spec, own = stuck()
    table["y"] = table["y"] * np.resize([0, 1, 2], len(own))
    model, others = vicore.fit(table, **spec | fields, **SHRINK), take(table, ~own)
    assert "'g' is 'p'" in told(model)
    if "constraints" in fields:
        formula = "y ~ a + b" + " + g" * ("bounds" in fields["constraints"])
        bounds = {"bounds": {"a": [None, 0.2]}} if "g" in formula else {}
        alone = vicore.fit(others, **spec | {"formula": formula}, constraints=bounds)
    else:
        alone = vicore.fit(others, **spec | fields)
    smooth = "s(" in fields.get("formula", "")
    np.testing.assert_allclose(
        model.predict(others).mean, alone.predict(others).mean, rtol=0.05 if smooth else 1e-4
    )
    shrunk = model.predict(take(table, own))
    assert shrunk.mean.mean() < 0.15
    assert (shrunk.upper > 5 * shrunk.mean).all()


def test_copies_are_repeated_rows_and_units_change_nothing():
    table, spec, _ = stuck("logit", 1, n=90)
    spec |= {"formula": "y ~ a * g"} | SHRINK
    copies = np.resize([1, 4, 2], 90)
    repeated = vicore.fit(take(table, np.repeat(np.arange(90), copies)), **spec)
    assert_alike(
        vicore.fit(table | {"w": copies}, **spec, weights="w", weight_type="frequency"), repeated, table
    )
    light, heavy = (vicore.fit(table | {"w": copies * unit}, **spec, weights="w") for unit in (1e-6, 1e6))
    assert_alike(light, heavy, table)

    table, spec, _ = stuck()
    euros, cents = (
        vicore.fit(table | {"y": unit * table["y"]}, **spec | {"family": "tweedie"}, **SHRINK)
        for unit in (1, 100)
    )
    np.testing.assert_allclose(cents.predict(table).upper, 100 * euros.predict(table).upper, rtol=1e-5)


@pytest.mark.parametrize("name", LINKS)
def test_where_there_is_a_root_nothing_changes(name):
    table, spec, _, _ = simulate(name)
    plain, shrunk = vicore.fit(table, **spec), vicore.fit(table, **spec, **SHRINK)
    np.testing.assert_array_equal(shrunk.covariance, plain.covariance)
    np.testing.assert_array_equal(shrunk.coef, plain.coef)
    assert notices(shrunk) == notices(plain)


def test_an_event_of_next_to_no_weight_does_not_pass_for_a_root():
    table, spec, own = stuck(level="r")
    weights, row = np.ones(len(own)), np.argmax(own)
    table["y"][row], weights[row] = 1, 1e-12
    model = vicore.fit(table | {"w": weights}, **spec, weights="w", **SHRINK)
    assert -8 < model.coef[4] < -4
    assert errors(model)[4] > 1.4


def test_a_stream_goes_on_from_a_shrunk_level():
    table, spec, _ = stuck(level="r", n=60)
    later, _, _, _ = simulate("log", 1500, seed=1)
    model = vicore.fit(table, **spec, **SHRINK)
    for start in range(0, 1500, 100):
        model = model.update(take(later, slice(start, start + 100)))
    fresh = vicore.fit({name: np.r_[table[name], later[name]] for name in table}, **spec)
    assert abs(model.coef[4] - fresh.coef[4]) < errors(fresh)[4]
    assert errors(model)[4] == pytest.approx(errors(fresh)[4], rel=0.1)


def test_a_large_table_and_files_agree(tmp_path):
    table, spec, own = stuck(n=60_000)
    pq.write_table(pa.table(take(table, np.argsort(own))), tmp_path / "rows.parquet", row_group_size=9000)
    model = vicore.fit(table, **spec, **SHRINK)
    files = vicore.fit(vicore.ParquetFiles([tmp_path / "rows.parquet"], memory_budget=1), **spec, **SHRINK)
    assert_alike(vicore.Model.from_json(files.to_json()), model, take(table, slice(100)))
    assert model.predict(take(table, own)).mean.sum() == pytest.approx(0.5)


@pytest.mark.slow
@pytest.mark.parametrize("fields", [{}, {"formula": "y ~ s(a) * g", "covariance": "HC3"}])
def test_dask_agrees(fields):
    import dask.dataframe as dd
    from distributed import Client

    table, spec, own = stuck()
    rows = pa.table(take(table, np.argsort(own))).to_pandas()
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"):
        spread = vicore.fit(dd.from_pandas(rows, npartitions=5), **spec | fields, **SHRINK)
    assert_alike(spread, vicore.fit(table, **spec | fields, **SHRINK), table, rtol=1e-3)


@pytest.mark.parametrize("family", ["poisson", "quasipoisson"])
@pytest.mark.parametrize("covariance", ["HC0", "model"])
def test_rates_under_variance_weights_are_counts_with_an_exposure(family, covariance):
    table, spec, _ = stuck()
    table["days"] = np.resize([1.0, 7, 30], 400)
    table["y"] = table["y"] * table["days"]
    spec |= {"family": family, "covariance": covariance} | SHRINK
    counts = vicore.fit(table, **spec, exposure="days")
    rates = vicore.fit(
        table | {"y": table["y"] / table["days"]}, **spec, weights="days", weight_type="variance"
    )
    np.testing.assert_allclose([rates.coef, errors(rates)], [counts.coef, errors(counts)], rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_levels_own_curve_is_shrunk_alike_under_any_reference(seed):
    random = np.random.default_rng(seed)
    g = random.choice(list("abcde"), 300, p=[0.04, 0.4, 0.3, 0.2, 0.06])
    table = {"g": g, "x": random.uniform(size=300), "y": random.poisson(1.6, 300) * (g != "e")}
    for level in "ae":
        formula = f"y ~ C(g, ref='{level}') + s(x):C(g, ref='{level}')"
        model = vicore.fit(table, formula=formula, family="poisson", **SHRINK)
        assert model.predict(take(table, g == "e")).mean.sum() == pytest.approx(1)


def test_a_shrunk_level_with_a_slope_stays_off_the_pole_of_the_inverse_link():
    table, spec, own = stuck("inverse", n=60)
    for level in "pqr":
        model = vicore.fit(table, **spec | {"formula": f"y ~ a * C(g, ref='{level}')"}, **SHRINK)
        assert 0 < model.predict(take(table, own)).mean.sum() < 1.01
