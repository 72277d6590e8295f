"""Streams in their own order, kept beside a fresh fit as the service keeps them, or called stale."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import special

import vicore
from benchmarks.accuracy.keeping import at_the_end, distance, kept
from tests.core.oracle import LINKS, errors, notices
from vicore.model import upkeep


def stream(table, first, batch, refits=False, **spec):
    return at_the_end(vicore.fit(table[:first], **spec), table, batch, refits=refits)


def gap(model, table):
    return distance(model, vicore.refit(model, table), table)


def trending(name, n=5000):
    """The formula "y ~ t + x + g" is not quite right for it, so the estimate travels."""
    (link, family, h), random = LINKS[name], np.random.default_rng(1)
    t, x = np.linspace(-1.5, 1.5, n) + random.normal(0, 0.2, n), random.normal(0, 0.6, n)
    g = random.choice(list("abc"), n, p=[0.7, 0.27, 0.03])
    mean = h((3 if name == "inverse" else 0.5) + 0.5 * t + 0.4 * x + 0.3 * (g == "b") - 0.25 * t * t)
    y = {
        "gaussian": lambda: random.normal(mean, 0.5),
        "poisson": lambda: random.poisson(mean),
        "binomial": lambda: random.binomial(1, mean),
    }.get(family, lambda: random.exponential(mean))()
    spec = {"formula": "y ~ t + x + g", "family": family, "link": link, "separation": "shrink"}
    return pa.table({"t": t, "x": x, "g": g, "w": random.integers(1, 4, n), "y": 1.0 * y}), spec


@pytest.mark.parametrize(
    ("name", "estimator"),
    [
        *((name, "vi") for name in LINKS if name != "sine"),
        *((name, "mle") for name in ("cloglog", "softplus", "gmm_cdf", "neg_log")),
    ],
)
def test_an_ordered_stream_stays_beside_a_fresh_fit(name, estimator):
    table, spec = trending(name)
    apart, error = gap(stream(table, 600, 200, refits=True, **spec, estimator=estimator), table)
    assert apart < 0.25
    assert error < 0.15


@pytest.mark.parametrize(
    "fields",
    [
        {"weights": "w"},
        {"weights": "w", "weight_type": "frequency", "covariance": "HC3"},
        {"weights": "w", "weight_type": "variance", "family": "quasipoisson", "covariance": "model"},
        {"exposure": "w", "penalty": {"l1": 0.01}, "constraints": {"bounds": {"x": [None, 0.3]}}},
        {"covariance": {"name": "HAC", "lags": 10}},
        {"online": {"half_life": 60}},
        {"online": {"half_life": 900}, "family": "negative_binomial", "estimator": "mle"},
        {"solver": "fixed_point"},
    ],
    ids=str,
)
def test_and_does_so_with_options_in_combination(fields):
    table, spec = trending("log")
    apart, error = gap(stream(table, 600, 200, refits=True, **spec | fields), table)
    assert apart < 0.25
    assert error < 0.15


@pytest.mark.parametrize("formula", ["y ~ s(t) + x", "y ~ legendre(t) + g", "y ~ g + s(t, k=5):g"])
def test_a_smooth_follows_a_trend_out_of_its_range_or_says_that_it_has_not(formula):
    table, spec = trending("log")
    assert gap(stream(table, 600, 200, refits=True, **spec | {"formula": formula}), table)[0] < 0.75
    left = stream(table, 600, 200, **spec | {"formula": formula}).describe()
    assert any(n.code == "stale" and "outside the range" in n.message for n in left.notices)


@pytest.mark.parametrize("refit", ["auto", "never"])
def test_without_rows_the_staleness_is_about_the_distance_and_earns_a_notice(refit):
    table, spec = trending("log")
    model = stream(table, 600, 200, **spec, online={"refit": refit})
    apart = gap(model, table)[0]
    assert apart > 1
    assert apart / 3 < model.describe().diagnostics.staleness < 5 * apart
    assert "stale" in notices(vicore.Model.from_json(model.to_json()))
    assert "stale" in [notice.code for notice in model.last_update.notices]
    assert vicore.refit(model, table).describe().diagnostics.staleness == 0
    assert bool(upkeep.refits_due(model)) == (refit == "auto")


def test_a_linear_score_and_a_shuffled_stream_are_not_stale():
    table, spec = trending("identity")
    assert stream(table, 600, 200, **spec).describe().diagnostics.staleness == 0
    table, spec = trending("log")
    shuffled = table.take(np.random.default_rng(0).permutation(len(table)))
    assert notices(stream(shuffled, 1000, 200, **spec)) == []


def test_one_mistyped_value_does_not_pin_a_slope():
    random = np.random.default_rng(3)
    x = random.normal(size=12_000)
    y = random.binomial(1, special.expit(0.6 * x))
    x[900], y[900] = 250, 0
    table, spec = pa.table({"x": x, "y": y}), {"formula": "y ~ x", "family": "binomial"}
    assert gap(stream(table, 500, 250, refits=True, **spec), table)[0] < 0.25
    assert "stale" in notices(stream(table, 500, 250, **spec))


def test_a_rare_level_gets_its_whole_error():
    random = np.random.default_rng(0)
    g = np.where((np.arange(3000) % 200 == 0) & (np.arange(3000) > 1600), "a rare one", "usual")
    table = pa.table({"g": g, "y": random.normal(size=3000)})
    model = stream(table, 1600, 100, refits=True, formula="y ~ g", online={"new_levels": "add"})
    assert model.names == ["(Intercept)", "g[a rare one]"]
    assert errors(model)[1] == pytest.approx(errors(vicore.fit(table, formula="y ~ g"))[1], rel=0.1)


def test_a_level_that_a_half_life_has_forgotten_keeps_its_name_and_a_wide_interval():
    table, spec = trending("log", 9000)
    table = table.set_column(
        2, "g", pa.array(np.where(np.arange(9000) < 500, "early", table["g"].to_numpy()))
    )
    model = stream(table, 1000, 200, refits=True, **spec, online={"half_life": 100})
    assert errors(model)[model.names.index("g[early]")] > 10


def test_a_linear_model_s_errors_follow_its_residuals():
    random, t = np.random.default_rng(0), np.linspace(0, 6, 4000)
    table = pa.table({"t": t, "y": t * t + random.normal(size=4000)})
    for model, *_ in list(kept(vicore.fit(table[:500], formula="y ~ t"), table, 100))[::4]:
        assert gap(model, table[: model.n_obs])[1] < 0.1


def by_age(table, half_life):
    return table.append_column("age", pa.array(0.5 ** (np.arange(len(table))[::-1] / half_life)))


@pytest.mark.parametrize(
    "fields", [{}, {"covariance": "HC3"}, {"family": "negative_binomial", "estimator": "mle"}], ids=str
)
def test_a_whole_refit_under_a_short_half_life_is_the_fit_weighted_by_age(fields):
    table, spec = trending("log", 20_000)
    counts = np.random.default_rng(0).negative_binomial(2, 0.1 / (1.1 + np.sin(table["t"]) ** 2))
    table, spec = table.set_column(4, "y", pa.array(counts)), spec | {"formula": "y ~ t + x"} | fields
    model = stream(table, 600, 19_400, **spec, online={"half_life": 50})
    model = upkeep.refresh(model, table, upkeep.Need(afresh=True), vicore.Limits())
    weighted = vicore.fit(by_age(table, 50), **spec, weights="age")
    assert max(distance(model, weighted, table[-200:])) < 0.01


def test_a_refit_survives_a_reference_level_that_has_been_forgotten():
    table, spec = trending("log", 9000)
    table = table.set_column(2, "g", pa.array(np.array(list("abcd"))[np.arange(9000) // 2250]))
    model = stream(table, 1000, 8000, **spec, online={"half_life": 80, "new_levels": "add"})
    refitted, last = vicore.refit(model, table), by_age(table[-2250:], 80)
    assert np.abs(refitted.coef).max() < 10
    assert max(distance(refitted, vicore.fit(last, **spec, weights="age"), last[-200:])) < 0.01
    assert refitted.predict(table[:1]).std_error > 10 * refitted.predict(table[-1:]).std_error


def test_recent_rows_above_a_cap_fail_a_refit_and_do_not_run_away_unseen():
    random = np.random.default_rng(0)
    table = pa.table({"x": random.normal(size=4000), "y": random.poisson(np.repeat([2, 7], [3600, 400]))})
    spec = {"formula": "y ~ x", "family": "poisson", "link": {"name": "clipped_exp", "upper": 5}}
    model = stream(table, 500, 3500, **spec, online={"half_life": 100})
    with pytest.raises(vicore.Error, match="no root"):
        upkeep.refresh(model, table, upkeep.Need(afresh=True), vicore.Limits())
    assert "stale" in notices(model)
    assert "separated" in notices(vicore.refit(model, table))
    racing = upkeep.refresh(model.with_online(half_life="auto"), table, upkeep.Need(True), vicore.Limits())
    np.testing.assert_allclose(racing.coef, vicore.fit(table, **spec).coef, atol=1e-8)


def wavy(n=8000):
    random = np.random.default_rng(0)
    columns = {f"x{k}": random.random(n) for k in range(8)}
    return pa.table(columns | {"y": 0.3 * np.sin(6 * columns["x0"]) + random.normal(size=n)})


def test_smoothness_follows_the_rows_without_them_unless_that_is_forbidden():
    table, formula = wavy(), "y ~ s(x0)"
    followed = stream(table, 80, 200, formula=formula)
    frozen = stream(table, 80, 200, formula=formula, online={"refit": "never"})
    assert gap(followed, table)[0] < 0.25 < gap(frozen, table)[0]
    assert (notices(followed), notices(frozen)) == ([], ["stale"])


@pytest.mark.parametrize(("name", "power"), [("l2", 1), ("l1", 0.5)])
def test_a_cross_validated_strength_falls_with_the_rows(name, power):
    table, spec = wavy(), {"formula": "y ~ .", "penalty": {name: "cv"}}
    first = vicore.fit(table[:200], **spec)
    later = first.update(table[200:])
    strength = getattr(later.describe().penalty, name)
    assert strength == pytest.approx(getattr(first.describe().penalty, name) * (200 / 8000) ** power)
    np.testing.assert_allclose(
        later.coef, vicore.fit(table, response="y", penalty={name: strength}).coef, atol=1e-9
    )


@pytest.mark.parametrize("half_life", [None, 400])
def test_streamed_hac_errors_are_those_of_the_streamed_scores(half_life):
    table, lags = wavy(900), 7
    spec = {
        "formula": "y ~ x0",
        "covariance": {"name": "HAC", "lags": lags},
        "online": {"half_life": half_life},
    }
    model = vicore.fit(table[:300], **spec)
    X, y = np.column_stack([np.ones(900), table["x0"]]), table["y"].to_numpy()
    residuals = y - X @ model.coef
    for start, stop in zip([300, 301, 304, 500], [301, 304, 500, 900], strict=True):
        model = model.update(table[start:stop])
        residuals[start:stop] = (y - X @ model.coef)[start:stop]
    places = np.arange(900)
    weights = 0.5 ** (np.minimum(899 - places, 600) / (half_life or np.inf))
    kernel = np.maximum(1 - np.abs(places[:, None] - places) / (lags + 1), 0)
    # The fit keeps no scores, so nothing reaches across its end.
    kernel *= (places[:, None] < 300) == (places < 300)
    scores, bread = X * (weights * residuals)[:, None], np.linalg.inv(X.T * weights @ X)
    np.testing.assert_allclose(model.covariance, bread @ scores.T @ kernel @ scores @ bread, rtol=1e-8)


def test_settings_change_on_a_live_model():
    table, spec = trending("log")
    model = stream(table[:2000], 600, 700, **spec)
    changed = model.with_online(half_life=300, new_levels="add")
    np.testing.assert_array_equal(changed.coef, model.coef)
    assert changed.with_online(half_life=None).spec.online.new_levels == "add"
    later = changed.update(table[2000:2100])
    need = upkeep.refits_due(later)[0]
    assert gap(upkeep.refresh(later, table[:2100], need, vicore.Limits()), table[:2100])[0] < 0.01
    for settings, words in (
        ({"half_lif": 3}, "half_life"),
        ({"half_life": 0}, "half_life"),
        ({"mu": 1}, "sa"),
    ):
        with pytest.raises(vicore.Error, match=words):
            model.with_online(**settings)


@pytest.mark.parametrize("link", ["log", "softplus", "sqrt"])
@pytest.mark.parametrize("empty", ["a", "c"])
def test_events_in_a_level_that_had_none_make_the_model_stale(link, empty):
    rng, g = np.random.default_rng(0), np.repeat(list("abc"), 100)
    table = {"g": g, "y": rng.poisson(5, 300) * (g != empty)}
    model = vicore.fit(table, formula="y ~ g", family="poisson", link=link, separation="shrink")
    model = model.update({"g": ["b"] * 100, "y": rng.poisson(5, 100)})
    assert "stale" not in [notice.code for notice in model.describe().notices]
    model = model.update({"g": [empty] * 100, "y": rng.poisson(0.5, 100)})
    assert "stale" in [notice.code for notice in model.last_update.notices]
