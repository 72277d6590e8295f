"""A solver's outcome that is not a root, put into words: the cause and the cures that would work."""

import math

import numpy as np

from vicore.design.encoding import INTERCEPT
from vicore.errors import Error, Fault
from vicore.names import listing
from vicore.response.equations import Likelihood
from vicore.response.families import Gaussian
from vicore.solvers.loop import Outcome
from vicore.solvers.penalties import Penalties
from vicore.solvers.problem import Problem
from vicore.solvers.runaway import Runaway
from vicore.solvers.starts import Averages
from vicore.solvers.strategy import MAX_ITER
from vicore.spec.parts import SolverSpec


def _no_solution(runaway: Runaway, problem: Problem, penalties: Penalties, averages: Averages) -> Error:
    design, axes = penalties.design, penalties.axes
    spec, link = design.plan.spec, problem.equation.link
    change = axes.mapping @ runaway.direction
    moves = np.abs(change) > 1e-7 * (np.abs(axes.mapping) @ (1 / problem.sizes)) * problem.length(
        runaway.direction
    )
    names = [design.names[j] for j in np.flatnonzero(moves if moves.any() else change)]
    low, high = sorted(link.limits)
    if runaway.beyond_limit:
        cause = f"some rows' mean response lies outside the link's range, {low:g} to {high:g}"
    elif spec.family.name == "binomial":
        cause = "the classes are separated, so that some probabilities are driven to 0 or 1"
    else:
        cause = (
            "some rows' responses all sit at a limit that the link never reaches, as zero counts do under log"
        )
    cures = []
    if not design.plan.intercept or (names != [INTERCEPT] and low < averages.y / averages.exposure < high):
        cures.append("add penalty.l2")
    cures.append("bound them with constraints.bounds")
    if runaway.beyond_limit:
        cures.append(
            "raise the link's cap or widen its range"
            if math.isfinite(high)
            else "use a link with a wider range"
        )
    elif names != [INTERCEPT]:
        cures.append("merge or drop those levels or columns")
    detail = (
        f"There is no solution: {listing(names, 25)} would run away to infinity, because {cause}. To get "
        f"one, {', or '.join(cures)}."
    )
    return Error("no_solution", detail, [Fault(f"{name} runs away.", field=name) for name in names[:100]])


EDGE = (
    "The likelihood seems to be greatest where some rows' mean is on the edge of the family's range. "
    'Use the estimator "vi", or a link that stays inside that range.'
)


def _not_converged(outcome: Outcome, problem: Problem, solver: SolverSpec) -> str:
    iterations, residual = len(outcome.trace) - 1, outcome.trace[-1]
    likelihood = isinstance(problem.equation, Likelihood)
    if not outcome.point.finite and not iterations:
        return (
            "No start was found at which every row's mean is finite and possible. "
            "Give solver.start, or use another link."
        )
    if not outcome.point.finite and solver.step is not None:
        return f"The solver {solver.name} diverged after {iterations:,} iterations. Use a smaller step."
    remains = f", with the residual {residual:.3g}" if math.isfinite(residual) else ""
    sentences = [
        f"The solver {solver.name} stopped short of the root after {iterations:,} iterations{remains}."
    ]
    if iterations >= 50 and min(outcome.trace[iterations // 2 :]) > 0.5 * min(
        outcome.trace[: iterations // 2]
    ):
        sentences.append(
            "It had stalled, as it does where the data barely hold the coefficients; penalty.l2 may help."
        )
    elif iterations >= (solver.max_iter or MAX_ITER):
        sentences.append("Raise solver.max_iter, or keep the iterate with solver.allow_unconverged.")
    if likelihood and solver.name != "newton" and problem.equation.link.kinks:
        sentences.append(
            'The likelihood may be greatest on a kink of the link, where only "newton" can settle.'
        )
    elif likelihood and solver.max_iter is None and not isinstance(problem.equation.family, Gaussian):
        sentences.append(EDGE)
    elif not problem.equation.link.direction:
        sentences.append("The link is not monotone, so there may be no root. Check it, or give solver.start.")
    return " ".join(sentences)


def check_outcome(
    outcome: Outcome, problem: Problem, penalties: Penalties, averages: Averages, allow_unconverged: bool
) -> None:
    solver = penalties.design.plan.spec.solver
    # Stopping early on purpose is meaningful even where there is no root, but not for Newton.
    if outcome.runaway is not None and not (allow_unconverged and solver.name != "newton"):
        raise _no_solution(outcome.runaway, problem, penalties, averages)
    if not outcome.converged and not (allow_unconverged and outcome.point.finite):
        raise Error("not_converged", _not_converged(outcome, problem, solver))
