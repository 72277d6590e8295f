import numpy as np
import pytest
from scipy.optimize import linprog

import vicore
from tests.core.oracle import LINKS, MONOTONE, errors, notices, root, simulate
from vicore.columns.frame import Frame
from vicore.design.plan import plan_for
from vicore.errors import DEFAULT_LIMITS
from vicore.fitting.estimate import estimate
from vicore.fitting.prepare import prepare
from vicore.fitting.progress import Reporter
from vicore.spec.fit import FitSpec
from vicore.sums.partitions import single


def fit_or_error(table, **spec):
    try:
        return vicore.fit(table, **spec)
    except vicore.Error as error:
        return error


@pytest.mark.parametrize("name", MONOTONE)
@pytest.mark.parametrize("start", [{"(Intercept)": -500}, {"(Intercept)": 500}, {"a": 3000, "g[q]": -900}])
def test_newton_reaches_the_root_from_far_out_on_flat_parts(name, start):
    table, spec, X, truth = simulate(name)
    model = vicore.fit(table, **spec, solver={"start": start})
    np.testing.assert_allclose(model.coef, root(LINKS[name][2], X, table["y"], truth), atol=1e-8)


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize(("solver", "tolerance"), [("fixed_point", 1e-5), ("stochastic", 0.2)])
def test_first_order_solvers_choose_steps_that_reach_the_root(name, solver, tolerance):
    table, spec, X, truth = simulate(name)
    model = vicore.fit(table, **spec, solver=solver)
    assert (np.abs(model.coef - root(LINKS[name][2], X, table["y"], truth)) < tolerance * errors(model)).all()
    assert model.describe().solver.converged


@pytest.mark.parametrize("name", ["softplus", "clipped_exp", "neg_log", "sine"])
def test_a_given_step_makes_the_papers_iterates(name):
    table, spec, X, _ = simulate(name)
    coef, sign = np.zeros(5), -1 if name == "neg_log" else 1
    for t in range(25):
        coef -= 0.1 * 0.95**t * sign * X.T @ (LINKS[name][2](X @ coef) - table["y"]) / len(X)
        coef[1] = min(coef[1], 0.2)
    solver = {"name": "fixed_point", "step": 0.1, "decay": 0.95, "max_iter": 25}
    spec |= {"constraints": {"bounds": {"a": [None, 0.2]}}}
    model = vicore.fit(table, **spec, solver=solver | {"allow_unconverged": True})
    np.testing.assert_allclose(model.coef, coef, atol=1e-11)
    report = model.describe().solver
    assert (report.converged, report.iterations, len(report.trace)) == (False, 25, 26)
    assert fit_or_error(table, **spec, solver=solver).code == "not_converged"


def test_a_given_gain_makes_algorithm_two_over_shuffled_passes():
    table, spec, X, _ = simulate("logit", 50)
    coef, random = np.zeros(5), np.random.default_rng(3)
    for t, i in enumerate(np.concatenate([random.permutation(50), random.permutation(50)])):
        coef -= 2 / (t + 1) * (LINKS["logit"][2](X[i] @ coef) - table["y"][i]) * X[i]
    solver = {"name": "stochastic", "step": 2, "seed": 3, "max_iter": 2, "allow_unconverged": True}
    np.testing.assert_allclose(vicore.fit(table, **spec, solver=solver).coef, coef, atol=1e-11)


def test_a_step_that_is_too_long_is_not_converged():
    table, spec, _, _ = simulate("log")
    error = fit_or_error(
        table, **spec, solver={"name": "fixed_point", "step": 1e3, "allow_unconverged": True}
    )
    assert (error.code, "diverged" in error.detail) == ("not_converged", True)


@pytest.mark.parametrize(
    "truth", [(1.57, 0.2, -0.15), (1.4, 0.1, 0.1), (-1.6, 0.25, 0), (4.7, -0.2, 0.1), (0, 1.5, -1)]
)
def test_sine_finds_truths_on_its_falling_part(truth):
    random = np.random.default_rng(0)
    X = np.column_stack([np.ones(2000), random.normal(size=(2000, 2))])
    h = LINKS["sine"][2]
    y = h(X @ truth) + 0.05 * random.normal(size=2000)
    model = vicore.fit(X[:, 1:], y, link="sine")
    np.testing.assert_allclose(model.coef, root(h, X, y, truth), atol=1e-7)
    assert "not_monotone" in notices(model)


def has_no_root(X, y, low, high, attains):
    """The slope at infinity, minimised by a linear program over a direction and each row's move."""
    n, p = X.shape
    cost = np.concatenate([np.zeros(p), np.nan_to_num(high - y, posinf=0), y - low])
    bounds = [(-1, 1)] * p + [(0, None if np.isfinite(high) else 0)] * n + [(0, None)] * n
    moves = {"A_eq": np.hstack([X, -np.eye(n), np.eye(n)]), "b_eq": np.zeros(n), "bounds": bounds}
    endless = np.repeat([0, not attains[1], not attains[0]], [p, n, n])
    return linprog(cost, **moves).fun < -1e-8 or linprog(-endless, [cost], [0], **moves).fun < -1e-6


