"""What a fit says of itself: its efficiency, its calibration, and a response that looks mistaken."""

import numpy as np
import pytest

import vicore
from tests.core.oracle import notices


@pytest.mark.parametrize(
    ("slope", "options", "expected"),
    [
        (1, {}, True),
        (1, {"formula": "y ~ x + zero", "penalty": {"l2": 0.001}}, True),
        (1, {"estimator": "mle"}, False),
        (0.1, {}, False),
    ],
)
def test_a_costly_default_names_the_mle(slope, options, expected):
    random = np.random.default_rng(0)
    x = random.normal(size=500)
    table = {"x": x, "zero": 0 * x, "y": random.gamma(2, np.exp(slope * x))}
    told = vicore.fit(table, **{"formula": "y ~ x", "family": "gamma"} | options).describe()
    messages = [notice.message for notice in told.notices if notice.code == "inefficient"]
    assert ['"estimator": "mle"' in message for message in messages] == [True] * expected


@pytest.mark.parametrize("role", [{"exposure": "e"}, {"offset": "log_e"}])
def test_calibration_ranks_rates_and_not_exposures(role):
    random = np.random.default_rng(0)
    x = random.normal(size=4000)
    e = np.exp(random.normal(-x, 0.5))
    table = {"x": x, "e": e, "log_e": np.log(e), "y": random.poisson(e * np.exp(1 + x / 2))}
    flat, model = (vicore.fit(table, formula=f, family="poisson", **role) for f in ("y ~ 1", "y ~ x"))
    assert len(flat.evaluate(table).calibration) == len(flat.describe().calibration) == 1
    tenths = np.argsort(x).reshape(10, -1)
    np.testing.assert_allclose(
        [[b.observed, b.exposure] for b in model.evaluate(table).calibration],
        np.c_[table["y"][tenths].mean(axis=1), e[tenths].mean(axis=1)],
    )
    rates = [b.observed / b.exposure for b in model.describe().calibration]
    assert len(rates) == 10
    assert rates == sorted(rates)


def test_shares_sent_with_trials_get_a_notice_at_a_fit_and_in_a_stream():
    counts, spec = (
        {"n": [40, 30, 5000], "y": [10, 0.1 * 3 * 30, 1]},
        {"formula": "y ~ 1", "family": "binomial", "trials": "n"},
    )
    shares = counts | {"y": [0.25, 0.3, 0.0002]}
    assert notices(vicore.fit(shares, **spec)) == ["fractional_successes"]
    model = vicore.fit(counts, **spec)
    assert notices(model) == []
    for learner in (model, vicore.empty(**spec)):
        (notice,) = [
            n for n in learner.update(shares).last_update.notices if n.code == "fractional_successes"
        ]
        assert "in 3 rows" in notice.message
    assert model.update(counts).last_update.notices == model.evaluate(counts).notices == ()
    assert [notice.code for notice in model.evaluate(shares).notices] == ["fractional_successes"]
