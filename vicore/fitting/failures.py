"""A solver's outcome that is not a root, put into words: the cause and the cures that would work."""

import math

from vicore.design.encoding import INTERCEPT, Design
from vicore.errors import Error, Fault
from vicore.fitting.culprits import Culprits
from vicore.names import listing
from vicore.response.equations import Equation, Likelihood
from vicore.response.families import Binomial, Gaussian
from vicore.results import Notice
from vicore.solvers.loop import Outcome
from vicore.solvers.problem import Problem
from vicore.solvers.starts import Averages
from vicore.solvers.strategy import MAX_ITER
from vicore.spec.parts import SolverSpec


def _cause(culprits: Culprits, beyond_limit: bool, equation: Equation) -> str:
    low, high = sorted(equation.link.limits)
    if beyond_limit:
        return f"the mean response of {culprits.rows} lies outside the link's range, {low:g} to {high:g}"
    if isinstance(equation.family, Binomial):
        return f"the classes are separated: the probabilities of {culprits.rows} are driven to 0 or 1"
    if (low, high) == (0, math.inf):
        return f"the responses of {culprits.rows} are all zero, which the link never reaches"
    return f"the responses of {culprits.rows} all sit at a limit that the link never reaches"


def no_solution(
    culprits: Culprits, beyond_limit: bool, equation: Equation, design: Design, averages: Averages
) -> Error:
    names, (low, high) = culprits.coefficients, sorted(equation.link.limits)
    cures = [
        'set "separation": "shrink", which gives those rows half an event and leaves the others as they are'
    ]
    if not design.plan.intercept or (names != [INTERCEPT] and low < averages.y / averages.exposure < high):
        cures.append("add penalty.l2")
    cures.append("bound the coefficients with constraints.bounds")
    if beyond_limit:
        cures.append(
            "raise the link's cap or widen its range"
            if math.isfinite(high)
            else "use a link with a wider range"
        )
    elif names != [INTERCEPT]:
        cures.append("merge or drop those levels or columns")
    detail = (
        f"There is no solution, because {_cause(culprits, beyond_limit, equation)}. "
        f"So {listing(names, 25)} would run away to infinity. To get one, {', or '.join(cures)}."
    )
    return Error("no_solution", detail, [Fault(f"{name} runs away.", field=name) for name in names[:100]])


def separated_notice(culprits: Culprits, beyond_limit: bool, equation: Equation) -> Notice:
    message = (
        f"There was no finite root, because {_cause(culprits, beyond_limit, equation)}. "
        "Those rows were given about half an event for each level or direction, which sets "
        f"{listing(culprits.coefficients)}. Their errors come from the family's variance."
    )
    return Notice(code="separated", message=message)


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


def is_on_edge(problem: Problem, curvature: float) -> bool:
    """Whether a mean on the family's edge has boundless information. That jams Newton, and swamps Γ."""
    link, family = problem.equation.link, problem.equation.family
    crosses = min(link.limits) < family.means[0] or max(link.limits) > family.means[1]
    if not isinstance(problem.equation, Likelihood) or not crosses or family.is_positive:
        return False
    return curvature > 1e8 * problem.weight * problem.slope


def check_outcome(outcome: Outcome, problem: Problem, solver: SolverSpec) -> None:
    if outcome.converged and is_on_edge(problem, outcome.point.sums.curvature):
        raise Error("not_converged", EDGE)
    if not outcome.converged and not (solver.allow_unconverged and outcome.point.finite):
        raise Error("not_converged", _not_converged(outcome, problem, solver))
