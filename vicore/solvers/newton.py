"""Damped Newton: c ← c + t·d, with J·d = −V and t found along the convex potential.

It converges from any start under a monotone link, in a few passes. Each full Jacobian costs O(np²), so
for a large table it carries a sample's Jacobian through passes that cost O(np).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.response.equations import Likelihood, ObservedLikelihood
from vicore.solvers.problem import Point, Problem
from vicore.sums.scores import Sums

_PATIENCE = 10


@dataclass(frozen=True, slots=True)
class Iterate:
    point: Point
    #: The method's estimate of the distance to the root.
    distance: float
    #: The Newton step, if `distance` is its length and came from the full Jacobian at this point.
    step: Floats | None = None


def _radius(problem: Problem, point: Point) -> float:
    return 10 * (problem.length(point.coords) + problem.noise(point))


def _ever_more_damped(hessian: Floats, metric: Floats) -> Iterator[Floats]:
    own = hessian.diagonal()
    curved = own > 1e-24 * metric.diagonal()
    if curved.all():
        yield hessian
    # First by each column's own curvature, since one wild value can make the metric dwarf it.
    yield hessian + 1e-6 * np.diag(np.where(curved, own, metric.diagonal()))
    for power in range(-6, 40, 2):
        yield hessian + 10.0**power * (metric + 1e-6 * np.diag(own))


def newton_step(problem: Problem, hessian: Floats, point: Point, daring: float = 1.0) -> Floats:
    """Where the link is flat the Jacobian says too little, so the step is bent towards the gradient."""
    if not problem.equation.has_potential:
        step = problem.step(hessian, point.operator, point.coords, definite=False)
        if step is not None:
            return step
    radius = daring * _radius(problem, point)
    for damped in _ever_more_damped(hessian, problem.metric):
        step = problem.step(damped, point.operator, point.coords)
        if step is not None and problem.length(step) <= radius:
            return step
    return np.full_like(point.coords, np.nan)


def judge(problem: Problem, point: Point) -> Iterate:
    """The distance to the root by the full Jacobian."""
    point = point if point.sums.jacobian is not None else problem.at(point.coords, jacobian=True)
    step = newton_step(problem, problem.hessian(point), point)
    return Iterate(point, problem.distance(point, step), step)


def _search(problem: Problem, point: Point, step: Floats, jacobian: bool) -> Point | None:
    """A point at which the potential's slope along the step has mostly gone."""
    restrictions = problem.restrictions
    rise = 0.0 if restrictions is None else restrictions.rise(point.coords, step)
    initial = float(point.operator @ step) + rise
    low, low_slope, high, high_slope = 0.0, initial, math.inf, math.inf
    best, t = None, 1.0
    for trial in range(60):
        candidate = problem.at(point.coords + t * step, jacobian and not trial)
        slope = float(candidate.operator @ step) + rise if candidate.finite else math.inf
        if 0.3 * initial <= slope <= -0.1 * initial or (initial >= 0 and candidate.finite):
            return candidate
        if slope < 0:
            low, low_slope, best = t, slope, candidate
        else:
            high, high_slope = t, slope
        if high < math.inf:
            secant = low_slope / (low_slope - high_slope) if high_slope < math.inf else 0.0
            t = low + (high - low) * (0.5 if trial % 3 == 2 else min(max(secant, 0.1), 0.9))
            continue
        reach = math.inf if restrictions is None else restrictions.reach(point.coords, step)
        t = min(4 * t, reach, _radius(problem, point) / max(problem.length(step), 1e-300))
        if t <= low:
            break
    return best


def _leap(problem: Problem, point: Point, step: Floats) -> Point | None:
    """Where a much longer step than `step` leads, if it is still going downhill there.

    One wild feature value makes a sound step look huge, and cautious steps would crawl.
    """
    long = newton_step(problem, problem.hessian(point), point, daring=1e12)
    if not problem.length(long) > 2 * problem.length(step):
        return None
    rise = 0.0 if problem.restrictions is None else problem.restrictions.rise(point.coords, long)
    for share in (1.0, 0.5):
        candidate = problem.at(point.coords + share * long)
        if candidate.finite and candidate.operator @ long + rise <= 0:
            return candidate
    return None


