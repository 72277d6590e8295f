"""A wide model's low-rank update and its first predictions are those of the plain ones."""

import numpy as np
import pytest

import vicore
from tests.core.oracle import rows
from vicore.numerics import linalg
from vicore.online import low_rank

rng = np.random.default_rng(0)
N, FIRST = 4100, 4000
CELL, X = np.arange(N) % 310, rng.normal(size=N)
TABLE = {
    "cell": CELL,
    "x": X,
    "year": 2000 + rng.normal(size=N),
    "w": rng.uniform(1, 3, N),
    "y": 1.0 * rng.poisson(np.exp(1.5 + 0.2 * X + rng.normal(0, 0.3, 310)[CELL])),
}
PLAIN = {"formula": "y ~ x + C(cell)", "family": "poisson"}
SPECS = {
    "plain": {},
    "aliased and far from zero": {"formula": "y ~ x + I(2 * x) + year + C(cell)", "exposure": "w"},
    "ridge": {"penalty": {"l2": 0.001}, "covariance": "HC1", "weights": "w"},
    "half-life": {"online": {"half_life": 2000}, "family": "quasipoisson", "covariance": "model"},
    "smooth": {"formula": "y ~ s(x) + C(cell)", "online": {"half_life": 2000}},
    "mle": {"link": "softplus", "estimator": "mle", "offset": "w"},
}


def streamed(model):
    for start, stop in [(0, 1), (1, 2), (2, 14), (14, 33), (33, 52), (52, 53), (53, 54)]:
        model = model.update(rows(TABLE, FIRST + start, FIRST + stop))
    return model.update({name: column[[7, 7, 7]] for name, column in TABLE.items()})


@pytest.mark.parametrize("name", SPECS)
def test_it_agrees_with_the_plain_update(name, monkeypatch):
    first, asked = vicore.fit(rows(TABLE, 0, FIRST), **PLAIN | SPECS[name]), rows(TABLE, 5, 9)
    quick = streamed(first)
    assert quick._fitted.carried
    found = [quick.predict(asked, interval=kind) for kind in ("confidence", "prediction")]
    monkeypatch.setattr(low_rank, "_WIDE", 10**9)
    plain = streamed(first)
    assert not plain._fitted.carried
    for ours, kind in zip(found, ("confidence", "prediction"), strict=True):
        wanted = plain.predict(asked, interval=kind)
        np.testing.assert_allclose([ours.std_error, ours.upper], [wanted.std_error, wanted.upper], rtol=1e-8)
    np.testing.assert_allclose(quick.coef, plain.coef, rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(quick.covariance, plain.covariance, rtol=1e-7, atol=1e-11)
    ours, theirs = (vicore.Model.from_json(each.to_json()).describe().diagnostics for each in (quick, plain))
    assert (ours.deviance, ours.dispersion) == pytest.approx((theirs.deviance, theirs.dispersion))
    assert ours.staleness == pytest.approx(theirs.staleness, rel=1e-3)


def test_a_lone_rows_level_is_flagged_without_a_factorisation():
    table = rows(TABLE, 0, FIRST) | {"cell": np.r_[999, CELL[1:FIRST]], "y": np.r_[3, TABLE["y"][1:FIRST]]}
    model = vicore.fit(table, **PLAIN).update(rows(TABLE, 1, 2))
    assert model.predict(rows(table, 0, 2)).flags == [("errors_too_small",), ()]
    assert model._inference.goes_row_by_row


def test_a_row_and_its_prediction_factorise_nothing(monkeypatch):
    model = vicore.fit(rows(TABLE, 0, FIRST), **PLAIN).update(rows(TABLE, 0, 1))
    factorise = linalg.lapack.dpotrf

    def only_small(matrix):
        assert len(matrix) < 10
        return factorise(matrix)

    monkeypatch.setattr(linalg.lapack, "dpotrf", only_small)
    newer = model.update(rows(TABLE, 1, 2))
    found = newer.predict(rows(TABLE, 1, 2))
    monkeypatch.undo()
    assert newer.predict(TABLE).std_error[1] == pytest.approx(found.std_error[0], rel=1e-10)
    assert newer.predict_row({"x": X[1], "cell": 1})["upper"] == pytest.approx(found.upper[0], rel=1e-10)


def test_a_new_level_is_not_given_the_old_inverse(monkeypatch):
    first = vicore.fit(rows(TABLE, 0, FIRST), **PLAIN, online={"new_levels": "add"})
    batches = [rows(TABLE, 0, 1), [{"x": 0, "cell": 999, "y": 0}], [{"x": 1, "cell": 999, "y": 4}]]

    def learnt():
        model = first
        for batch in batches:
            model = model.update(batch)
        return model.predict(batches[2]).upper

    quick = learnt()
    monkeypatch.setattr(low_rank, "_WIDE", 10**9)
    np.testing.assert_allclose(quick, learnt(), rtol=1e-8)
