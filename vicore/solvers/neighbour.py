"""The root of most of a table's rows, from the root of all. Sums subtract as well as they add."""

from functools import partial

from vicore.numerics.arrays import Floats
from vicore.solvers.newton import newton_step
from vicore.solvers.problem import Point, Problem
from vicore.sums.blocks import Data
from vicore.sums.scores import Sums, jacobian_sums

#: Each step must be at most this share of the last, or the Jacobian is too far off to judge by.
_CONTRACTION = 0.3
_MOST_PASSES = 5


def root_without(problem: Problem, whole: Point, left_out: Data, tol: float) -> Floats | None:
    """`problem` lacks the rows `left_out`. None unless its root is near, and so is sure to exist."""
    total, less = whole.sums, left_out.total(partial(jacobian_sums, problem.equation, whole.coords))
    if total.jacobian is None or less.jacobian is None:
        return None
    jacobian, curvature = total.jacobian - less.jacobian, abs(total.curvature - less.curvature)
    sums = Sums(total.score - less.score, abs(total.squares - less.squares), jacobian, curvature)
    point, previous = problem.point(whole.coords, sums), None
    hessian = problem.hessian(point)
    for _ in range(_MOST_PASSES):
        step = newton_step(problem, hessian, point)
        distance = problem.distance(point, step)
        if previous is not None and not distance <= _CONTRACTION * previous + 1e-3 * tol:
            break
        if previous is not None and distance <= tol:
            return point.coords + step
        point, previous = problem.at(point.coords + step), distance
        if not point.finite:
            break
    return None
