"""The paper's Algorithm 1: β ← Π(β − step·V(β)).

A step is one cheap pass, but the count of steps grows with the Jacobian's condition number. Choose it to
reproduce the paper or to stop early on purpose; Newton is quicker to the root.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import solve
from vicore.solvers.newton import Iterate
from vicore.solvers.problem import Point, Problem


def _projected(problem: Problem, metric: Floats, inverse: Floats, point: Point, step: float) -> Floats:
    if problem.restrictions is None:
        return np.asarray(-step * (inverse @ point.operator))
    move = problem.step(metric / step, point.operator, point.coords) if step > 0 else 0 * point.coords
    return np.full_like(point.coords, np.nan) if move is None else move


def _whitening(problem: Problem, at: Point | None = None) -> tuple[Floats, Floats]:
    """A metric and its inverse: from the usual curvature, or mostly from the curvature at a point."""
    metric = problem.metric if problem.quadratic is None else problem.metric + problem.quadratic
    if at is not None and problem.equation.has_potential:
        metric = problem.hessian(at) + 1e-4 * problem.metric
    inverse = solve(metric, np.eye(len(metric)))
    return metric, np.full_like(metric, np.nan) if inverse is None else inverse


def given_steps(
    problem: Problem, point: Point, square: Floats, step: float, decay: float
) -> Iterator[Iterate]:
    """On the columns as given, where β = square·c."""
    unmapping = np.linalg.inv(square)
    plain = problem.weight * square.T @ square, unmapping @ unmapping.T / problem.weight
    whitening = _whitening(problem)
    for t in count():
        distance = (
            problem.distance(point, _projected(problem, *whitening, point, 1.0)) if point.finite else math.inf
        )
        yield Iterate(point, distance)
        point = problem.at(point.coords + _projected(problem, *plain, point, step * decay**t))


def chosen_steps(problem: Problem, point: Point) -> Iterator[Iterate]:
    """On whitened columns, with the longest recent step over which V changes slowly enough to descend.

    If that is slow, the columns are whitened anew by the Jacobian, at ever longer intervals.
    """
    metric, inverse = _whitening(problem)
    step = 1.0
    for t in count(1):
        if t >= 64 and t.bit_count() == 1:
            metric, inverse = _whitening(problem, point)
        yield Iterate(point, problem.distance(point, _projected(problem, metric, inverse, point, 1.0)))
        for _ in range(200):
            move = _projected(problem, metric, inverse, point, step)
            moved = problem.at(point.coords + move)
            if (
                moved.finite
                and step * (move @ (moved.operator - point.operator)) <= 1.0001 * move @ metric @ move
            ):
                break
            step /= 2
        else:
            return
        point, step = moved, min(1.5 * step, 1e6)


def theory_step(modulus: float, lipschitz: float, n_features: int, largest_entry: float) -> float:
    """μ/(L²(1 + dM²)²), under which ‖β − β̂‖² contracts by 1 − μ·step at every step."""
    return modulus / (lipschitz * (1 + n_features * largest_entry**2)) ** 2
