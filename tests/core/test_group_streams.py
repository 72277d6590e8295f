"""A model with groups learns from a stream as a fresh fit would."""

import numpy as np
import pytest

import vicore
from tests.core.grouped import codes, effects, gap, grouped, spreads
from tests.core.oracle import rows
from vicore.model import upkeep

COUNTS = {"formula": "y ~ x + (1 | g)", "family": "poisson"}


def streamed(model, table, start, size, refits=False):
    for at in range(start, len(table["y"]), size):
        model = model.update(rows(table, at, at + size))
        if refits and (due := upkeep.refits_due(model)):
            model = upkeep.refresh(model, rows(table, due[0].n_skipped, at + size), due[0], vicore.Limits())
    return model


def by_level(table):
    order = np.argsort(table["g"], kind="stable")
    return {name: column[order] for name, column in table.items()}


@pytest.mark.parametrize("groups", ["(1 | g)", "(x | g) + (1 | h)", "(1 | h/g)"])
def test_a_linear_stream_is_exact_once_its_spreads_are_chosen(groups):
    table, spec = by_level(grouped(n=600)), {"formula": f"y ~ x + {groups}", "covariance": "model"}
    model = streamed(vicore.fit(rows(table, 0, 250), **spec), rows(table, 0, 500), 250, 10)
    model, fresh = model.update(rows(table, 500, 600)), vicore.fit(table, **spec)
    assert spreads(model) == pytest.approx(spreads(fresh), rel=1e-3, abs=1e-4)
    assert gap(model, fresh, table) < 2e-3
    np.testing.assert_allclose(model.covariance, fresh.covariance, rtol=2e-3)
    np.testing.assert_allclose(model.predict(table).std_error, fresh.predict(table).std_error, rtol=2e-3)
    assert [level.n_obs for level in model.group_levels(model.describe().groups[0].name)] == [
        level.n_obs for level in fresh.group_levels(fresh.describe().groups[0].name)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "spec"),
    [
        ("log", {"formula": "y ~ s(x) + (1 | g) + (1 | h)"}),
        ("logit", {"family": "binomial"}),
        ("softplus", {"link": "softplus", "formula": "y ~ x + f + (x || g)", "weights": "w"}),
        ("capped", {"link": {"name": "clipped_exp", "upper": 4}}),
        ("log", {"online": {"half_life": 300}}),
        ("log", {"online": {"half_life": "auto"}}),
    ],
)
def test_with_its_refits_a_stream_in_order_of_levels_ends_near_a_fresh_fit(link, spec):
    table = by_level(grouped(link, n=1200, n_levels=60))
    model = streamed(vicore.empty(COUNTS | spec), table, 0, 40, refits=True)
    assert model.describe().groups[0].n_levels == 60
    fresh = vicore.refit(model, table)
    found, wanted = model.predict(table), fresh.predict(table)
    moving = wanted.std_error > 0
    assert np.abs((found.mean - wanted.mean)[moving] / wanted.std_error[moving]).max() < 0.5
    assert np.abs((model.coef - fresh.coef)[:1] / np.sqrt(fresh.covariance[0, 0])).max() < 0.35
    assert "stale" not in codes(model)


def test_without_its_rows_it_says_how_stale_it_is():
    table, rng = grouped("log", n=6000, n_levels=600), np.random.default_rng(1)
    table["y"] = rng.poisson(np.exp(0.3 * table["x"] + rng.normal(size=600)[table["g"]]))
    model = streamed(vicore.fit(rows(table, 0, 600), **COUNTS), table, 600, 200)
    fresh = vicore.fit(table, **COUNTS)
    off = abs(model.coef[0] - fresh.coef[0]) / np.sqrt(fresh.covariance[0, 0])
    assert "stale" in codes(model)
    assert model.describe().diagnostics.staleness == pytest.approx(off, rel=0.3)


def test_a_new_level_is_learnt_from_its_first_row():
    model = vicore.fit(grouped(), formula="y ~ x + (1 | g)", covariance="model")
    row = {"x": 0, "g": "new", "y": model.coef[0] + 3}
    before, newer = model.predict([row]), model.update([row])
    spread, noise = spreads(model)[0] ** 2, model.describe().diagnostics.dispersion
    assert effects(newer, "g")["new"] == pytest.approx(3 * spread / (spread + noise), rel=0.03)
    assert newer.predict([row]).flags == [()]
    assert newer.predict([row]).std_error < before.std_error
    assert "new" not in effects(model, "g")


