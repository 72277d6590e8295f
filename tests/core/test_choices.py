"""What a fit chooses from its rows, where a row is more than one plain observation: strengths and theta."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import optimize, stats

import vicore
from tests.core.oracle import notices
from vicore.design.matrix import Plain
from vicore.fitting.folds import FOLDS, Folds
from vicore.sums.blocks import Block


def path(model):
    return model.describe().penalty.path


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_an_offset_is_an_exposure_and_the_path_starts_where_the_lasso_lets_go(penalty):
    random = np.random.default_rng(5)
    year, size = random.integers(1990, 2000, 250), random.lognormal(0, 1.2, 250)
    y = random.poisson(size * np.exp(0.5 + 0.15 * (year - 1995)))
    table = {"year": year, "size": size, "log_size": np.log(size), "y": y}
    spec = {"formula": "y ~ year", "family": "poisson", "penalty": {penalty: "cv"}}
    offset, exposure = (
        vicore.fit(table, **spec, offset="log_size"),
        vicore.fit(table, **spec, exposure="size"),
    )
    assert offset.coef[1] == pytest.approx(0.15, abs=0.03)
    np.testing.assert_allclose(offset.coef, exposure.coef, rtol=1e-3)
    if penalty == "l1":
        pull = abs(year @ (y - size * y.sum() / size.sum())) / 250
        assert path(offset)[0].l1 == pytest.approx(pull, rel=1e-3)


def cells(rates, n):
    """The same outcomes as a table of counts, as successes out of trials, and as both."""
    g, successes = np.arange(len(rates)), np.random.default_rng(2).binomial(n, rates)
    counts = {"g": np.r_[g, g], "y": np.repeat([1, 0], len(g)), "w": np.r_[successes, n - successes]}
    yield counts, {"weights": "w", "weight_type": "frequency"}
    yield {"g": g, "y": successes, "n": np.full(len(g), n)}, {"trials": "n"}
    yield counts | {"n": np.ones(2 * len(g))}, {"weights": "w", "weight_type": "frequency", "trials": "n"}


@pytest.mark.parametrize("penalty", ["l1", "l2"])
@pytest.mark.parametrize(
    ("rates", "n", "within"), [([0.15, 0.4, 0.7, 0.9], 2000, 0.03), ([0.3] * 30, 20, 0.12)]
)
def test_a_table_of_cells_keeps_real_differences_and_loses_chance_ones(penalty, rates, n, within):
    for table, roles in cells(rates, n):
        model = vicore.fit(table, formula="y ~ C(g)", family="binomial", penalty={penalty: "cv"}, **roles)
        np.testing.assert_allclose(model.predict({"g": np.arange(len(rates))}).mean, rates, atol=within)


@pytest.mark.parametrize("copies", [1, 7, 400])
def test_copies_are_dealt_as_a_multinomial(copies):
    counts = np.full(4000, float(copies))
    block, folds = Block(Plain(np.ones((4000, 1))), counts, weights=counts, copies=counts), Folds(0, False)
    dealt = np.zeros((2, FOLDS, 4000))
    for fold in range(FOLDS):
        for side, part in enumerate((folds.held_out(fold, block), folds.training(fold, block))):
            dealt[side, fold, part.places()] = part.weights
    np.testing.assert_allclose([dealt[0].sum(axis=0), *dealt.sum(axis=0)], copies)
    np.testing.assert_allclose(dealt[0].var(axis=1), copies * 0.2 * 0.8, rtol=0.1)


def test_a_fold_with_no_root_is_left_out_and_told():
    table = {"x": np.linspace(0, 1, 60), "y": 3.0 * (np.arange(60) == 20)}
    model = vicore.fit(table, formula="y ~ x", family="poisson", penalty={"l2": "cv"})
    assert all(point.loss > 0 for point in path(model))
    assert "1 of the 5 folds" in model.describe().notices[notices(model).index("cv_incomplete")].message


def test_a_held_out_row_that_overflows_rules_its_strength_out():
    random = np.random.default_rng(0)
    x = random.normal(size=200)
    table = {"x": np.r_[x, 1e4], "y": np.r_[random.poisson(np.exp(1 + 0.5 * x)), 2]}
    model = vicore.fit(table, formula="y ~ x", family="poisson", penalty={"l1": "cv"})
    assert path(model)[-1].loss is None
    assert model.describe().penalty.l1 in [point.l1 for point in path(model) if point.loss is not None]
    assert "cv_incomplete" in notices(model)


def test_split_rows_choose_alike_from_files(tmp_path):
    random = np.random.default_rng(1)
    x, n = random.normal(size=300), random.integers(1, 60, 300)
    table = pa.table({"x": x, "z": x[::-1], "n": n, "y": random.binomial(n, 1 / (1 + np.exp(-x)))})
    pq.write_table(table, tmp_path / "rows.parquet", row_group_size=290)
    spec = {"formula": "y ~ x + z", "family": "binomial", "trials": "n", "penalty": {"l2": "cv"}}
    files = vicore.fit(vicore.ParquetFiles([tmp_path / "rows.parquet"], memory_budget=1), **spec)
    np.testing.assert_allclose(
        *([point.loss for point in path(m)] for m in (files, vicore.fit(table, **spec)))
    )


@pytest.mark.parametrize("estimator", ["vi", "mle"])
@pytest.mark.parametrize(("mean", "theta"), [(1e4, 5e3), (1e9, 3e7), (1e13, 2e12)])
def test_theta_has_no_cap_on_huge_counts(mean, theta, estimator):
    """Such counts are as good as normal, whose likelihood is greatest at the sample's variance."""
    random = np.random.default_rng(0)
    y = random.poisson(random.gamma(theta, mean / theta, 500)).astype(float)
    model = vicore.fit({"y": y}, formula="y ~ 1", family="negative_binomial", estimator=estimator)
    found = vicore.Model.from_json(model.to_json()).describe().diagnostics.theta
    assert found == pytest.approx(y.mean() ** 2 / (y.var() - y.mean()), rel=0.01)
    assert "not_overdispersed" not in notices(model)


def test_a_large_theta_is_the_likelihoods_maximum():
    random = np.random.default_rng(0)
    y = random.negative_binomial(3000, 0.5, 800)
    best = optimize.minimize_scalar(
        lambda theta: -stats.nbinom.logpmf(y, theta, theta / (theta + y.mean())).sum(), bounds=(1e3, 1e4)
    )
    model = vicore.fit({"y": y}, formula="y ~ 1", family="negative_binomial")
    assert model.describe().diagnostics.theta == pytest.approx(best.x, rel=1e-4)


def test_huge_counts_that_are_not_overdispersed_get_poisson_errors():
    table = {"y": np.random.default_rng(0).binomial(4e10, 0.5, 100)}
    ours, poisson = (
        vicore.fit(table, formula="y ~ 1", family=f, covariance="model")
        for f in ("negative_binomial", "poisson")
    )
    np.testing.assert_allclose(ours.covariance, poisson.covariance, rtol=1e-3)
    assert "not_overdispersed" in notices(ours)
