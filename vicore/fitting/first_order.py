"""Running the paper's two algorithms as a spec asks for them."""

import math
from functools import partial

import numpy as np

from vicore.errors import invalid_spec
from vicore.fitting.failures import check_outcome
from vicore.inference.diagnostics import lipschitz_constant, minty_modulus
from vicore.numerics.arrays import Floats
from vicore.solvers import fixed_point, stochastic
from vicore.solvers.loop import Outcome, run
from vicore.solvers.penalties import Penalties
from vicore.solvers.problem import Problem
from vicore.solvers.starts import feasible_flat, finite_start
from vicore.solvers.strategy import MAX_ITER, TOL, Search
from vicore.sums.meat import tally_at


def _theory_step(problem: Problem, search: Search, penalties: Penalties) -> float:
    """The constants are plug-in estimates, so they need the root first."""
    design, axes, outcome = penalties.design, penalties.axes, search.root(problem)
    check_outcome(outcome, problem, design.plan.spec.solver.model_copy(update={"allow_unconverged": False}))
    modulus = minty_modulus(problem.hessian(outcome.point), axes.square, problem.weight)
    if not modulus > 0:
        raise invalid_spec(
            "solver.step", 'The "theory" step needs a positive Minty modulus, and this root has none.'
        )
    if design.plan.spec.solver.name == "stochastic":
        return 1 / modulus
    tally = problem.data.total(partial(tally_at, problem.equation, outcome.point.coords))
    lipschitz = lipschitz_constant(problem.equation.link, tally) * tally.largest_exposure
    if problem.quadratic is not None:
        unmapping = np.linalg.inv(axes.square)
        lipschitz += float(np.linalg.norm(unmapping.T @ problem.quadratic @ unmapping, 2)) / problem.weight
    n_features = len(problem.gram) - design.plan.intercept
    return fixed_point.theory_step(modulus, lipschitz, n_features, design.largest_entry)


def first_order(
    problem: Problem, search: Search, penalties: Penalties, start: Floats | None, n_rows: int
) -> Outcome:
    solver, square = penalties.design.plan.spec.solver, penalties.axes.square
    flat = feasible_flat(problem, search.flat)
    step = _theory_step(problem, search, penalties) if solver.step == "theory" else solver.step
    if step is None:
        if start is None:
            # These methods cannot choose among the roots of a link that folds, so Newton does.
            start = flat if problem.equation.link.direction else search.root(problem).point.coords
        start = problem.feasible(start)
    point = finite_start(problem, 0 * flat if start is None else start, flat, jacobian=False)
    if not point.finite:
        return Outcome(point, False, (math.inf,))
    if solver.name == "fixed_point":
        tol, max_iter = TOL, 10_000
        if step is None:
            iterates = fixed_point.chosen_steps(problem, point)
        else:
            iterates = fixed_point.given_steps(problem, point, square, step, solver.decay or 1.0)
    else:
        # The estimate's own error is about √(p/n) on this scale.
        tol, max_iter = 0.1 / math.sqrt(n_rows), MAX_ITER
        if step is None:
            iterates = stochastic.chosen_gain(problem, point, solver.seed)
        else:
            iterates = stochastic.given_gain(problem, point, square, step, solver.seed)
    outcome = run(problem, iterates, solver.tol or tol, solver.max_iter or max_iter, flat)
    # Noisy steps hover near a bound or a zero; the last Newton step lands on it.
    return outcome.settled(problem) if solver.name == "stochastic" and problem.restrictions else outcome
