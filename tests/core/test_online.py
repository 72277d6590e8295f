from itertools import pairwise

import numpy as np
import pytest

import vicore
from tests.core.oracle import LINKS, errors, notices, rows, simulate


def stream(model, table, edges):
    for start, stop in pairwise(edges):
        model = model.update(rows(table, start, stop))
    return model


def refused(call, *arguments):
    with pytest.raises(vicore.Error) as caught:
        call(*arguments)
    return caught.value


EDGES = [1000, *range(1001, 1040), *range(1040, 6001, 160)]


KINKED = ["relu", "clipped_exp", "piecewise_linear"]


@pytest.mark.parametrize(
    ("name", "estimator"),
    [*((name, "vi") for name in LINKS), *((name, "mle") for name in LINKS if name not in KINKED)],
)
def test_a_stream_is_as_good_as_a_refit(name, estimator):
    table, spec, _, _ = simulate(name, 6000)
    spec |= {"estimator": estimator}
    streamed, whole = (
        stream(vicore.fit(rows(table, 0, 1000), **spec), table, EDGES),
        vicore.fit(table, **spec),
    )
    assert streamed.n_obs == 6000
    assert (np.abs(streamed.coef - whole.coef) < 0.35 * errors(whole)).all()
    np.testing.assert_allclose(errors(streamed), errors(whole), rtol=0.1)


@pytest.mark.parametrize("name", KINKED)
def test_the_mle_does_not_stream_under_a_kinked_link(name):
    table, spec, _, _ = simulate(name)
    assert refused(vicore.fit(table, **spec, estimator="mle").update, table).code == "not_updatable"


@pytest.mark.parametrize("name", ["log", "identity"])
@pytest.mark.parametrize("seed", range(3))
def test_a_new_level_gains_a_curve_of_its_own(name, seed):
    table, spec, _, _ = simulate(name, 2000, seed)
    table["g"][:1000] = np.where(table["g"][:1000] == "r", "p", table["g"][:1000])
    spec |= {"formula": "y ~ g + s(a):g", "online": {"new_levels": "add"}}
    model = stream(
        vicore.fit(rows(table, 0, 1000), **spec), table, [*range(1000, 1020), *range(1020, 2001, 10)]
    )
    streamed, whole = model.predict(table), vicore.fit(table, **spec).predict(table)
    assert np.mean(np.abs(streamed.mean - whole.mean) / whole.std_error) < 0.35
    assert "not_identified" not in notices(model)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"weights": "b"},
        {"penalty": {"l1": 0.05, "l2": 0.1}},
        {
            "constraints": {
                "bounds": {"a": [0, 0.49]},
                "linear": [{"coefficients": {"g[q]": 1, "b": 1}, "lower": 0}],
            }
        },
        {"online": {"half_life": 700}, "penalty": {"l2": 0.1}},
    ],
)
def test_a_gaussian_update_is_exact(fields):
    table, spec, _, _ = simulate("identity", 6000)
    first = vicore.fit(rows(table, 0, 1000), **spec, **fields, covariance="model")
    streamed = stream(first, table, EDGES)
    whole = vicore.refit(first, table)
    np.testing.assert_allclose(streamed.coef, whole.coef, atol=1e-11)
    np.testing.assert_allclose(streamed.covariance, whole.covariance, rtol=1e-8)
    assert streamed.describe().diagnostics.deviance == pytest.approx(whole.describe().diagnostics.deviance)
    assert first.n_obs == 1000


def test_a_half_life_weights_each_row_by_its_age():
    table, spec, X, _ = simulate("identity", 6000)
    model = stream(vicore.fit(rows(table, 0, 1000), **spec, online={"half_life": 900}), table, EDGES)
    root = np.sqrt(0.5 ** (np.minimum(np.arange(6000)[::-1], 5000) / 900))
    np.testing.assert_allclose(
        model.coef, np.linalg.lstsq(X * root[:, None], table["y"] * root)[0], atol=1e-11
    )


def test_a_smooth_keeps_its_shape_and_gains_freedom_as_rows_come():
    table, spec, _, _ = simulate("log", 6000)
    first = vicore.fit(rows(table, 0, 1000), **spec | {"formula": "y ~ s(a) + s(b, shape='decreasing')"})
    model = stream(first, table, EDGES)
    assert (np.diff(model.predict({"a": np.zeros(50), "b": np.linspace(0, 1, 50)}).mean) <= 1e-12).all()
    assert model.describe().terms[0].edf > first.describe().terms[0].edf


