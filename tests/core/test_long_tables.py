"""The short cuts that only a long table takes, each against the long way round."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import vicore
from vicore.columns.frame import to_frame
from vicore.design import repeats
from vicore.design.matrix import Tabled
from vicore.design.reading import read_features
from vicore.design.rowwise import row_lengths
from vicore.fitting import choices


def policies(n, seed=0):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "a": pd.Categorical(random.choice(list("pqrs"), n, p=[0.6, 0.3, 0.097, 0.003])),
            "b": pd.Categorical(random.choice(list("uvw"), n)),
            "c": pd.Categorical(np.sort(random.integers(0, 30, n))),
            "age": random.integers(18, 90, n) * 1.0,
            "power": random.integers(4, 12, n) * 1.0,
            "town": np.log(random.integers(1, 1500, n)),
            "x": random.normal(size=n),
            "years": random.uniform(0.1, 1, n),
        }
    )
    eta = -0.5 + 0.3 * (table.a == "q") + 0.2 * table.x + np.sin(table.age / 15) / 3 + 0.05 * table.town
    return table.assign(y=random.poisson(table.years * np.exp(eta)) * 1.0, year=2020 + table.power)


SHORT, LONG = policies(17_000), policies(52_000)


@pytest.mark.parametrize(
    "terms",
    [
        "a + b + c + x",
        "0 + a * b + c:x + x + power + town",
        "s(town) + a + s(age) + b + s(x)",
        "s(age, by=b) + b + te(age, power, k=4) + bs(power, df=4):a",
    ],
)
def test_a_compact_matrix_has_the_products_of_the_one_spelled_out(terms):
    design = vicore.fit(SHORT[::10], formula=f"y ~ {terms}")._fitted.setup.design
    inputs = design.look_up(read_features(to_frame(SHORT), design.plan))
    whole = repeats.compact_matrix(design, inputs, len(SHORT))
    assert any(isinstance(part, Tabled) for part in whole.coded)
    spelled, random = design.matrix(inputs, len(SHORT)).to_array(), np.random.default_rng(1)
    for rows in (slice(0, None), random.permutation(len(SHORT))[:300]):
        matrix, X = whole.take(rows), spelled[rows]
        weights, right = random.normal(size=len(X)), random.normal(size=(design.width, 3))
        np.testing.assert_allclose(matrix.to_array(), X, atol=1e-14)
        np.testing.assert_allclose(matrix.times(right[:, 0]), X @ right[:, 0], atol=1e-11)
        np.testing.assert_allclose(matrix.transpose_times(weights), weights @ X, atol=1e-9)
        for each in (weights, weights**2):
            np.testing.assert_allclose(matrix.gram(each), X.T @ (X * each[:, None]), 1e-11, 1e-8)
        np.testing.assert_allclose(row_lengths(matrix, right), np.linalg.norm(X @ right, axis=1), 1e-11)


@pytest.mark.parametrize(
    "fields",
    [
        {"formula": "y ~ a + b + s(age) + s(town) + te(age, power, k=4)", "weights": "years"},
        {"formula": "y ~ a + b + year + I(year^2) + bs(age, df=5)", "covariance": "HC3"},
        {"formula": "y ~ a + b + ns(age, df=4)", "covariance": {"name": "cluster", "column": "c"}},
        {"formula": "y * (a != 's') ~ a + b + legendre(age, 3)", "separation": "shrink"},
    ],
)
def test_looking_for_repeats_changes_no_result(fields, monkeypatch):
    def results():
        model = vicore.fit(SHORT, family="poisson", exposure="years", **fields)
        found = model.predict(SHORT)
        return model.coef, found.mean, found.std_error, model._fitted.wear.low, model._fitted.wear.high

    compact = results()
    monkeypatch.setattr(repeats, "_LONG", 10**9)
    for ours, theirs in zip(compact, results(), strict=True):
        np.testing.assert_allclose(ours, theirs, 1e-6, 1e-9)


def test_a_row_is_predicted_alone_as_in_a_long_table():
    model = vicore.fit(SHORT, formula="y ~ a + b + s(age) + c:x", family="poisson")
    table = SHORT.assign(age=SHORT.age + 5)
    table.loc[7, "x"] = np.nan
    long, short = model.predict(table), model.predict(table[:200])
    assert long.flags[:200] == short.flags
    assert {("missing",), ("extrapolated",), ()} == set(short.flags)
    np.testing.assert_allclose(long.std_error[:200], short.std_error, 1e-10)


def test_the_mle_by_way_of_a_sample_has_the_expected_information():
    family = {"name": "tweedie", "power": 1.5}
    fields = {"family": family, "exposure": "years", "estimator": "mle", "covariance": "model"}
    model = vicore.fit(LONG, formula="y ~ a + b + x + town", **fields)
    X = sm.add_constant(pd.get_dummies(LONG[["a", "b"]], drop_first=True).join(LONG[["x", "town"]])) * 1.0
    peer = sm.GLM(LONG.y, X, sm.families.Tweedie(var_power=1.5), offset=np.log(LONG.years)).fit(tol=1e-13)
    np.testing.assert_allclose(model.coef, peer.params, atol=1e-7)
    np.testing.assert_allclose(np.sqrt(model.covariance.diagonal()), peer.bse, 1e-6)


@pytest.mark.parametrize("covariance", ["HC0", {"name": "cluster", "column": "c"}])
def test_folds_that_start_from_the_whole_root_reach_their_own(covariance, monkeypatch):
    """Under clusters, each fold lacks some levels of c altogether."""
    fields = {"family": "poisson", "exposure": "years", "penalty": {"l1": "cv"}, "covariance": covariance}
    found, root_without = [], choices.root_without

    def path(shortcut):
        monkeypatch.setattr(choices, "root_without", shortcut)
        points = vicore.fit(LONG, formula="y ~ a + c + x", **fields).describe().penalty.path
        return np.array([point.loss for point in points])

    quick = path(lambda *given: found.append(root_without(*given)) or found[-1])
    assert sum(root is not None for root in found) > len(found) / 2
    np.testing.assert_allclose(quick, path(lambda *_: None), 1e-6)


@pytest.mark.parametrize("intercept", ["1", "0"])
def test_the_ranges_of_plain_columns_are_those_of_the_usable_rows(intercept):
    table = SHORT.assign(w=1.0 * (SHORT.x < 2))
    wear = vicore.fit(table, formula=f"y ~ {intercept} + x + log(age)", weights="w")._fitted.wear
    used = table[table.w > 0]
    columns = np.column_stack([np.ones(len(used)), used.x, np.log(used.age)])[:, 1 - int(intercept) :]
    np.testing.assert_array_equal([wear.low, wear.high], [columns.min(axis=0), columns.max(axis=0)])
