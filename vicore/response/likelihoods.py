"""Log-likelihoods as R's glm has them: that of a perfect fit, less half the deviance over the dispersion.

So all that a row adds besides its deviance is a constant, which no estimate changes.
"""

import math

import numpy as np
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.response.families import (
    Binomial,
    Exponential,
    Family,
    Gaussian,
    InverseGaussian,
    NegativeBinomial,
    Size,
    Tweedie,
    count_fractions,
)


def has_likelihood(family: Family) -> bool:
    """Tweedie's is a series in the dispersion, which no sums can carry. R's glm has none for it either."""
    return not (isinstance(family, Tweedie) or (family.discrete and family.has_dispersion))


def _log_peak(counts: Floats) -> Floats:
    """The log of the Poisson chance of each count, were it the mean."""
    return np.asarray(special.xlogy(counts, counts) - counts - special.gammaln(counts + 1))


_SMALL_PEAKS = _log_peak(np.arange(4096.0))


def _at_own_mean(counts: Size) -> Floats:
    """The same, by a table where that will do; and all NaN if any of them is no count."""
    values = np.asarray(counts)
    places = np.minimum(values, len(_SMALL_PEAKS) - 1).astype(np.intp)
    if (places == values).all():
        return np.asarray(_SMALL_PEAKS[places])
    return np.full_like(values, np.nan) if count_fractions(values) else _log_peak(values)


def constants(family: Family, y: Floats, size: Size) -> Floats:
    """For counts, the log-chance of each at a perfect fit; for positive amounts, their logarithms."""
    if not family.discrete:
        return np.log(y)
    if isinstance(family, Binomial):
        if ((y == 0) | (y == size)).all():
            return np.zeros(len(y))
        return np.asarray(_at_own_mean(y) + _at_own_mean(size - y) - _at_own_mean(size))
    if isinstance(family, NegativeBinomial):
        # As in R, this one is carried over to responses that are no counts.
        theta = family.theta
        ways = -np.log(y + theta) - special.betaln(theta, y + 1)
        return np.asarray(ways + special.xlogy(y, y / (y + theta)) - theta * np.log1p(y / theta))
    return _at_own_mean(y)


def log_likelihood(family: Family, deviance: float, constant: float, weight: float, count: float) -> float:
    """`constant` is the weighted sum of `constants`; for the Gaussian, the sum of the weights' logarithms.

    The dispersion is the mean deviance. Only the Gaussian takes that mean over the `count` of observations,
    and the others over the total weight.
    """
    if family.discrete:
        return constant - deviance / 2
    if isinstance(family, Exponential) and not family.has_dispersion:
        return -weight - constant - deviance / 2
    if not 0 < deviance < math.inf:
        return math.nan
    if isinstance(family, Gaussian):
        return float(constant - count * (1 + np.log(2 * np.pi * deviance / count))) / 2
    if isinstance(family, InverseGaussian):
        return float(-3 * constant - weight * (1 + np.log(2 * np.pi * deviance / weight))) / 2
    shape = np.float64(weight) / deviance
    # For a large shape the difference is lost in rounding, and Stirling's series is exact.
    peak = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
    peak = peak if shape > 1e4 else shape * (np.log(shape) - 1) - special.gammaln(shape)
    return float(weight * (peak - 0.5) - constant)