@pytest.mark.parametrize(
    ("name", "low", "high", "attains"),
    [
        ("log", 0, np.inf, (False, False)),
        ("logit", 0, 1, (False, False)),
        ("cauchit", 0, 1, (False, False)),
        ("gmm_cdf", 0, 3, (False, False)),
        ("clipped_exp", 0.5, 4, (True, True)),
    ],
)
def test_no_solution_agrees_with_a_linear_program(name, low, high, attains):
    verdicts = set()
    for seed in range(40):
        table, spec, X, _ = simulate(name, 12, seed)
        if np.linalg.matrix_rank(X) == 5:
            expected = has_no_root(X, table["y"], low, high, attains)
            assert getattr(fit_or_error(table, **spec), "code", None) == ("no_solution" if expected else None)
            verdicts.add(expected)
    assert verdicts == {True, False}


def with_zero_level(name="log", n=300):
    table, spec, _, _ = simulate(name, n)
    return table | {"y": np.where(table["g"] == "r", 0, table["y"])}, spec


@pytest.mark.parametrize("n", [300, 60_000])
@pytest.mark.parametrize(
    "fields", [{}, {"estimator": "mle", "link": "softplus"}, {"formula": "y ~ s(a) + g"}]
)
def test_a_level_of_zeros_is_named(fields, n):
    table, spec = with_zero_level(n=n)
    error = fit_or_error(table, **spec | fields)
    assert (error.code, [fault.field for fault in error.faults]) == ("no_solution", ["g[r]"])


@pytest.mark.parametrize("solver", ["fixed_point", "stochastic"])
def test_first_order_solvers_also_tell_that_there_is_no_root(solver):
    table, spec = with_zero_level()
    assert fit_or_error(table, **spec, solver={"name": solver, "max_iter": 50}).code == "no_solution"


@pytest.mark.parametrize(
    "cure",
    [{"penalty": {"l2": 1e-6}}, {"penalty": {"l1": 1e-3}}, {"constraints": {"bounds": {"g[r]": [-8, None]}}}],
)
def test_the_cures_that_are_named_work(cure):
    table, spec = with_zero_level()
    assert -20 < vicore.fit(table, **spec, **cure).coef[4] < -3


def test_ridge_is_not_offered_for_the_intercept():
    table, spec, _, _ = simulate("log")
    error = fit_or_error(table | {"y": 0 * table["y"]}, **spec, penalty={"l2": 1})
    assert [fault.field for fault in error.faults] == ["(Intercept)"]
    assert "penalty.l2" not in error.detail


def test_a_wild_feature_value_is_not_taken_for_separation():
    table, spec, _, _ = simulate("logit")
    wild = {
        "a": np.append(table["a"], 1e9),
        "b": np.append(table["b"], 0),
        "g": [*table["g"], "p"],
        "y": [*table["y"], 1],
    }
    model, plain = vicore.fit(wild, **spec), vicore.fit(table, **spec)
    np.testing.assert_allclose([model.coef, errors(model)], [plain.coef, errors(plain)], rtol=1e-6)


def test_a_runaway_level_is_found_beside_a_wild_value():
    table, spec = with_zero_level("logit")
    row = int(np.argmax(table["y"]))
    table["a"][row] = 1e7
    assert "g[r]" in [fault.field for fault in fit_or_error(table, **spec).faults]


@pytest.mark.parametrize(("name", "value"), [("relu", 0), ("clipped_exp", 0.5), ("clipped_exp", 4)])
def test_a_level_on_a_flat_part_is_not_identified_and_spoils_nothing_else(name, value):
    table, spec, _, _ = simulate(name)
    flat = table["g"] == "r"
    model = vicore.fit(table | {"y": np.where(flat, value, table["y"])}, **spec)
    rest = vicore.fit({key: values[~flat] for key, values in table.items()}, **spec)
    assert notices(model) == ["not_identified"]
    assert np.isnan(errors(model)[4])
    np.testing.assert_allclose([model.coef[:4], errors(model)[:4]], [rest.coef, errors(rest)], rtol=1e-6)
    assert model.predict({"a": [0], "b": [0], "g": ["r"]}).flags == [("not_identified",)]


@pytest.mark.parametrize(
    ("name", "n"), [("log", 60_000), ("probit", 300), ("relu", 300), ("inverse", 300), ("sine", 300)]
)
def test_a_hint_changes_no_result(name, n):
    table, spec, _, truth = simulate(name, n)
    checked, frame, limits = FitSpec(**spec), Frame(table, len(table["y"])), DEFAULT_LIMITS
    with np.errstate(all="ignore"):
        prepared = prepare(single(frame), plan_for(checked, frame, limits), limits, Reporter(None), None)
        hints = None, truth, truth * np.nan, truth * -900
        plain, *hinted = (estimate(prepared, Reporter(None), hint=hint).outcome for hint in hints)
    for outcome in hinted:
        np.testing.assert_allclose(outcome.point.coords, plain.point.coords, atol=1e-8)
