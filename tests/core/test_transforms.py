"""What a formula's functions freeze, drop and refuse, where no peer gives the answer."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vicore
from vicore.numerics import selection


def draw(n, seed, shift=0.0):
    random = np.random.default_rng(seed)
    x, z, size = random.gamma(3, size=n) + shift, random.normal(size=n), random.integers(5, 20, n)
    columns = {"x": x, "z": z, "n": size, "g": random.choice(list("abc"), n), "flag": random.random(n) < 0.5}
    return pd.DataFrame(
        columns | {"y": np.log(x) + z + random.normal(size=n), "s": random.binomial(size, 0.4)}
    )


ROWS = draw(300, 0)


def fit(formula, table=ROWS, **fields):
    return vicore.fit(table, formula=formula, **fields)


def codes(model):
    return [notice.code for notice in model.describe().notices]


def refusal(call, *arguments, **fields):
    with pytest.raises(vicore.Error) as caught:
        call(*arguments, **fields)
    return caught.value


def test_a_statistic_is_frozen_at_any_depth_and_a_refit_takes_it_anew():
    later = draw(200, 1, shift=2)
    both = pd.concat([ROWS, later], ignore_index=True)
    streamed = fit("y ~ I(scale(log(x))^2) + offset(scale(z))").update(later)
    log = np.log(ROWS.x)
    by_hand = both.assign(u=((np.log(both.x) - log.mean()) / log.std()) ** 2)
    wanted = fit("y ~ u", by_hand.assign(o=(both.z - ROWS.z.mean()) / ROWS.z.std()), offset="o")
    assert_allclose(streamed.coef, wanted.coef, rtol=1e-9)
    assert_allclose(vicore.refit(streamed, both).coef, fit(streamed.spec.formula, both).coef, rtol=1e-9)


@pytest.mark.parametrize(
    "term", ["scale(x)", "poly(x, 3)", "ns(x, 4)", "cut(x, quantile(x), include.lowest=T)"]
)
def test_frequency_weights_are_copies_and_a_zero_counts_nowhere(term):
    table = ROWS.assign(w=np.arange(len(ROWS)) % 3)
    weighted = fit(
        f"y ~ {term}", table.assign(x=table.x + 99 * (table.w == 0)), weights="w", weight_type="frequency"
    )
    assert_allclose(weighted.coef, fit(f"y ~ {term}", table.loc[table.index.repeat(table.w)]).coef, rtol=1e-8)


def test_quantiles_are_exact_when_the_values_outnumber_the_bins(monkeypatch, tmp_path):
    monkeypatch.setattr(selection, "_MOST_BINS", 32)
    table = draw(3000, 2).assign(x=lambda t: np.r_[t.x[:2000] - 3, np.zeros(300), 1e6 + t.z[:700] * 1e-6])
    table.sort_values("x").to_parquet(tmp_path / "rows.parquet", row_group_size=700)
    model = fit(
        "y ~ bs(x, df=6, degree=1)", vicore.ParquetFiles([tmp_path / "rows.parquet"], memory_budget=1)
    )
    knots = json.loads(model.to_json())["design"]["encoders"][0]["knots"]
    assert_allclose(knots, np.quantile(table.x, np.linspace(0, 1, 7)), rtol=1e-15)


def test_poly_is_orthonormal_far_from_zero():
    table = ROWS.assign(x=ROWS.x + 1e7)
    assert_allclose(fit("y ~ poly(x, 8)", table).coef, fit("y ~ poly(x, 8)").coef, atol=1e-6)
    variances = np.diag(fit("y ~ poly(x, 8)", table, covariance="model").covariance)[1:]
    assert_allclose(variances, variances[0], rtol=1e-6)


@pytest.mark.parametrize("term", ["bs(x, df=8)", "ns(x, df=6)", "poly(x, 6)"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_basis_copes_with_heavy_ties_and_flags_extrapolation(term, sign):
    table = ROWS.assign(x=sign * np.maximum(ROWS.x.round().clip(upper=8) - 4, 0))
    model = fit(f"y ~ {term}", table)
    assert "basis_reduced" in codes(model)
    assert np.isfinite(model.coef).all()
    assert model.predict({"x": [0, 4 * sign, 5 * sign]}).flags == [(), (), ("extrapolated",)]


def test_cut_orders_its_levels_by_value_as_they_come():
    model = fit("y ~ cut(n, c(0, 8, 10, 100))", ROWS[ROWS.n != 9].query("n != 10"))
    assert refusal(model.predict, {"n": [9]}).code == refusal(model.update, ROWS).code == "unknown_level"
    grown = model.with_online(new_levels="add").update(ROWS)
    assert [name[24:] for name in grown.names[1:]] == ["[(8,10]]", "[(10,100]]"]


def test_cut_tells_a_row_outside_its_breaks_from_a_missing_one():
    table = ROWS.assign(x=ROWS.x.where(ROWS.index != 5))
    model, n_outside = fit("y ~ cut(x, c(1, 3, 6))", table), int(((table.x <= 1) | (table.x > 6)).sum())
    notices = {notice.code: notice.message for notice in model.describe().notices}
    assert notices["rows_dropped"].startswith("1 row")
    assert notices["rows_outside"].startswith(f"{n_outside} rows")
    assert model.n_obs == len(table) - 1 - n_outside
    assert model.update(table).last_update.n_dropped == 1 + n_outside
    new = {"x": [2, None, 7]}
    assert model.predict_row({"x": 4})["mean"] == pytest.approx(model.coef.sum())
    assert model.predict_row({"x": 7}) is None
    assert "Row 3: The value lies outside" in refusal(model.predict, new).detail
    assert model.predict(new, unknown="null").flags == [(), ("missing",), ("unknown_level",)]
    assert "outside" in refusal(fit, "y ~ cut(x, c(1, 3, 6))", missing="error").detail


def test_a_comparison_with_a_missing_value_is_missing():
    model = fit("y ~ I(x > 2) + I(g != 'a') + I(n %in% 5:9)")
    new = {"x": [None, 1, 1, 1], "g": ["a", None, "a", "unheard of"], "n": [5, 5, None, 5]}
    assert model.predict(new).flags == [("missing",)] * 3 + [()]


@pytest.mark.parametrize(
    "term", ["ifelse(z > -1, log(z), 0)", "I(log(z) > 0)", "cut(log(z), 3)", "scale(log(z))"]
)
def test_a_value_that_does_not_exist_is_a_fault_and_not_a_gap(term):
    error = refusal(fit, f"y ~ {term}")
    assert (error.code, error.faults[0].column) == ("invalid_data", "z")
    assert ROWS.z[error.faults[0].row - 1] < 0


def test_a_word_compares_alike_as_text_and_as_a_boolean():
    worded = ROWS.assign(flag=ROWS.flag.map({True: "Yes", False: "No"}))
    for table in (ROWS, worded):
        for term in ("I(flag == 'yes')", "I(flag == TRUE)", "I(!!flag)", "ifelse(flag, 1, 0)"):
            assert_allclose(fit(f"y ~ {term}", table).coef, fit("y ~ flag").coef)
        assert_allclose(fit("y ~ flag/x", table).coef, fit("y ~ C(flag) + C(flag):x").coef)


def test_a_code_sent_as_a_number_equals_its_text():
    model = fit("y ~ I(g == '01')", ROWS.assign(g=ROWS.g.replace("a", "01")))
    assert_allclose(model.predict({"g": [1, 2]}).mean, model.predict({"g": ["01", "b"]}).mean)


def test_a_condition_that_has_not_yet_held_is_learnt_when_it_does():
    model = fit("y ~ I(x > 4)", ROWS[ROWS.x <= 4])
    assert model.predict({"x": [5]}).flags == [("not_identified",)]
    assert_allclose(model.update(ROWS[ROWS.x > 4]).coef, fit("y ~ I(x > 4)").coef)


def test_a_column_named_like_a_constant_is_that_column():
    for name in ("pi", "PI"):
        assert_allclose(fit("y ~ I(x * pi)", ROWS.assign(**{name: ROWS.z})).coef, fit("y ~ x:z").coef)
    assert_allclose(fit("y ~ sin(x * pi)", ROWS.assign(PI=ROWS.z)).coef, fit("y ~ sin(x * np.pi)").coef)
    assert fit("y ~ offset + cut", ROWS.assign(offset=ROWS.x, cut=ROWS.z)).names[1:] == ["offset", "cut"]


def test_an_offset_adds_to_the_specs_but_may_not_repeat_it():
    model = fit("s ~ offset(log(n)) + .", ROWS[["s", "n", "x", "z"]], family="poisson", offset="z")
    assert model.names == ["(Intercept)", "x"]
    row = {"n": 7, "x": 1, "z": 0.5}
    for found in (model.predict_row(row), model.predict([row]).rows()[0]):
        assert found["linear"] == pytest.approx(model.coef.sum() + np.log(7) + 0.5)
    assert (
        "twice" in refusal(vicore.empty, formula="s ~ offset(log(n))", family="poisson", exposure="n").detail
    )


@pytest.mark.parametrize("failures", ["n - s", "f"])
def test_cbind_is_successes_in_trials(failures):
    table = ROWS.assign(f=ROWS.n - ROWS.s)
    model = fit(f"cbind(s, {failures}) ~ z", table[:200], family="binomial").update(table[200:])
    wanted = fit("s ~ z", table[:200], family="binomial", trials="n").update(table[200:])
    assert_allclose(model.covariance, wanted.covariance)
    assert model.evaluate(table).deviance == pytest.approx(wanted.evaluate(table).deviance)
    for new in (table, table[["z"]]):
        ours, theirs = (each.predict(new, interval="prediction") for each in (model, wanted))
        assert_allclose([ours.mean, ours.upper], [theirs.mean, theirs.upper])
    assert "trials" in refusal(model.update, table.assign(f=-1, n=table.s - 1)).detail


@pytest.mark.parametrize(
    "formula",
    [
        "scale(y) ~ poly(scale(x), 2)",
        "y ~ cut(z, 3) + ns(x, 3)",
        "y ~ ifelse(z > 0, scale(x), 0) + I(g == 'a')",
    ],
)
def test_an_empty_model_freezes_on_the_rows_that_it_gathered(formula):
    model = vicore.empty(formula=formula, online={"warmup": 60})
    for start, stop in ((0, 1), (1, 2), (2, 30), (30, 80)):
        assert model.status == "warming"
        model = vicore.Model.from_bytes(model.update(ROWS[start:stop]).to_bytes())
    assert_allclose(model.update(ROWS[80:]).coef, fit(formula, ROWS[:80]).update(ROWS[80:]).coef)


def test_an_empty_model_refuses_a_row_that_could_never_be_used():
    model = vicore.empty(formula="y ~ scale(log(x))").update(ROWS[:2])
    assert refusal(model.update, {"y": [1], "x": [0]}).code == "invalid_data"


def test_knots_beyond_the_first_rows_keep_their_columns():
    formula = "y ~ bs(x, knots=c(2, 5), degree=1)"
    streamed = fit(formula, ROWS[ROWS.x < 4]).update(ROWS[ROWS.x >= 4])
    assert_allclose(streamed.predict(ROWS).mean, fit(formula).predict(ROWS).mean)


PARTS = {
    "year": lambda t: t.year,
    "quarter": lambda t: (t.month + 2) // 3,
    "month": lambda t: t.month,
    "day": lambda t: t.day,
    "yday": lambda t: t.timetuple().tm_yday,
    "weekday": datetime.isoweekday,
    "hour": lambda t: t.hour,
    "minute": lambda t: t.minute,
}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("form", [lambda t: t, datetime.isoformat], ids=["objects", "text"])
def test_a_date_part_is_read_from_the_clock_as_written(part, form):
    zones = [timezone(timedelta(hours=hours)) for hours in (-11, 0, 1, 5.5)]
    times = [
        datetime(1967, 12, 31, 23, tzinfo=zones[i % 4]) + i * timedelta(days=6.3, minutes=20)
        for i in ROWS.index
    ]
    table = {"t": list(map(form, times)), "y": ROWS.y, "own": list(map(PARTS[part], times))}
    model = fit(f"y ~ {part}(t)", table)
    assert_allclose(model.coef, fit("y ~ own", table).coef, rtol=1e-9)
    assert model.predict_row({"t": table["t"][3]})["mean"] == pytest.approx(model.predict(table).mean[3])
    assert model.predict({"t": [None]}).flags == [("missing",)]
    assert model.effects()[0].inputs == (f"{part}(t)",)


def test_dates_compare_with_text_and_subtract():
    days = pd.date_range("2024-01-01", periods=len(ROWS))
    wanted = fit("y ~ I(i >= 60) + i", ROWS.assign(i=ROWS.index))
    for column in (days, days.strftime("%Y-%m-%d")):
        model = fit("y ~ I(d >= '2024-03-01') + I(d - as.Date('2024-01-01'))", ROWS.assign(d=column))
        assert_allclose(model.coef, wanted.coef)
    assert "2024-03-31" in refusal(fit, "y ~ I(d > '1/3/2024')", ROWS.assign(d=days)).detail


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ x/z", "I(a/b)"),
        ("y ~ 1/x", "I(a/b)"),
        ("y ~ log(x)/2", "I(a/b)"),
        ("y ~ (x - z)^2", "I(x^2)"),
        ("y ~ x**2", "I(x^2)"),
        ("y ~ (x > 0)", "inside a call"),
        ("y ~ I(0 < x < 5)", "do not chain"),
        ("y ~ I(x = 5)", "no column"),
        ("y ~ I(x == NA)", "is.na"),
        ("y ~ I(x == 'five')", "holds numbers"),
        ("y ~ sqr(x)", "nearest is sqrt()"),
        ("y ~ rcs(x, 4)", "ns(x, df=4)"),
        ("y ~ I(x - x.mean())", "mean(x)"),
        ("y ~ max(x, 0)", "pmax"),
        ("y ~ C(g, Sum)", "same values"),
        ("y ~ factor(g, labels=c('p', 'q', 'r'))", "needs levels"),
        ("y ~ s(cut(x, 3))", "needs a number"),
        ("y ~ hour(x)", "needs dates"),
        ("y ~ cut(x, 1 + cut(z, 3))", "column 'z'"),
        ("y ~ cut(x)", "needs breaks"),
        ("y ~ cut(n, quantile(n, 0:50/50))", "twice"),
        ("y ~ cut(x, 0:1e9)", "1,000 values"),
        ("y ~ poly(x, mean(n))", "one column"),
        ("y ~ poly(x, degree=max(n))", "Only breaks and knots"),
        ("y ~ poly(I(x * 1e20), 5, raw=TRUE)", "overflow"),
        ("y ~ scale(0 * x)", "no spread"),
        ("y ~ " + "scale(" * 9 + "x" + ")" * 9, "nest deeper"),
        ("y ~ I(" + "x | x & x < x + x * x %% (" * 200 + "x" + ")" * 201, "nests deeper"),
        ("y ~ x * offset(z)", "only be added"),
        ("y ~ x - offset(z)", "offset(-x)"),
        ("cbind(s, n - s) ~ x", "binomial"),
    ],
    ids=lambda text: text[:30],
)
def test_a_refusal_names_the_cure(formula, words):
    assert words in refusal(fit, formula, limits=vicore.Limits(formula_depth=100)).detail


@pytest.mark.parametrize("width", [13, 600, 5000])
def test_a_high_power_of_a_wide_table_is_refused_before_it_is_expanded(width):
    table = {f"x{i}": [0.0, 1.0] for i in range(width)} | {"y": [0, 1]}
    assert "limit of 2,000" in refusal(fit, "y ~ .^9", table).detail