def _secant_update(hessian: Floats, moved: Floats, change: Floats) -> Floats:
    """BFGS."""
    expected = hessian @ moved
    if not moved @ change > 1e-3 * (moved @ expected) > 0:
        return hessian
    return np.asarray(
        hessian
        + np.outer(change, change) / (moved @ change)
        - np.outer(expected, expected) / (moved @ expected)
    )


def _is_renewal_due(problem: Problem, distance: float, previous: float, tol: float) -> bool:
    """Whether to pay for the table's own Jacobian, after which about three steps are left."""
    rate = 0.1 if previous == math.inf else distance / max(previous, 1e-300)
    # Far from the root it would soon be out of date.
    is_time = distance < 2e-3 or rate > 0.5
    return is_time and distance * min(rate, 1) ** (problem.price + 3) > tol


def _renewed(problem: Problem, point: Point, step: Floats) -> tuple[Point | None, Floats | None]:
    """Where the step leads, and the true slope of the operator there if the search stopped at once."""
    own = problem.equation
    if type(own) is not Likelihood:
        return _search(problem, point, step, True), None
    width = 1e-6 * min(problem.noise(point), 1)
    observing = replace(problem, equation=ObservedLikelihood(own.link, own.family, own.trials, width))
    moved = _search(observing, point, step, True)
    if moved is None or moved.sums.jacobian is None:
        return moved, None
    # It only guides the steps. A point's Jacobian is the expected one, which the covariance takes.
    return replace(moved, sums=Sums(moved.sums.score, moved.sums.squares)), problem.hessian(moved)


def newton(problem: Problem, point: Point, tol: float, carried: Floats | None = None) -> Iterator[Iterate]:
    """`carried` is an estimate of the Jacobian and the penalty, to be used until it stops working."""
    previous, n_steps, may_renew = math.inf, 0, carried is not None and problem.price < math.inf
    while True:
        if carried is None or point.sums.jacobian is not None:
            iterate = judge(problem, point)
            point, distance = iterate.point, iterate.distance
            step = point.coords if iterate.step is None else iterate.step
            carried = None if carried is None else problem.hessian(point)
        else:
            step = newton_step(problem, carried, point)
            distance = problem.distance(point, step)
            if not distance < 0.7 * previous:
                point = problem.at(point.coords, jacobian=True)
                continue
            iterate = Iterate(point, distance)
        yield iterate
        # The last pass must bring the full Jacobian, so ask for it when the next step should be the last.
        shrinking = 0.3 if previous == math.inf else min(3 * distance / max(previous, 1e-300), 1)
        n_steps += 1
        moved = _leap(problem, point, step) if n_steps > _PATIENCE and iterate.step is not None else None
        is_last, fresh = carried is None or distance * shrinking <= tol, None
        if moved is None and may_renew and not is_last and _is_renewal_due(problem, distance, previous, tol):
            (moved, fresh), may_renew = _renewed(problem, point, step), False
        else:
            moved = moved or _search(problem, point, step, is_last)
        if moved is None:
            return
        if fresh is not None:
            carried = fresh
        elif carried is not None:
            carried = _secant_update(carried, moved.coords - point.coords, moved.operator - point.operator)
        point, previous = moved, distance


def newton_on_residual(problem: Problem, point: Point) -> Iterator[Iterate]:
    """For a link that is not monotone, whose root may be a saddle: halve each step until |V| falls."""

    def residual(at: Point) -> float:
        step = problem.step(problem.metric, at.operator, at.coords) if at.finite else None
        return math.inf if step is None else problem.length(step)

    while True:
        iterate = judge(problem, point)
        yield iterate
        size, coords = residual(point), point.coords
        step = coords * np.nan if iterate.step is None else iterate.step
        trials = (problem.at(coords + 0.5**halvings * step, not halvings) for halvings in range(12))
        moved = next((trial for trial in trials if residual(trial) < size), None)
        if moved is None:
            return
        point = moved
