"""The variational inequality that a solver is given, and how it measures the way still to go."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, solve, solve_factored
from vicore.response.equations import Equation
from vicore.solvers.restrictions import Restrictions
from vicore.sums.blocks import Data
from vicore.sums.scores import Sums, jacobian_sums, score_sums

#: Curvature below this share of the usual counts as none.
WEAK = 1e-9


@dataclass(frozen=True, slots=True)
class Memory:
    """Rows that are gone, remembered by their sums at `coords`."""

    coords: Floats
    score: Floats
    jacobian: Floats
    squares: float
    curvature: float

    def at(self, coords: Floats) -> Sums:
        return Sums(
            self.score + self.jacobian @ (coords - self.coords), self.squares, self.jacobian, self.curvature
        )


@dataclass(frozen=True, slots=True)
class Point:
    coords: Floats
    sums: Sums
    #: The summed score with the smooth part of the penalty.
    operator: Floats

    @property
    def finite(self) -> bool:
        """With room to spare, so that products of its sums are finite too."""
        return self.sums.squares + self.sums.curvature < 1e250


@dataclass(frozen=True)
class Problem:
    """Find c with score(c) + quadratic·c + restrictions(c) ∋ 0. Nothing is divided by the total weight."""

    data: Data
    equation: Equation
    weight: float
    #: The mean of zz', in which a step's length is the root mean square change of the linear predictor.
    gram: Floats
    #: A row's usual curvature.
    slope: float
    #: The size of the response and the offset on the linear predictor's scale, which bounds their rounding.
    magnitude: float
    quadratic: Floats | None = None
    restrictions: Restrictions | None = None
    memory: Memory | None = None
    #: About how many passes for the score alone cost as much as one with the Jacobian.
    price: float = math.inf

    @cached_property
    def metric(self) -> Floats:
        """The Jacobian, were every row's curvature the usual one."""
        return self.weight * self.slope * self.gram

    @cached_property
    def sizes(self) -> Floats:
        return np.sqrt(self.gram.diagonal())

    def at(self, coords: Floats, jacobian: bool = False) -> Point:
        """One pass over the rows."""
        sums = self.data.total(partial(jacobian_sums if jacobian else score_sums, self.equation, coords))
        if self.memory is not None:
            sums += self.memory.at(coords)
        return self.point(coords, sums)

    def point(self, coords: Floats, sums: Sums) -> Point:
        return Point(
            coords, sums, sums.score if self.quadratic is None else sums.score + self.quadratic @ coords
        )

    def hessian(self, point: Point) -> Floats:
        jacobian = point.sums.jacobian
        if jacobian is None:
            return self.hessian(self.at(point.coords, jacobian=True))
        return jacobian if self.quadratic is None else jacobian + self.quadratic

    def length(self, step: Floats) -> float:
        return math.sqrt(abs(step @ self.gram @ step))

    def noise(self, point: Point) -> float:
        """The residuals' spread on the linear predictor's scale, but no less than rounding can resolve."""
        curvature = max(point.sums.curvature, self.weight * self.slope)
        spread = math.sqrt(point.sums.squares * self.weight) / curvature
        return max(spread, 1e-5 * (self.magnitude + float(np.abs(point.coords) @ self.sizes)), 1e-300)

    def distance(self, point: Point, step: Floats) -> float:
        """A step's length over the noise. No choice of units changes it."""
        length, sums = self.length(step), point.sums
        if sums.jacobian is not None and sums.curvature:
            # A far-out row moves much further than the typical one, and the Jacobian shows it.
            length = max(length, math.sqrt(abs(step @ sums.jacobian @ step) / sums.curvature))
        return length / self.noise(point)

    def step(self, hessian: Floats, operator: Floats, coords: Floats, definite: bool = True) -> Floats | None:
        """The solution of the linearised problem, or None if the matrix is too singular to give one."""
        factor = cholesky(hessian) if definite else None
        if definite and factor is None:
            return None
        if self.restrictions is not None:
            return self.restrictions.step(hessian, operator, coords, definite)
        return solve(hessian, -operator) if factor is None else solve_factored(factor, -operator)

    def feasible(self, coords: Floats) -> Floats:
        """The nearest point that meets the constraints."""
        if self.restrictions is None or self.restrictions.allow(coords):
            return coords
        walls = replace(self.restrictions, l1=0 * self.restrictions.l1)
        step = walls.step(self.gram, np.zeros_like(coords), coords)
        return coords if step is None else coords + step
