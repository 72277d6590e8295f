"""Tests of claims that have no variance, and tests on few clusters."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import vicore
from tests.core.oracle import notices

BY_SITE = {"name": "cluster", "column": "site"}


def claims(*pairs):
    return [{"coefficients": coefficients, "value": value} for coefficients, value in pairs]


def shares(seed, scale=1.0):
    random = np.random.default_rng(seed)
    a, b, c = random.normal(size=(3, 80))
    table = {"a": a, "b": b, "c": scale * c, "y": 0.6 * a + 0.4 * b + random.normal(size=80)}
    rule = {"coefficients": {"a": 1, "b": 1}, "lower": 1, "upper": 1}
    return vicore.fit(table, formula="y ~ a + b + c", constraints={"linear": [rule]})


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_what_a_constraint_imposes_is_not_tested(scale):
    for seed in range(8):
        model, imposed = shares(seed, scale), ({"a": 2, "b": 2}, 2)
        assert (model.test(claims(imposed)).df, model.test(claims(imposed)).p_value) == (0, None)
        joint = model.test(claims(imposed, ({"c": 1}, 0)))
        assert (joint.df, joint.p_value) == (1, pytest.approx(model.describe().coefficients[3].p_value))
        both = model.test(claims(({"a": 1}, 0.5), ({"b": 1}, 0.5)))
        assert both.statistic == pytest.approx((model.coef[1] - 0.5) ** 2 / model.covariance[1, 1])


@pytest.mark.parametrize("pairs", [[({"a": 1, "b": 1}, 1.01)], [({"a": 1}, 7), ({"b": 1}, 7)]])
def test_a_claim_against_a_constraint_is_refused(pairs):
    with pytest.raises(vicore.Error, match="a constraint holds it at another value"):
        shares(0).test(claims(*pairs))


def test_a_joint_test_keeps_both_parts_of_a_line_far_from_zero():
    random = np.random.default_rng(0)
    t, y = random.normal(size=50), 1 + random.normal(size=50)
    near, far = (vicore.fit({"t": t + origin, "y": y}, formula="y ~ t") for origin in (0, 1e8))
    nothing = claims(({"(Intercept)": 1}, 0), ({"t": 1}, 0))
    assert (far.test(nothing).df, far.test(nothing).statistic) == (
        2,
        pytest.approx(near.test(nothing).statistic, rel=1e-5),
    )


def test_a_term_with_a_part_that_has_no_variance_has_no_test():
    table = {"g": list("aaaabc"), "y": [1, 2, 4, 5, 53, -47]}
    model = vicore.fit(table, formula="y ~ g")
    assert (model.describe().terms[0].p_value, notices(model)) == (None, ["errors_too_small", "no_term_test"])
    assert vicore.fit(table, formula="y ~ g", covariance="model").describe().terms[0].p_value < 1e-9


def clustered(random, n_clusters, n_levels=4):
    site = np.arange(n_clusters * 24) % n_clusters
    g = random.integers(0, n_levels, len(site))
    return {
        "site": site,
        "g": g,
        "y": random.normal(size=n_clusters)[site] / 2 + random.normal(size=len(site)),
    }


def test_the_f_is_hotellings_and_a_coefficients_is_statsmodels_t():
    table = clustered(np.random.default_rng(0), 9)
    model = vicore.fit(table, formula="y ~ C(g)", covariance=BY_SITE)
    X = np.column_stack([np.ones(216), *(table["g"] == level for level in (1, 2, 3))])
    peer = sm.OLS(table["y"], X).fit(cov_type="cluster", cov_kwds={"groups": table["site"]}, use_t=True)
    # statsmodels has the further factor (n − 1)/(n − p).
    t, told = peer.tvalues * np.sqrt(215 / 212), model.describe()
    assert [c.p_value_f for c in told.coefficients] == pytest.approx(
        2 * stats.t.sf(np.abs(t), peer.df_resid_inference)
    )
    wald = peer.wald_test(np.eye(4)[1:], use_f=False, scalar=True).statistic * 215 / 212
    for test in (told.terms[0], model.test(claims(*(({name: 1}, 0) for name in model.names[1:])))):
        assert test.df_denominator == 6
        assert [test.p_value, test.p_value_f] == pytest.approx(
            [stats.chi2.sf(wald, 3), stats.f.sf(wald * 6 / 24, 3, 6)]
        )
    assert "Pr(>F)" in model.summary()
    assert f"{told.terms[0].p_value_f:.3g}" in model.summary()
    assert vicore.Model.from_json(model.to_json()).describe() == told


@pytest.mark.parametrize(("n_clusters", "quantile"), [(6, stats.t(5).ppf), (50, stats.norm.ppf)])
def test_every_interval_on_few_clusters_is_students(n_clusters, quantile):
    model = vicore.fit(clustered(np.random.default_rng(0), n_clusters), formula="y ~ g", covariance=BY_SITE)
    slope, table, row = (
        model.describe().coefficients[1],
        model.predict({"g": [2]}),
        model.predict_row({"g": 2}),
    )
    point = model.effects()[0].points[-1]
    margins = [
        (slope.upper - slope.estimate) / slope.std_error,
        *(table.upper - table.mean) / table.std_error,
        (row["upper"] - row["mean"]) / row["std_error"],
        (point.upper - point.lower) / 2 / (3 * slope.std_error),
    ]
    assert margins == pytest.approx([quantile(0.975)] * 4)


@pytest.mark.slow
@pytest.mark.parametrize("n_clusters", [6, 15])
def test_the_f_holds_its_level(n_clusters):
    random = np.random.default_rng(n_clusters)
    fits = (
        vicore.fit(clustered(random, n_clusters), formula="y ~ C(g)", covariance=BY_SITE) for _ in range(200)
    )
    tests = [model.describe().terms[0] for model in fits]
    assert 0.015 <= np.mean([test.p_value_f < 0.05 for test in tests]) <= 0.09
    assert np.mean([test.p_value < 0.05 for test in tests]) > 0.1


@pytest.mark.parametrize(
    ("n_clusters", "n_levels", "expected"),
    [
        (20, 2, ["few_clusters"]),
        (60, 3, []),
        (60, 25, ["few_clusters"]),
        (4, 6, ["few_clusters", "no_term_test"]),
    ],
)
def test_the_clusters_are_few_for_their_number_or_for_the_widest_term(n_clusters, n_levels, expected):
    table = clustered(np.random.default_rng(0), n_clusters, n_levels)
    assert notices(vicore.fit(table, formula="y ~ C(g)", covariance=BY_SITE)) == expected
    assert vicore.fit(table, formula="y ~ C(g)").describe().terms[0].p_value_f is None


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("own", [[4], [2, 2, 2]])
@pytest.mark.parametrize("formula", ["y ~ g", "y ~ 0 + g", "y ~ C(g, ref='c')"])
def test_a_level_with_no_residual_is_named(family, own, formula):
    table = {"g": [*"ab" * 200, *"c" * len(own)], "y": [*np.random.default_rng(0).poisson(3, 400), *own]}
    spec = {"formula": formula, "family": family}
    model = vicore.fit(table, **spec)
    assert model.predict({"g": ["c"]}).std_error == pytest.approx([0], abs=1e-6)
    notice = model.describe().notices[0]
    assert notice.code == "errors_too_small"
    assert ("g[b]" in notice.message) == ("ref" in formula)
    assert not notices(vicore.fit(table, **spec, covariance="model"))
    assert "errors_too_small" not in notices(model.update({"g": ["c"], "y": [3]}))


@pytest.mark.parametrize("lone", "am")
@pytest.mark.parametrize("rest", ["", "+ x", "+ I(x + 1e6) + I(2 * x)", "+ s(x)"])
@pytest.mark.parametrize("spec", [{}, {"family": "poisson"}, {"link": "softplus", "covariance": "HC3"}])
def test_a_prediction_that_rests_on_a_lone_row_is_flagged(lone, rest, spec):
    random = np.random.default_rng(0)
    table = {"g": [*"bz" * 200, lone], "x": random.normal(size=401), "y": [*random.poisson(3, 400), 4]}
    asked = [{"g": g, "x": 0.5} for g in ("b", lone, "z")]
    model = vicore.fit(table, formula=f"y ~ g {rest}", **spec)
    assert model.predict(asked).flags == [(), ("errors_too_small",), ()]
    assert [model.predict_row(row) is None for row in asked] == [False, True, False]
    assert model.update([{"g": lone, "x": 0, "y": 7}]).predict(asked).flags == [()] * 3
    trusting = vicore.fit(table, formula=f"y ~ g {rest}", **spec | {"covariance": "model"})
    assert trusting.predict(asked).flags == [()] * 3


def test_a_treatment_of_one_cluster_among_many_is_told():
    table = clustered(np.random.default_rng(0), 60)
    for treated, expected in ((1, ["few_clusters"]), (30, [])):
        rows = table | {"t": table["site"] < treated}
        assert notices(vicore.fit(rows, formula="y ~ t", covariance=BY_SITE)) == expected


def test_lags_that_span_the_rows_are_told():
    table = clustered(np.random.default_rng(0), 2)
    short, long = (vicore.fit(table, formula="y ~ g", covariance={"name": "HAC", "lags": n}) for n in (3, 47))
    assert (notices(short), notices(long)) == ([], ["many_lags"])
