import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import LinearRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

import vicore
from vicore.sklearn import VIRegressor


@pytest.fixture
def counts():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 3))
    return X, rng.poisson(np.exp(0.5 + X @ [0.4, -0.3, 0])), rng.uniform(0.5, 2, 2000)


@pytest.fixture
def frame(counts):
    X, y, years = counts
    shop = np.array(["north", "south", "west"])[np.digitize(X[:, 1], [-0.5, 0.5])]
    return pd.DataFrame({"x": X[:, 0], "shop": pd.Categorical(shop), "years": years}), y


@parametrize_with_checks([VIRegressor(), VIRegressor(family="poisson", penalty={"l2": 1e-3})])
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    check(estimator)


def test_column_names_are_checked_as_scikit_learn_does():
    check_dataframe_column_names_consistency("VIRegressor", VIRegressor())


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (VIRegressor(), LinearRegression()),
        (VIRegressor(intercept=False), LinearRegression(fit_intercept=False)),
        (
            VIRegressor(family="poisson", penalty={"l2": 0.1}),
            PoissonRegressor(alpha=0.1, solver="newton-cholesky", tol=1e-12),
        ),
    ],
)
def test_weighted_fit_equals_scikit_learns(counts, ours, peer):
    ours.fit(*counts)
    peer.fit(*counts)
    assert_allclose(ours.coef_, peer.coef_, atol=1e-7)
    assert ours.intercept_ == pytest.approx(peer.intercept_, abs=1e-7)
    assert_allclose(ours.predict(counts[0]), peer.predict(counts[0]), atol=1e-6)


@pytest.mark.parametrize("library", [lambda X: X, lambda X: pl.DataFrame(X.to_dict("list"))])
@pytest.mark.parametrize("formula", [None, "x + shop", "sold ~ x + shop", "~ . "])
def test_frame_with_levels_and_exposure_equals_statsmodels(frame, library, formula):
    X, y = frame
    peer = smf.glm("y ~ x + shop", X.assign(y=y), family=sm.families.Poisson(), exposure=X.years).fit()
    ours = VIRegressor(formula, family="poisson", exposure="years").fit(library(X), y)
    assert ours.coef_names_ == ["x", "shop[south]", "shop[west]"]
    assert_allclose(ours.coef_, peer.params[["x", "shop[T.south]", "shop[T.west]"]], atol=1e-7)
    assert_allclose(ours.predict(library(X)), peer.fittedvalues, rtol=1e-6)


@pytest.mark.parametrize("formula", [None, "y ~ ."])
def test_features_may_have_the_names_of_the_outcomes(counts, formula):
    X, y, weights = counts
    named = pd.DataFrame(X, columns=["y", "sample_weight", "Y_"])
    assert_allclose(VIRegressor(formula).fit(named, y, weights).coef_, LinearRegression().fit(*counts).coef_)


def test_an_aliased_column_has_the_coefficient_zero(counts):
    X, y, _ = counts
    X = np.c_[X, X[:, 0]]
    fitted = VIRegressor().fit(X, y)
    assert fitted.coef_[3] == 0
    assert_allclose(X @ fitted.coef_ + fitted.intercept_, fitted.predict(X), atol=1e-12)


@pytest.mark.parametrize("begin", ["fit", "partial_fit"])
def test_partial_fit_equals_least_squares_on_all_rows(counts, begin):
    streamed = getattr(VIRegressor(), begin)(*(part[:20] for part in counts))
    for start in range(20, 2000, 90):
        streamed.partial_fit(*(part[start : start + 90] for part in counts))
    assert streamed.model_.n_obs == 2000
    assert_allclose(streamed.coef_, LinearRegression().fit(*counts).coef_, atol=1e-7)