@pytest.mark.parametrize("name", ["identity", "log"])
def test_constant_columns_gain_their_coefficients_as_they_start_to_vary(name):
    table, spec, _, _ = simulate(name, 6000)
    table["b"][:1010], table["a"][:1010] = 7.0, 0.0
    table["b"][1010:] += 7
    model = stream(vicore.fit(rows(table, 0, 1000), **spec), table, range(1000, 1011))
    assert np.isnan(model.coef[1:3]).all()
    model = model.update(rows(table, 1010, 1011))
    assert [notice.code for notice in model.last_update.notices] == ["coefficient_added"]
    assert np.isnan(model.coef[1:3]).tolist() == [False, True]
    model, whole = stream(model, table, [1011, 1012, 1020, 1100, 2000, 6000]), vicore.fit(table, **spec)
    assert (np.abs(model.coef - whole.coef) < (1e-7 if name == "identity" else 0.35) * errors(whole)).all()
    assert "aliased" not in notices(model)


@pytest.mark.parametrize("name", ["log", "logit", "clipped_exp", "relu"])
@pytest.mark.parametrize("penalty", [{}, {"l2": 1e-4}])
def test_a_new_level_stays_finite_through_zeros_and_then_learns(name, penalty):
    table, spec, _, _ = simulate(name, 6000)
    spec |= {"penalty": penalty}
    table["g"] = np.where(table["g"] == "r", "a first", table["g"])
    new = table["g"] == "a first"
    table = {key: np.concatenate([values[~new], values[new]]) for key, values in table.items()}
    n_old = int((~new).sum())
    table["y"][n_old : n_old + 8] = 0
    strict = vicore.fit(rows(table, 0, n_old), **spec)
    assert refused(strict.update, rows(table, n_old)).code == "unknown_level"

    model = stream(
        vicore.fit(rows(table, 0, n_old), **spec, online={"new_levels": "add"}),
        table,
        range(n_old, n_old + 9),
    )
    assert model.names[3:] == ["g[a first]", "g[q]"]
    assert np.isfinite([model.coef, errors(model)]).all()
    model = stream(model, table, [*range(n_old + 8, n_old + 30), *range(n_old + 30, 6000, 100), 6000])
    whole = vicore.fit(table, **spec | {"formula": "y ~ a + b + C(g, ref='p')"})
    assert (np.abs(model.coef - whole.coef) < 0.5 * errors(whole)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["identity", "log", "logit"])
def test_a_column_that_is_silent_for_100_000_rows_can_return(name):
    table, spec, _, truth = simulate(name, 106_000)
    quiet = simulate(name, 106_000)[0]
    mean = LINKS[name][2](0.4 + 0.5 * quiet["a"] + 0.3 * (quiet["g"] == "q") - 0.2 * (quiet["g"] == "r"))
    random = np.random.default_rng(1)
    y = {
        "identity": random.normal(mean, 0.5),
        "log": random.poisson(np.abs(mean)),
        "logit": random.random(len(mean)) < mean,
    }[name]
    table["b"][1000:101_000], table["y"][1000:101_000] = 0, y[1000:101_000]
    model = stream(
        vicore.fit(rows(table, 0, 1000), **spec, online={"half_life": 500}), table, range(1000, 101_001, 500)
    )
    assert errors(model)[2] > 10 * errors(model)[1] > 0
    model = stream(model, table, [*range(101_000, 101_030), *range(101_030, 106_000, 100)])
    assert (np.abs(model.coef - truth) < 4 * errors(model)).all()
    assert errors(model)[2] < 0.3


@pytest.mark.parametrize(("column", "value"), [("a", 1e200), ("y", 1e200), ("a", 1e5), ("y", -1)])
def test_a_row_that_would_overflow_is_named(column, value):
    table, spec, _, _ = simulate("log")
    model, batch = vicore.fit(table, **spec), rows(simulate("log", seed=1)[0], 0, 10)
    batch[column][6] = value
    error = refused(model.update, batch)
    assert (error.code, error.faults[0].row, error.faults[0].column) == ("invalid_data", 7, column)


def test_an_update_reports_its_rows_and_their_loss_beforehand():
    table, spec, _, _ = simulate("log", 700)
    model, batch = vicore.fit(rows(table, 0, 600), **spec), rows(table, 600)
    batch["a"][:3] = np.nan
    update = model.update(batch).last_update
    assert (update.n_accepted, update.n_dropped, update.notices[0].code) == (97, 3, "rows_dropped")
    assert update.loss == pytest.approx(model.evaluate(batch).mean_deviance)
    assert (
        refused(vicore.fit(rows(table, 0, 600), **spec, missing="error").update, batch).code == "invalid_data"
    )


