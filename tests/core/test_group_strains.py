"""Groups on tables that strain the search for their spreads."""

import numpy as np
import pandas as pd
import pytest

import vicore
from tests.core.grouped import codes, gap, grouped, spreads


def levels(n_rows, n_levels, seed=0):
    """The generator, each row's level and x, and its level's effect at unit spread."""
    rng, g = np.random.default_rng(seed), np.arange(n_rows) % n_levels
    effects = rng.normal(size=n_levels)
    return rng, g, rng.normal(size=n_rows), ((effects - effects.mean()) / effects.std())[g]


def fitted(y, x, g, **spec):
    return vicore.fit({"y": y, "x": x, "g": g}, formula="y ~ x + (1 | g)", **spec)


def test_spreads_that_overshoot_together_do_not_end_at_zero():
    """The groups are nearly the same, so at first each group claims all of the variation."""
    rng, brood, _, u = levels(400, 100)
    table = {"y": rng.poisson(np.exp(1 + 1.5 * u)), "brood": brood, "site": np.minimum(brood, 97)}
    table["region"] = np.minimum(brood, 94)
    model = vicore.fit(table, formula="y ~ (1 | region) + (1 | site) + (1 | brood)", family="poisson")
    assert np.linalg.norm(spreads(model)) == pytest.approx(1.5, rel=0.1)


def test_one_mean_near_zero_does_not_hide_the_spread():
    rng, g, x, u = levels(400, 40)
    y = rng.poisson((5 + x + u) ** 2)
    for _ in range(5):
        # The last row has an event where the fit without groups has a mean of nearly zero.
        plain = vicore.fit({"y": y, "x": x}, formula="y ~ x", family="poisson", link="sqrt")
        x[-1], y[-1] = (0.002 - plain.coef[0]) / plain.coef[1], 1
    assert spreads(fitted(y, x, g, family="quasipoisson", link="sqrt")) == pytest.approx([1], abs=0.15)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_a_search_that_runs_away_is_not_taken_for_converged(seed):
    rng, g, x, u = levels(600, 60, seed)
    y = np.exp(1 + 0.3 * x + 2.5 * u) + rng.normal(size=600)
    with pytest.raises(vicore.Error, match='"mle"') as raised:
        fitted(y, x, g, link="log")
    assert raised.value.code == "not_converged"


def test_a_response_with_one_value_a_level_is_told():
    rng, g, x, u = levels(300, 30)
    assert "constant_in_levels" in codes(fitted(u, x, g))
    precise = fitted(1e3 * u + rng.normal(size=300), x, g)
    assert not codes(precise)
    assert spreads(precise) == pytest.approx([1e3], rel=0.03)


@pytest.mark.parametrize(
    ("spread", "estimator", "told"), [(0.3, "vi", False), (1.5, "vi", True), (1.5, "mle", False)]
)
def test_levels_that_vi_pools_beyond_their_intervals_are_told(spread, estimator, told):
    rng, g, x, u = levels(3000, 300)
    mean = np.exp(1 + 0.3 * x + spread * u)
    model = fitted(rng.gamma(2, mean / 2), x, g, family="gamma", link="log", estimator=estimator)
    found = model.predict({"x": x, "g": g})
    assert ("overpooled" in codes(model)) == told
    assert (np.mean((found.lower < mean) & (mean < found.upper)) < 0.9) == told


def test_theta_settles_with_under_two_rows_a_level():
    rng, g, x, u = levels(600, 400)
    y = rng.negative_binomial(3, 3 / (3 + np.exp(1 + 0.3 * x + 0.5 * u)))
    described = fitted(y, x, g, family="negative_binomial").describe()
    assert described.solver.iterations < 25
    assert described.diagnostics.dispersion == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("start", ["lowest", "constant"])
def test_a_stream_finds_its_slopes_spread_though_its_first_rows_hardly_vary(start):
    table = pd.DataFrame(grouped(n=800, n_levels=20))
    if start == "lowest":
        table = table.assign(x=np.where(table.index < 100, -1 + 1e-3 * table.z, table.x))
    else:
        table = table.assign(x=1e-6 * table.x * (table.index >= 100))
    formula = "y ~ x + (x | g)"
    streamed, fresh = vicore.fit(table[:100], formula=formula), vicore.fit(table, formula=formula)
    streamed = streamed.update(table[100:])
    assert spreads(streamed) == pytest.approx(spreads(fresh), rel=1e-3)
    assert streamed.predict(table).std_error == pytest.approx(fresh.predict(table).std_error, rel=0.3)


@pytest.mark.parametrize("half_life", [None, 300])
def test_a_group_that_outgrows_the_largest_takes_its_part(half_life):
    table = pd.DataFrame(grouped(n=900, n_levels=150)).sort_values("g")
    spec = {"formula": "y ~ x + (1 | f) + (1 | g) + (x || h)", "online": {"half_life": half_life}}
    limits = vicore.Limits(coefficients=30)
    first = vicore.fit(table[:80], **spec, limits=limits).update(table[80:85])
    assert [group.n_levels for group in first.describe().groups] == [3, 6, 7]
    streamed = first.update(table[85:], limits=limits)
    fresh = vicore.refit(streamed, table)
    assert gap(streamed, fresh, table) < 1e-3
    assert gap(vicore.Model.from_json(streamed.to_json()), streamed, table) == 0
    assert streamed.predict(table).std_error == pytest.approx(fresh.predict(table).std_error, rel=0.1)


def test_a_slope_that_another_determines_changes_nothing():
    table = grouped("log", n=500)
    once, twice = (
        vicore.fit(table, formula=f"y ~ x + ({slopes} | g)", family="poisson")
        for slopes in ("x", "x + I(2 * x)")
    )
    assert gap(twice, once, table) < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_levels_that_hop_on_and_off_a_cap_do_not_swing_the_spread(seed):
    rng, g, x, u = levels(200, 100, seed)
    y = rng.poisson(np.minimum(np.exp(1 + 0.3 * x + 0.6 * u), 6))
    model = fitted(y, x, g, family="poisson", link={"name": "clipped_exp", "upper": 6})
    assert spreads(model) == pytest.approx([0.5], abs=0.2)
