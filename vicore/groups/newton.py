"""Newton's method over the fixed coordinates and all effects at once, with a search along each step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.groups.elimination import times
from vicore.groups.quadratic import Quadratic
from vicore.groups.rows import Point, excess_slope, linearised
from vicore.sums.blocks import Data

_MOST_STEPS = 200
#: Where the mean is exponential in it, a level's linear predictor moves by at most this much in one step.
_STRIDE = 3.0


@dataclass(frozen=True)
class Solution:
    """`quadratic` holds the rows as linearised at `point`, and its minimum is the root."""

    quadratic: Quadratic
    point: Point
    #: Each step's length, in standard errors for each unknown.
    trace: list[float]
    converged: bool


def block_rows(point: Point) -> int:
    """Each block's sums are as long as the levels, so a block should be no shorter."""
    return max(2**17, 2 * len(point.levels))


def _rounding(quadratic: Quadratic) -> float:
    """The least noise that the arithmetic can resolve, for rows that are fitted exactly."""
    return (1e-9 * quadratic.setup.record.magnitude) ** 2 * quadratic.scale.curvature


def _stiffness(quadratic: Quadratic, step: Point) -> float:
    """The curvature along the step."""
    groups, size = quadratic.groups, quadratic.groups.major.size
    move = step.dense[groups.places][quadratic.setup.axes.active]
    total = float(move @ quadratic.stiffening @ move + step.dense @ quadratic.dense @ step.dense)
    pushes = times(quadratic.strips[..., :size], step.levels[..., None])[..., 0]
    total += float(np.vdot(step.levels, pushes + 2 * quadratic.strips[..., size:] @ step.dense))
    for each in groups.groupings:
        moves = step.levels if each is groups.major else step.dense[each.places]
        if each.spread.any():
            precision = (
                1 / each.spread if each.size == 1 else np.linalg.pinv(each.spread, 1e-10, hermitian=True)
            )
            total += float(np.vdot(moves.T @ moves, precision))
    return total


def _step(quadratic: Quadratic, point: Point) -> Point:
    step, link = quadratic.point.moved(point, -1.0), quadratic.setup.equation.link
    if link.lipschitz is None or math.isfinite(link.limits[1] - link.limits[0]):
        # One level's overshoot would otherwise hold all the others back.
        lengths = np.sqrt(np.einsum("ij,ij->i", step.levels, step.levels))
        return Point(step.dense, step.levels * np.minimum(_STRIDE / lengths, 1)[:, None])
    return step


def descend(
    memory: Quadratic,
    data: Data,
    point: Point,
    tol: float,
    choose: Callable[[Quadratic], Quadratic] | None = None,
) -> Solution:
    """The root of the placed rows with those that `memory` holds, whose strips may be empty.

    The memory's weight and divisor include the rows. `choose` may change the spreads and the setup after
    each pass.
    """
    trace: list[float] = []
    quadratic, rows, loudest = memory, block_rows(point), math.inf
    while True:
        equation = quadratic.setup.equation
        dense, strips, totals, curvature, *noises = data.total(partial(linearised, equation, point), rows)
        scale = replace(
            memory.scale,
            totals=memory.scale.totals + totals,
            curvature=memory.scale.curvature + float(curvature),
        )
        both = strips + memory.strips if len(memory.strips) else strips
        start = point.dense[memory.groups.places] + memory.groups.origin
        quadratic = replace(
            quadratic, dense=memory.dense + dense, strips=both, scale=scale, start=start, noises=tuple(noises)
        )
        if not np.isfinite(dense).all() or not np.isfinite(totals).all():
            return Solution(quadratic, point, [*trace, math.inf], False)
        quadratic = choose(quadratic) if choose else quadratic
        step, share = _step(quadratic, point), 1.0
        bend = _stiffness(quadratic, step)
        noise = max(quadratic.dispersion_at(quadratic.coords), _rounding(quadratic))
        # Where a search has strayed onto a flat part, the errors are so large that any step looks small.
        noise, loudest = min(noise, loudest), loudest if trace else 1e6 * noise
        trace.append(math.sqrt(abs(bend) / noise / (step.levels.size + len(step.dense))))
        if not tol < trace[-1] < math.inf or len(trace) > _MOST_STEPS:
            return Solution(quadratic, point, trace, trace[-1] <= tol)
        for _ in range(60):
            excess = data.total(partial(excess_slope, equation, point, step, share), rows)
            # The quadratic's own slope there is −(1 − share)·bend, so the minimum may be passed a little.
            if excess <= (1 - 0.6 * share) * bend:
                break
            share *= 0.5 if excess < 100 * bend else 0.1
        point = point.moved(step, share)
