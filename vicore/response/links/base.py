"""What the solvers need to know of an inverse link h."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from vicore.numerics.arrays import Floats

_DECADES = np.logspace(-52, 52, 105)
_GRID = np.unique(np.concatenate([-_DECADES, np.linspace(-20, 20, 161), _DECADES]))
_TICKS = np.linspace(0, 1, 65)


class Link(ABC):
    """An inverse link. Callers hold floating-point warnings off: overflow gives inf, a bad domain NaN."""

    formula: str
    #: +1 if h never falls, -1 if it never rises, 0 if it does both.
    direction: int = 1
    #: h at -∞ and at +∞.
    limits: tuple[float, float] = (-math.inf, math.inf)
    #: Whether h reaches each limit at a finite point and stays there.
    attains: tuple[bool, bool] = (False, False)
    #: Below this, h is only continued for the solver's sake, and a prediction is out of its domain.
    least: float = -math.inf
    #: Where the slope jumps.
    kinks: tuple[float, ...] = ()
    #: The largest |h'|, or None where it has no bound.
    lipschitz: float | None = 1.0

    @abstractmethod
    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        """The mean and the slope. At a kink the slope is the steeper side's."""

    @cached_property
    def edges(self) -> tuple[float, ...]:
        """The kinks that have a flat part on one side."""
        sides = (
            (kink, np.array([kink - 1e-9 * (1 + abs(kink)), kink + 1e-9 * (1 + abs(kink))]))
            for kink in self.kinks
        )
        return tuple(kink for kink, points in sides if not self.evaluate(points)[1].all())

    def mean(self, eta: Floats) -> Floats:
        return self.evaluate(eta)[0]

    def complement(self, eta: Floats) -> Floats:
        """1 − h, accurate where h is near 1."""
        return 1 - self.mean(eta)

    def growth(self, eta: Floats) -> Floats:
        """h'/h, accurate where both underflow."""
        mean, slope = self.evaluate(eta)
        return np.where(slope == 0, 0.0, slope / mean)

    def hazard(self, eta: Floats) -> Floats:
        """h'/(1 − h), accurate where both underflow."""
        slope = self.evaluate(eta)[1]
        return np.where(slope == 0, 0.0, slope / self.complement(eta))

    def image(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and greatest mean over each interval of the linear predictor."""
        ends = self.mean(lower), self.mean(upper)
        return ends if self.direction > 0 else ends[::-1]

    def preimages(self, mean: float) -> Floats:
        """Rough solutions of h(z) = mean, for starting values; a mean out of reach is moved inside."""
        grid = np.union1d(_GRID, self.kinks) if self.kinks else _GRID
        values = self.mean(grid)
        low, high = np.nanmin(values), np.nanmax(values)
        if not low < mean < high:
            margin = 0.01 * min(high - low, max(1.0, abs(low if mean <= low else high)))
            mean = low + margin if mean <= low else high - margin
        sides = np.sign(values - mean)
        crossings = np.flatnonzero(sides[:-1] * sides[1:] <= 0)
        left, right = grid[crossings], grid[crossings + 1]
        for _ in range(3):
            ticks = left[:, None] + (right - left)[:, None] * _TICKS
            sides = np.sign(self.mean(ticks.ravel()).reshape(ticks.shape) - mean)
            first = np.argmax(sides[:, :-1] * sides[:, 1:] <= 0, axis=1)
            rows = np.arange(len(first))
            left, right = ticks[rows, first], ticks[rows, first + 1]
        return (left + right) / 2 if len(left) else np.ones(1)
