"""The drift notice, and the half-life that chooses itself."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.signal import lfilter

import vicore
from tests.core.oracle import notices
from vicore.model import upkeep


def counts(seed, n, level=0.0, slope=0.0, group=0.0, start=3000):
    """From row `start` on, the arguments are added to the coefficients."""
    random, later = np.random.default_rng(seed), np.arange(n) >= start
    a, b, g = random.normal(size=n), random.normal(size=n), random.choice(list("pqr"), n)
    eta = 0.5 + 0.3 * a - 0.2 * b + later * (level + slope * b + group * (g == "q"))
    return pa.table({"a": a, "b": b, "g": g, "y": random.poisson(np.exp(eta))})


def stream(table, batch=250, **spec):
    model = vicore.fit(table[:1000], **{"formula": "y ~ a + b + g", "family": "poisson"} | spec)
    for start in range(1000, len(table), batch):
        model = model.update(table[start : start + batch])
    return model


def finding(model):
    return next((notice.message for notice in model.describe().notices if notice.code == "drift"), "")


@pytest.mark.parametrize(
    ("change", "said", "unsaid"),
    [
        ({"level": np.log(1.4)}, "the overall level rose", "'a'"),
        ({"level": -np.log(1.4)}, "the overall level fell", "'a'"),
        ({"slope": -0.3}, "the coefficient 'b' fell", "'a'"),
        ({"group": 0.5}, "the term 'g' changed, most where 'g[q]' rose", "'b'"),
    ],
)
def test_the_notice_names_what_moved_and_which_way(change, said, unsaid):
    message = finding(stream(counts(0, 5000, **change)))
    assert said in message
    assert unsaid not in message


def test_the_level_is_the_mean_s_under_a_falling_link():
    assert "level rose" in finding(stream(counts(0, 5000, level=0.4), link="neg_log"))


@pytest.mark.parametrize(
    "spec",
    [{}, {"penalty": {"l2": 3}}, {"constraints": {"bounds": {"a": [None, 0]}}}, {"formula": "y ~ s(a) + b"}],
)
@pytest.mark.parametrize("batch", [250, 7000])
def test_a_steady_stream_raises_no_alarm_whatever_holds_its_scores_off_zero(spec, batch):
    assert not finding(stream(counts(1, 8000), batch, **spec))


def test_nor_do_rows_that_depend_on_one_another_or_a_new_level():
    random = np.random.default_rng(0)
    x, g = np.linspace(0, 5, 12_000), np.where(np.arange(12_000) > 6100, "late", "early")
    y = x + 30 * (g == "late") + lfilter([1], [1, -0.9], random.normal(size=12_000))
    table = pa.table({"x": x, "g": g, "y": y})
    assert not finding(stream(table, formula="y ~ x + g", family="gaussian", online={"new_levels": "add"}))


def test_the_half_life_is_long_while_nothing_changes_and_short_after_a_change():
    table, online = counts(0, 7000, level=0.6, start=6000), {"half_life": "auto"}
    steady = stream(table[:6000], online=online)
    assert steady.describe().diagnostics.half_life is None
    np.testing.assert_allclose(steady.coef, stream(table[:6000]).coef, rtol=1e-12)

    changed = stream(table, online=online)
    life = changed.describe().diagnostics.half_life
    assert life <= 250
    np.testing.assert_allclose(changed.coef, stream(table, online={"half_life": life}).coef, rtol=1e-9)
    refitted = vicore.refit(changed, table)
    assert (refitted.describe().diagnostics.half_life, notices(refitted)) == (life, [])
    fixed = vicore.refit(changed.with_online(half_life=life), table)
    np.testing.assert_allclose(refitted.coef, fixed.coef, atol=1e-3)


def test_a_confident_miss_does_not_hold_the_half_life_long():
    random = np.random.default_rng(0)
    x = random.normal(size=4000)
    y = 1 * (random.logistic(size=4000) < 2 * x + 1.5 * (np.arange(4000) >= 3000))
    x[3700], y[3700] = 12, 0
    spec = {"formula": "y ~ x", "family": "binomial", "online": {"half_life": "auto"}}
    assert stream(pa.table({"x": x, "y": y}), **spec).describe().diagnostics.half_life <= 250


def test_a_refit_that_caught_up_in_bulk_keeps_the_alarm_and_the_half_life():
    table, online = counts(0, 11_000, level=0.6, start=10_000), {"half_life": "auto"}
    streamed, in_bulk = stream(table, online=online), stream(table, 10_000, online=online)
    assert upkeep.course(streamed)[1] != upkeep.course(in_bulk)[1]
    landed = upkeep.in_place_of(streamed, in_bulk)
    assert upkeep.course(landed)[1] == upkeep.course(streamed)[1]
    assert finding(landed) == finding(streamed) != ""


@pytest.mark.parametrize("formula", ["y ~ g + s(a, by=g)", "y ~ te(a, b)"])
def test_a_smooth_raises_no_alarm_where_a_batch_has_no_rows(formula):
    """Its penalty leaves a score there, which new rows elsewhere cannot be expected to match."""
    assert not any(finding(stream(counts(seed, 1200), 50, formula=formula)) for seed in range(4))
    assert finding(stream(counts(0, 2500, level=0.5, start=1000), 250, formula=formula))
