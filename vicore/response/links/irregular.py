"""Links with kinks, flat parts or falling parts."""

import math

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.response.links.base import Link


class Relu(Link):
    """Additive effects on a mean that stops at zero."""

    formula = "max(0, z)"
    limits = (0.0, math.inf)
    attains = (True, False)
    kinks = (0.0,)

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        return np.maximum(eta, 0), (eta >= 0).astype(float)


class Sqrt(Link):
    """Effects add to the square root of the mean, on which counts have an even spread."""

    formula = "z², for z ≥ 0"
    limits = (0.0, math.inf)
    attains = (True, False)
    least = 0.0
    edges = (0.0,)
    lipschitz = None

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        root = np.maximum(eta, 0)
        return root * root, 2 * root


class ClippedExp(Link):
    """Multiplicative effects between a floor and a cap, such as demand under a capacity."""

    formula = "max(lower, min(exp(z), upper))"

    def __init__(self, upper: float, lower: float = 0.0) -> None:
        self.limits = (lower, upper)
        self.attains = (lower > 0, True)
        self.kinks = tuple(math.log(limit) for limit in self.limits if limit > 0)
        self.lipschitz = upper

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        free = np.exp(eta)
        mean = np.minimum(np.maximum(free, self.limits[0]), self.limits[1])
        return mean, mean * (mean == free)


def _image(link: Link, lower: Floats, upper: Floats, turns: list[Floats]) -> tuple[Floats, Floats]:
    """Extremes lie at an interval's ends or at the turning points inside it."""
    least = most = link.mean(lower)
    for point in [upper, *turns]:
        mean = link.mean(np.clip(point, lower, upper))
        least, most = np.minimum(least, mean), np.maximum(most, mean)
    return least, most


class Sine(Link):
    """The paper's example of a link that is not monotone."""

    formula = "z + sin(2z)"
    direction = 0
    lipschitz = 3.0

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        return eta + np.sin(2 * eta), 1 + 2 * np.cos(2 * eta)

    def image(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        first_trough = math.pi * (np.ceil(lower / math.pi - 2 / 3) + 2 / 3)
        last_peak = math.pi * (np.floor(upper / math.pi - 1 / 3) + 1 / 3)
        return _image(self, lower, upper, [first_trough, last_peak])


class PiecewiseLinear(Link):
    """Your own link, through the points that you give; the end segments continue."""

    formula = "interpolates (knots, values)"

    def __init__(self, knots: tuple[float, ...], values: tuple[float, ...]) -> None:
        self.knots, self.values = np.array(knots), np.array(values)
        self.slopes = np.diff(self.values) / np.diff(self.knots)
        first, last = float(self.slopes[0]), float(self.slopes[-1])
        self.direction = int(self.slopes.min() >= 0) - int(self.slopes.max() <= 0)
        self.limits = (-first * math.inf if first else values[0], last * math.inf if last else values[-1])
        self.attains = (not first, not last)
        self.kinks = knots[1:-1]
        self.lipschitz = float(np.abs(self.slopes).max())
        # A point on a kink belongs to the steeper segment.
        steeper_before = np.abs(self.slopes[:-1]) > np.abs(self.slopes[1:])
        self._breaks = np.where(steeper_before, np.nextafter(self.knots[1:-1], math.inf), self.knots[1:-1])

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        segment = np.searchsorted(self._breaks, eta, side="right")
        slope = self.slopes[segment]
        return self.values[segment] + slope * (eta - self.knots[segment]), slope

    def image(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        turns = [] if self.direction else [np.full_like(lower, kink) for kink in self.kinks]
        return _image(self, lower, upper, turns)
