"""Rows that `keep_rows` has folded, against fits that have them all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vicore
from vicore.model import upkeep
from vicore.online.settings import NO_LIMITS

KEEP, N_FIT, N_ROWS = 200, 150, 1500


def draw(seed=0):
    random = np.random.default_rng(seed)
    x, z = random.normal(size=N_ROWS), random.uniform(0, 3, N_ROWS)
    # The shop "d" opens long after the first fold.
    shop = random.integers(0, np.where(np.arange(N_ROWS) < 800, 3, 4))
    eta = 0.3 + 0.4 * x + 0.2 * shop
    return {
        "x": x,
        "z": z,
        "shop": np.array(list("abcd"))[shop],
        "w": random.uniform(0.5, 2, N_ROWS),
        "y": eta + np.sin(2 * z) + random.normal(size=N_ROWS),
        "count": random.poisson(np.exp(eta)),
        "event": random.uniform(size=N_ROWS) < 1 / (1 + np.exp(-eta)),
    }


def rows(table, start, stop):
    return {name: column[start:stop] for name, column in table.items()}


def first_fit(table, spec, **online):
    return vicore.fit(rows(table, 0, N_FIT), spec=spec, online={"new_levels": "add", **online})


def lived(table, spec, **online):
    """Streamed and refitted as the service would, which only ever has the rows that are not folded."""
    model = first_fit(table, spec, keep_rows=KEEP, **online)
    for stop in range(N_FIT + 30, N_ROWS + 1, 30):
        model = model.update(rows(table, stop - 30, stop))
        for need in upkeep.refits_due(model)[:1]:
            model = upkeep.refresh(model, rows(table, upkeep.n_folded(model), stop), need, NO_LIMITS)
            assert not upkeep.refits_due(model)
            model = vicore.Model.from_bytes(model.to_bytes())
        assert stop - upkeep.n_folded(model) <= 1.25 * KEEP
    return model


def refitted(model, table, spec=None):
    # A keeper's batches may begin with a few of the folded rows.
    return upkeep.refit_kept(model, rows(table, upkeep.n_folded(model) - 7, N_ROWS), spec, NO_LIMITS)


def errors(model):
    return np.sqrt(model.covariance.diagonal())


@pytest.mark.parametrize("refit", ["auto", "never"])
@pytest.mark.parametrize(
    "more",
    [{}, {"weights": "w", "weight_type": "variance"}, {"penalty": {"l2": 0.1}}, {"penalty": {"l1": 0.05}}],
    ids=str,
)
def test_a_linear_model_counts_its_folded_rows_exactly(more, refit):
    table, spec = draw(), {"formula": "y ~ x + z + shop", "covariance": "model", **more}
    model, fresh = refitted(lived(table, spec, refit=refit), table), vicore.fit(table, spec=spec)
    assert (model.n_obs, model.names) == (N_ROWS, fresh.names)
    assert_allclose(model.coef, fresh.coef, atol=1e-9)
    assert_allclose(model.covariance, fresh.covariance, atol=1e-10)
    for figure in ("deviance", "null_deviance", "aic"):
        assert getattr(model.describe().diagnostics, figure) == pytest.approx(
            getattr(fresh.describe().diagnostics, figure), rel=1e-9
        )


@pytest.mark.parametrize(
    "spec",
    [
        *(
            {"formula": "y ~ x + shop", "covariance": name}
            for name in ("HC1", "HC3", {"name": "HAC", "lags": 3})
        ),
        {"formula": "count ~ x + shop", "family": "poisson"},
        {"formula": "count ~ x + shop", "family": "poisson", "link": "softplus", "estimator": "mle"},
        {"formula": "event ~ x + shop", "family": "binomial"},
        {"formula": "y ~ x + s(z) + shop"},
    ],
    ids=str,
)
def test_other_models_stay_near_a_fit_of_all_rows(spec):
    table = draw()
    model, fresh = lived(table, spec), vicore.fit(table, spec=spec).predict(table)
    for each in (model, refitted(model, table)):
        served = each.predict(table)
        assert np.abs((served.linear - fresh.linear) / fresh.std_error).mean() < 0.15
        assert_allclose(served.std_error, fresh.std_error, rtol=0.15)


@pytest.mark.parametrize("half_life", [2, 100, 1000, "auto"])
def test_folded_rows_go_on_fading(half_life):
    table = draw()
    model = refitted(lived(table, {"formula": "y ~ x + z"}, half_life=half_life), table)
    life = model.describe().diagnostics.half_life or np.inf
    roots = 0.5 ** (np.minimum(np.arange(N_ROWS)[::-1], N_ROWS - N_FIT) / life / 2)
    design = np.column_stack([np.ones(N_ROWS), table["x"], table["z"]])
    expected = np.linalg.lstsq(design * roots[:, None], table["y"] * roots, rcond=None)[0]
    # The floor on J is a hundredth of a row, which shows only in a memory of a few.
    assert (np.abs(model.coef - expected) < max(0.2 / life, 1e-6) * errors(model)).all()


def test_a_model_that_never_refits_keeps_its_streamed_numbers():
    table, spec = draw(), {"formula": "count ~ x + s(z) + shop", "family": "poisson"}
    plain = first_fit(table, spec, refit="never")
    for stop in range(N_FIT + 30, N_ROWS + 1, 30):
        plain = plain.update(rows(table, stop - 30, stop))
    model = lived(table, spec, refit="never")
    assert_array_equal(model.coef, plain.coef)
    assert_array_equal(model.covariance, plain.covariance)


@pytest.mark.parametrize("refit", ["auto", "never"])
@pytest.mark.parametrize("shop", ["b", "d"])
def test_a_level_with_no_events_stays_finite_and_uncertain(shop, refit):
    table = draw()
    table["count"][table["shop"] == shop] = 0
    spec = {"formula": "count ~ x + shop", "family": "poisson", "separation": "shrink"}
    model = refitted(lived(table, spec, refit=refit), table)
    at = model.names.index(f"shop[{shop}]")
    assert -12 < model.coef[at] < -3
    assert errors(model)[at] > 0.5


def test_a_fold_that_has_strayed_says_so():
    table = draw()
    table["count"] = np.random.default_rng(1).poisson(np.exp(np.linspace(0, 3, N_ROWS)))
    spec = {"formula": "count ~ x", "family": "poisson"}
    model, fresh = refitted(lived(table, spec), table), vicore.fit(table, spec=spec)
    described, gap = model.describe(), np.abs((model.coef - fresh.coef) / errors(fresh)).max()
    assert 0.5 < described.diagnostics.staleness / gap < 3
    assert "keep_rows" in next(notice.message for notice in described.notices if notice.code == "stale")


def test_only_the_online_settings_can_change_and_all_the_kept_rows_are_needed():
    table, spec = draw(), {"formula": "y ~ x"}
    model = lived(table, spec)
    assert refitted(model, table, spec | {"link": "identity"}).spec.online.keep_rows is None
    with pytest.raises(vicore.Error, match="folded into sums") as refusal:
        refitted(model, table, {"formula": "y ~ x + z"})
    assert refusal.value.code == "not_updatable"
    with pytest.raises(vicore.Error, match="not the rows"):
        upkeep.refit_kept(model, rows(table, N_ROWS - 10, N_ROWS), None, NO_LIMITS)
    assert_array_equal(vicore.Model.from_json(model.to_json()).coef, model.coef)


@pytest.mark.parametrize(
    "spec",
    [
        {"formula": "y ~ x + (1 | shop)"},
        {"formula": "y ~ x", "covariance": {"name": "cluster", "column": "shop"}},
        {"formula": "y ~ x", "online": {"method": "sa"}},
    ],
    ids=str,
)
def test_models_that_cannot_fold_refuse_it(spec):
    with pytest.raises(vicore.Error, match="keep_rows"):
        vicore.fit(draw(), spec=spec).with_online(keep_rows=10)
