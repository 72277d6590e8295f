"""The negative binomial's theta: its maximum likelihood estimate, with the fitted means held fixed."""

import math
from functools import partial

import numpy as np
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.response.families import POISSON_THETA
from vicore.sums.blocks import Block, Data

_LEAST = 1e-6
#: Above this, differences of digammas are lost in rounding, and their series is exact.
_LARGE = 1e3


def _score(equation: Equation, coords: Floats, theta: float, block: Block) -> float:
    y = block.y
    mean = np.maximum(equation.mean(block.eta(coords), block.exposure), 0)
    if theta < _LARGE:
        digammas = special.digamma(y + theta) - special.digamma(theta)
        return block.total(digammas - np.log1p(mean / theta) + (mean - y) / (theta + mean))
    u, step = (y - mean) / (theta + mean), y / (theta * (theta + y))
    bend = np.where(
        np.abs(u) < 1e-4, u * u * (u * (1 / 3 - u / 4) - 1 / 2), np.log1p(np.maximum(u, 1e-16 - 1)) - u
    )
    return block.total(bend + step * (1 / 2 + (1 / theta + 1 / (theta + y)) / 12))


def _largest(block: Block) -> list[float]:
    return [float(block.y.max())]


def poisson_theta(data: Data) -> float:
    """A theta that adds next to nothing to the variance of even the largest count."""
    return max(POISSON_THETA, 1e4 * max(data.total(_largest)))


def estimate_theta(data: Data, equation: Equation, coords: Floats) -> float:
    """`poisson_theta` where the counts are no more spread out than Poisson ones."""
    from scipy.optimize import brentq

    def score(log_theta: float) -> float:
        theta = math.exp(log_theta)
        return theta * data.total(partial(_score, equation, coords, theta))

    start, most = score(0.0), poisson_theta(data)
    edge, stride = 0.0, math.copysign(math.log(10), start)
    while score(edge + stride) * start > 0:
        edge += stride
        if not 1.1 * _LEAST < math.exp(edge) < most / 11:
            return most if start > 0 else _LEAST
    return math.exp(brentq(score, edge, edge + stride, xtol=1e-12))