def test_drift_is_noticed_only_when_the_process_changes_and_a_refit_clears_it():
    table, spec, _, _ = simulate("log", 12_000)
    table["y"][10_000:] *= 2
    steady = stream(vicore.fit(rows(table, 0, 1000), **spec), table, range(1000, 10_001, 50))
    drifted = stream(steady, table, range(10_000, 12_001, 50))
    assert (notices(steady), notices(vicore.refit(drifted, table))) == ([], [])
    assert notices(drifted) == ["drift", "stale"]


def test_clustered_models_do_not_stream():
    table, spec, _, _ = simulate("log")
    assert (
        refused(vicore.fit(table, **spec, covariance={"name": "cluster", "column": "g"}).update, table).code
        == "not_updatable"
    )


def test_a_misspelt_outcome_is_not_learnt_as_a_failure():
    model = vicore.fit({"y": ["won", "lost", "won"]}, formula="y ~ 1", family="binomial", event="won")
    assert refused(model.update, {"y": ["lost", "Won"]}).faults[0].row == 2


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("n_fitted", [0, 200])
def test_sa_is_algorithm_two_to_the_letter(average, n_fitted):
    table, spec, X, _ = simulate("softplus")
    X, spec = X[:, :3], spec | {"formula": "y ~ a + b", "constraints": {"bounds": {"a": [0, 0.45]}}}
    if n_fitted:
        model = vicore.fit(rows(table, 0, n_fitted), **spec, online={"method": "sa", "average": average})
        coef, mu = model.coef, model.describe().diagnostics.minty_modulus
    else:
        model = vicore.empty(
            **spec, online={"method": "sa", "mu": 0.4, "average": average}, solver={"start": {"b": 1}}
        )
        coef, mu = np.array([0, 0, 1.0]), 0.4
    iterates = []
    for t in range(n_fitted, 600):
        coef = coef - (np.logaddexp(0, X[t] @ coef) - table["y"][t]) * X[t] / (mu * (t + 1))
        coef[1] = np.clip(coef[1], 0, 0.45)
        iterates.append(coef)
    model = stream(model, table, [n_fitted, n_fitted + 1, 300, 600])
    np.testing.assert_allclose(model.coef, np.mean(iterates, axis=0) if average else coef, atol=1e-10)
    assert np.isnan(model.covariance).all()
    assert "no_std_errors" in notices(model)


def test_sa_that_diverges_is_not_converged():
    table, spec, _, _ = simulate("log")
    model = vicore.empty(**spec | {"formula": "y ~ a"}, online={"method": "sa", "mu": 1e-3})
    assert refused(model.update, table).code == "not_converged"


def test_an_empty_model_waits_for_ten_rows_a_coefficient_and_then_equals_their_fit():
    table, spec, _, _ = simulate("log")
    model = stream(vicore.empty(**spec), table, range(50))
    assert (model.status, model.n_obs, notices(model)) == ("warming", 49, ["warming"])
    assert refused(model.predict, table).code == "not_ready"
    model = vicore.Model.from_bytes(model.to_bytes()).update(rows(table, 49, 50))
    np.testing.assert_allclose(model.coef, vicore.fit(rows(table, 0, 50), **spec).coef, atol=1e-12)


def test_an_empty_model_also_waits_for_a_root():
    model = vicore.empty(formula="y ~ 1", family="poisson", online={"warmup": 3}).update({"y": [0] * 5})
    assert "no solution" in model.describe().notices[0].message
    assert model.update({"y": [3]}).coef == pytest.approx([np.log(0.5)])


def test_one_refusal_names_every_offending_column():
    table, spec, _, _ = simulate("log")
    error = refused(vicore.fit(table, **spec).update, [{"a": "high", "b": np.inf, "g": "new", "y": -1}])
    assert [fault.column for fault in error.faults] == ["a", "b", "y", "g"]


@pytest.mark.parametrize("seed", range(5))
def test_rare_events_are_not_drift(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=20_000)
    table = {"x": x, "y": random.random(20_000) < 0.01 * np.exp(x / 3)}
    model = vicore.fit(rows(table, 0, 600), formula="y ~ x", family="binomial")
    assert "drift" not in notices(stream(model, table, range(600, 20_001, 200)))


def test_an_empty_model_does_not_settle_on_a_flat_part():
    model = vicore.empty(formula="y ~ 1", family="poisson", link="relu").update({"y": [0] * 30})
    assert model.status == "warming"
    assert model.update({"y": [4] * 10}).coef == pytest.approx([1])
