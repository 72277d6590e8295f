"""The one loop that spends the budget and judges convergence, whatever the method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from vicore.numerics.arrays import Floats
from vicore.solvers.newton import Iterate, judge
from vicore.solvers.problem import Point, Problem
from vicore.solvers.runaway import Runaway, find_runaway

#: A Newton step this short that no longer shrinks is rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Outcome:
    """The last iterate. It converged, or there is no root, or it ran out of steps or diverged."""

    #: With the full Jacobian, unless it is not finite.
    point: Point
    converged: bool
    #: The distance to the root at the start and after each iteration.
    trace: tuple[float, ...]
    #: The Newton step that is left.
    step: Floats | None = None
    runaway: Runaway | None = None

    def settled(self, problem: Problem) -> "Outcome":
        """With the last step taken. It is too short to change the Jacobian, so it costs no pass."""
        sums = self.point.sums
        if not self.converged or self.step is None or sums.jacobian is None:
            return self
        operator = self.point.operator + problem.hessian(self.point) @ self.step
        sums = replace(sums, score=sums.score + sums.jacobian @ self.step)
        return replace(self, point=Point(self.point.coords + self.step, sums, operator), step=None)


def run(problem: Problem, iterates: Iterator[Iterate], tol: float, max_iter: int, origin: Floats) -> Outcome:
    """A small residual proves nothing while the coefficients run away, so the Newton step must vanish too."""
    trace: list[float] = []
    hope, last_exact, converged = tol, math.inf, False
    for iterate in iterates:
        trace.append(iterate.distance)
        if not iterate.point.finite:
            return Outcome(iterate.point, False, tuple(trace))
        if iterate.step is None and iterate.distance <= hope:
            estimate, iterate = iterate.distance, judge(problem, iterate.point)
            hope = 0.5 * tol * estimate / max(iterate.distance, 1e-300)
        if iterate.step is not None:
            converged = iterate.distance <= tol or last_exact <= iterate.distance <= _ROUNDING
            last_exact = iterate.distance
            if (
                not converged
                and len(trace) % 8 == 0
                and (found := find_runaway(problem, iterate.point, origin, False))
            ):
                return Outcome(iterate.point, False, tuple(trace), runaway=found)
        if converged or len(trace) > max_iter or not math.isfinite(iterate.distance):
            break
    else:
        iterate = judge(problem, iterate.point)
        converged = iterate.distance <= _ROUNDING
    if iterate.step is None:
        iterate = judge(problem, iterate.point)
        converged = iterate.distance <= tol
    trace[-1] = iterate.distance
    found = find_runaway(problem, iterate.point, origin, thorough=True)
    return Outcome(iterate.point, converged and found is None, tuple(trace), iterate.step, found)
