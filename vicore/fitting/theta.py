"""The negative binomial's theta: its maximum likelihood estimate, with the fitted means held fixed."""

import math
from functools import partial

import numpy as np
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.response.families import POISSON_THETA
from vicore.sums.blocks import Block, Data

#: Beyond these, the score is lost in rounding.
_LEAST, _MOST = 1e-6, 1e6


def _score(equation: Equation, coords: Floats, theta: float, block: Block) -> float:
    y = block.y
    mean = np.maximum(equation.mean(block.eta(coords), block.exposure), 0)
    digammas = special.digamma(y + theta) - special.digamma(theta)
    return block.total(digammas - np.log1p(mean / theta) + (mean - y) / (theta + mean))


def estimate_theta(data: Data, equation: Equation, coords: Floats) -> float:
    """POISSON_THETA where the counts are no more spread out than Poisson ones."""
    from scipy.optimize import brentq

    def score(log_theta: float) -> float:
        theta = math.exp(log_theta)
        return theta * data.total(partial(_score, equation, coords, theta))

    start = score(0.0)
    edge, stride = 0.0, math.copysign(math.log(10), start)
    while score(edge + stride) * start > 0:
        edge += stride
        if not 1.1 * _LEAST < math.exp(edge) < _MOST / 1.1:
            return POISSON_THETA if start > 0 else _LEAST
    return math.exp(brentq(score, edge, edge + stride, xtol=1e-12))