def test_a_stream_can_leave_a_spread_of_zero():
    flat = {"x": np.tile([0.0, 1, 2, 4], 12), "y": np.tile([1.0, 3, 2, 7], 12), "g": -np.arange(48) // 4}
    model = vicore.fit(flat, **COUNTS)
    assert spreads(model) == [0]
    assert spreads(streamed(model, grouped("log"), 0, 20))[0] > 0.4


def test_a_half_life_lets_a_level_change_and_forgets_an_idle_one():
    rng = np.random.default_rng(0)
    own, g = rng.normal(size=40), rng.integers(0, 40, 800)
    own[:2] = 2
    model = vicore.fit({"g": g, "y": rng.normal(own[g])}, formula="y ~ (1 | g)", online={"half_life": 400})
    own[0], g = -2, rng.choice([0, *range(2, 40)], 6000)
    found = effects(streamed(model, {"g": g, "y": rng.normal(own[g])}, 0, 100), "g")
    assert found["0"] < -1.3
    assert abs(found["1"]) < 0.05


def test_a_fixed_category_gains_levels_but_one_among_the_slopes_cannot():
    table = grouped("log")
    first = {name: column[table["f"] != "b"] for name, column in table.items()}
    later = {name: column[table["f"] == "b"] for name, column in table.items()}
    spec = {"formula": "y ~ f + x + (1 | g) + (1 | h)", "online": {"new_levels": "add"}}
    model = vicore.fit(first, **spec).update(later)
    assert gap(model, vicore.fit(table, **spec), table) < 0.01
    assert vicore.Model.from_json(model.to_json()).describe() == model.describe()
    with pytest.raises(vicore.Error, match="are effects of the group"):
        vicore.fit(first, **spec | {"formula": "y ~ (f | g)"}).update(later)


def test_a_stream_is_held_to_the_limit_on_levels():
    model = vicore.fit(grouped("log"), **COUNTS)
    with pytest.raises(vicore.Error, match="31 levels"):
        model.update([{"x": 0, "y": 1, "g": "new"}], limits=vicore.Limits(level_entries=90))


def test_an_update_shares_the_levels_that_it_did_not_touch():
    table = grouped("log", n=20_000, n_levels=5000)
    first = vicore.fit(table, **COUNTS)
    model = streamed(first, rows(table, 0, 70), 0, 1)
    oldest, *newer = model._fitted.groups.major.levels.runs
    assert oldest is first._fitted.groups.major.levels.runs[0]
    assert len(newer) <= 7
    assert sum(map(len, newer)) <= 70


@pytest.mark.parametrize("half_life", [None, 500, "auto"])
def test_a_stored_copy_replays_to_the_same_numbers(half_life):
    table, spec = grouped("log", n=700), COUNTS | {"formula": "y ~ x + (x | g) + (1 | h)"}
    model = streamed(vicore.fit(rows(table, 0, 600), **spec, online={"half_life": half_life}), table, 600, 50)
    copies = [vicore.Model.from_json(model.to_json()), vicore.Model.from_bytes(model.to_bytes())]
    batch = rows(table, 0, 5) | {"g": [1, 2, 2, 3, 99]}
    newer = model.update(batch)
    assert upkeep.is_plain_step(model, newer)
    for copy in copies:
        assert upkeep.replay(copy, batch).predict(table).rows() == newer.predict(table).rows()


def test_new_levels_are_no_drift_and_a_rise_in_known_ones_is():
    table = grouped("log", n=9000, n_levels=150)
    rng = np.random.default_rng(1)
    mean = np.exp(0.4 + 0.3 * table["x"] + rng.normal(0, 0.6, 150)[table["g"]])
    table["y"] = rng.poisson(mean)
    ordered = by_level(table)
    model = streamed(vicore.fit(rows(ordered, 0, 3000), **COUNTS), ordered, 3000, 100)
    assert "drift" not in codes(model)
    risen = rows(table | {"y": rng.poisson(1.4 * mean)}, 0, 2000)
    assert "drift" in codes(streamed(model, risen, 0, 100))