def test_partial_fit_says_when_it_needs_more_rows(frame):
    X, y = frame
    streamed = VIRegressor(family="poisson").partial_fit(X[:3], y[:3])
    with pytest.raises(NotFittedError, match="more rows"):
        streamed.predict(X)
    streamed.partial_fit(X[3:], y[3:])
    assert_allclose(streamed.predict(X), VIRegressor(family="poisson").fit(X, y).predict(X), rtol=1e-2)


def test_grid_search_over_a_pipeline_finds_the_true_link(counts):
    X, y, _ = counts
    pipeline = make_pipeline(StandardScaler(), VIRegressor(family="poisson"))
    grid = {"viregressor__link": ["identity", "log"], "viregressor__penalty": [None, {"l2": 10}]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X, y)
    assert search.best_params_ == {"viregressor__link": "log", "viregressor__penalty": None}


def test_an_unseen_level_is_refused_or_taken_as_the_reference(frame):
    X, y = frame
    fitted = VIRegressor().fit(X, y)
    with pytest.raises(vicore.Error, match="east"):
        fitted.predict(X.assign(shop="east"))
    fitted.set_params(unknown="reference")
    assert_allclose(fitted.predict(X.assign(shop="east")), fitted.predict(X.assign(shop="north")))


def test_bad_input_is_a_value_error(frame):
    X, y = frame
    fitted, gapped = VIRegressor().fit(X, y), X.assign(x=X.x.where(X.index != 4))
    with pytest.raises(ValueError, match="Row 5"):
        fitted.predict(gapped)
    with pytest.raises(ValueError, match="Row 5"):
        fitted.partial_fit(gapped, y)
    with pytest.raises(ValueError, match="began without sample_weight"):
        fitted.partial_fit(X, y, X.years)
    assert fitted.model_.n_obs == len(y)
    with pytest.raises(ValueError, match="TransformedTargetRegressor"):
        VIRegressor("log(y) ~ x").fit(X, y)


@pytest.mark.parametrize("formula", ["c + b + a", "c + a", "b + I(2 * c)"])
def test_coefficients_follow_the_columns(formula):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 3)), columns=list("abc"))
    selector = SelectFromModel(VIRegressor(formula)).fit(X, 3 * X.c)
    assert list(selector.get_feature_names_out()) == ["c"]
    assert selector.estimator_.coef_names_[:2] == ["a", "b"]
    assert_allclose(selector.estimator_.coef_, [0, 0, 1.5 if "I(" in formula else 3], atol=1e-9)


def test_elimination_ranks_as_with_least_squares(counts):
    ours, peer = (RFE(e, n_features_to_select=3) for e in (VIRegressor("x2 + ."), LinearRegression()))
    X, y = np.c_[counts[0][:, ::-1], counts[2]], counts[1]
    assert list(ours.fit(X, y).ranking_) == list(peer.fit(X, y).ranking_)


def test_selectors_are_refused_where_coefficients_and_columns_only_number_the_same(frame):
    selector = SelectFromModel(VIRegressor(family="poisson", exposure="years")).fit(*frame)
    assert len(selector.estimator_.coef_) == selector.n_features_in_
    with pytest.raises(ValueError, match="not one for each column"):
        selector.get_support()


def test_indexes_in_different_orders_and_masked_values_are_refused(frame):
    X, y = frame[0], pd.Series(frame[1])
    fitted = VIRegressor().fit(X, y)
    for call in (fitted.partial_fit, fitted.score, VIRegressor().fit):
        for arguments in ((X[::-1], y), (X, y, X.years[::-1])):
            with pytest.raises(ValueError, match="different orders"):
                call(*arguments)
    for arguments in ((np.ma.masked_less(X[["x"]], -3), y), (X, np.ma.masked_equal(y, 0))):
        with pytest.raises(ValueError, match="NaN"):
            VIRegressor().fit(*arguments)


def test_vicore_itself_does_not_import_scikit_learn():
    subprocess.run(
        [sys.executable, "-c", "import sys, vicore; assert 'sklearn' not in sys.modules"], check=True
    )
