"""Predictions that the data do not determine, and means that the family cannot have."""

import numpy as np
import pytest

import vicore
from tests.core.oracle import notices

OPEN = ("not_identified",)
CELLS = {"soil": ["clay"] * 6 + ["sand"] * 3, "seed": list("aaabbbaaa"), "y": [4, 6, 5, 9, 12, 11, 2, 3, 7]}
ALL_CELLS = {"soil": ["clay", "clay", "sand", "sand"], "seed": list("abab")}
OPTIONS = [
    {},
    {"family": "poisson", "link": "softplus"},
    {"penalty": {"l2": 0.1}},
    {"penalty": {"l2": 1e-7}, "family": "poisson"},
    {"penalty": {"l1": 0.01, "l2": 0.1, "standardize": True}},
    {"penalty": {"l1": 0.01}},
    {"penalty": {"l2": 0.1}, "online": {"half_life": 50}},
    {"covariance": "model"},
]


def flags(model, table):
    """Those of a table, after checking that every other path agrees with it."""
    found = model.predict(table)
    flagged = [bool(each) for each in found.flags]
    for copy in (vicore.Model.from_json(model.to_json()), vicore.Model.from_bytes(model.to_bytes())):
        again = copy.predict(table, interval="prediction")
        assert [("not_identified" in each) for each in again.flags] == flagged
        assert np.isnan(again.upper).tolist() == flagged
    assert np.isnan(found.std_error).tolist() == flagged
    assert np.isfinite(found.mean).all()
    singly = [
        model.predict_row(dict(zip(table, row, strict=True))) for row in zip(*table.values(), strict=True)
    ]
    # The quick path leaves to the table's a model whose coefficients tie, as the lasso's can.
    tied = bool(model.spec.penalty.l1) and "not_identified" in notices(model)
    assert [row is None for row in singly] == [each or tied for each in flagged]
    return found.flags


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("formula", ["y ~ soil * seed", "y ~ soil:seed", "y ~ 0 + soil:seed"])
def test_an_empty_cell_is_flagged_until_a_row_fills_it(formula, options):
    model = vicore.fit(CELLS, formula=formula, **options)
    assert flags(model, ALL_CELLS) == [(), (), (), OPEN]
    model = model.update(CELLS)
    assert flags(model, ALL_CELLS) == [(), (), (), OPEN]
    model = model.update({"soil": ["sand"] * 2, "seed": ["b"] * 2, "y": [5, 8]})
    assert flags(model, ALL_CELLS) == [()] * 4


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (1.7e9, 60), (0, 1e-9)])
def test_constant_and_collinear_columns(options, origin, unit):
    random = np.random.default_rng(0)
    x = origin + unit * random.integers(0, 100, 60)
    table = {"x": x, "twice": 2 * x, "dose": np.full(60, 0.3), "y": random.poisson(5, 60)}
    model = vicore.fit(table, formula="y ~ x + twice + dose", **options)
    at = origin + unit * np.array([150.0, 50, 50])
    new = {"x": at, "twice": 2 * at + [0, unit, 0], "dose": [0.3, 0.3, 0.31]}
    assert flags(model, new) == [(), OPEN, OPEN]
    assert set(model.predict(table).flags) == {()}


def test_with_more_columns_than_rows_only_mixtures_of_the_rows_are_determined():
    X = np.random.default_rng(0).normal(size=(9, 20))
    model = vicore.fit(X[:8], X[:8, 0], penalty={"l2": 0.5})
    assert model.predict(np.array([X[0], X[:3].mean(axis=0), X[8]])).flags == [(), (), OPEN]


def test_an_equality_settles_what_the_data_leave_open_and_a_bound_does_not():
    table = {"x": [0, 1, 2, 3], "z": [1] * 4, "y": [1, 3, 2, 5]}
    for upper, expected in ((2, ()), (3, OPEN)):
        model = vicore.fit(table, formula="y ~ x + z", constraints={"bounds": {"z": [2, upper]}})
        assert model.predict({"x": [1, 1], "z": [1, 4]}).flags == [(), expected]


def test_sa_knows_which_directions_its_rows_took():
    table = {"x": [-1, 0, 1, 2] * 5, "z": [0] * 20, "y": [1, 3, 2, 5] * 5}
    model, new = vicore.fit(table, formula="y ~ x + z", online={"method": "sa"}), {"x": [1], "z": [1]}
    assert model.update(table).predict(new).flags == [OPEN]
    assert model.update(new | {"y": [9]}).predict(new).flags == [()]


def open_points(model):
    points = [(effect.term, point) for effect in model.effects() for point in effect.points]
    assert all(point.std_error is None for _, point in points if point.flags)
    return [(term, *point.at.values()) for term, point in points if point.flags == OPEN]


@pytest.mark.parametrize("penalty", [{}, {"l2": 0.1}])
def test_an_effect_flags_the_empty_cell_alone(penalty):
    model = vicore.fit(CELLS, formula="y ~ soil * seed", penalty=penalty)
    assert open_points(model) == [("soil:seed", "sand", "b")]
    assert model.describe().coefficients[-1].std_error is None
    assert notices(model) == ["not_identified" if penalty else "aliased"]


def test_effects_that_cannot_be_told_apart_are_flagged_but_not_a_curve_beside_its_line():
    random = np.random.default_rng(0)
    x, z = random.uniform(1, 2, (2, 200))
    table = {"x": x, "twice": 2 * x, "z": z, "y": x + np.sin(5 * z) + random.normal(size=200)}
    model = vicore.fit(table, formula="y ~ x + twice + z + s(z)")
    assert {term for term, *_ in open_points(model)} == {"x", "twice"}
    assert all(point.std_error for point in model.effects(terms=["s(z)"])[0].points)


@pytest.mark.parametrize(
    ("spec", "y", "row"),
    [
        ({"family": "binomial", "link": "log"}, [0.1, 0.3, 0.3, 0.6], {"x": 6, "e": 1}),
        ({"family": "binomial", "link": "identity"}, [0.1, 0.3, 0.3, 0.6], {"x": -3, "e": 1}),
        ({"family": "binomial", "link": "identity", "trials": "e"}, [0, 1, 0, 1], {"x": 9, "e": 20}),
        ({"family": "binomial", "exposure": "e"}, [0.1, 0.3, 0.3, 0.6], {"x": 2, "e": 9}),
        ({"family": "gamma", "link": "identity"}, [1, 3, 3, 6], {"x": -3, "e": 1}),
        ({"family": "gamma", "link": "relu"}, [1, 3, 3, 6], {"x": -3, "e": 1}),
        ({"family": "poisson", "link": "identity"}, [1, 3, 3, 6], {"x": -3, "e": 1}),
    ],
)
def test_a_mean_that_the_family_cannot_have(spec, y, row):
    model = vicore.fit({"x": [0, 1, 2, 3], "e": [1] * 4, "y": y}, formula="y ~ x", **spec)
    usual = {"x": 1.5, "e": 1}
    for interval in ("confidence", "prediction", "none"):
        assert model.predict([usual, row], interval=interval).flags == [(), ("out_of_domain",)]
    assert model.predict_row(row) is None
    assert model.predict_row(usual) is not None
