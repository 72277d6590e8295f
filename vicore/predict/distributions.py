"""The distribution of a new response under each family, for prediction intervals.

A response with the variance weight w is the mean of w ordinary ones. For amounts that divides the dispersion
by w. For counts, the distribution is that of their total, and `size` is how many trials or units it has.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.response import families


@dataclass(frozen=True)
class Distribution:
    #: Of y, the mean, the size and the dispersion, which all have one shape.
    cdf: Callable[[Floats, Floats, Floats, Floats], Floats]
    discrete: bool = False


def _normal(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    return np.asarray(special.ndtr((y - mean) / np.sqrt(dispersion)))


def _binomial(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    below = special.betainc(np.maximum(size - y, 1e-9), y + 1, np.clip(1 - mean / size, 0, 1))
    return np.where(y >= size, 1.0, below)


def _poisson(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    return np.asarray(special.gammaincc(y + 1, mean))


def _negative_binomial(theta: float, y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    return np.asarray(special.betainc(theta * size, y + 1, theta * size / (theta * size + mean)))


def _gamma(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    return np.asarray(special.gammainc(1 / dispersion, y / mean / dispersion))


def _inverse_gaussian(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    scale = np.sqrt(dispersion) * np.sqrt(y)
    below, above = (y / mean - 1) / scale, (y / mean + 1) / scale
    return np.asarray(special.ndtr(below) + np.exp(-0.5 * below**2) * special.erfcx(above / math.sqrt(2)) / 2)


_COUNT_RULE = hermegauss(5)


def _tweedie(power: float, y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    """A Poisson number of gamma amounts."""
    rate, alpha = mean ** (2 - power) / (dispersion * (2 - power)), (2 - power) / (power - 1)
    units = y / (dispersion * (power - 1) * mean ** (power - 1))
    below, few = np.empty_like(rate), rate <= 12
    below[~few] = _many_amounts(rate[~few], alpha, units[~few])
    rate, units = rate[few], units[few]
    chance = series = np.exp(-rate)
    for count in range(1, int(rate.max(initial=0) + 5 * math.sqrt(rate.max(initial=0))) + 5):
        chance = chance * rate / count
        series = series + chance * special.gammainc(count * alpha, units)
    below[few] = series
    return below


def _many_amounts(rate: Floats, alpha: float, units: Floats) -> Floats:
    if alpha < 1:
        # Skewed amounts vary more than their number does, so a few values of that number will do.
        nodes, masses = _COUNT_RULE
        counts = rate[:, None] + np.sqrt(rate)[:, None] * nodes + (nodes**2 - 1) / 6
        return np.asarray(special.gammainc(counts * alpha, units[:, None]) @ masses / masses.sum())
    # Otherwise a shifted gamma with the first three moments will.
    scale = (alpha + 2) / 2
    shape = rate * alpha * (alpha + 1) / scale**2
    return np.asarray(special.gammainc(shape, np.maximum(units - rate * alpha + shape * scale, 0) / scale))


def _quasi_counts(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    """With the variance dispersion·mean: a negative binomial above 1, and a binomial below."""
    gap = np.maximum(np.abs(dispersion - 1), 1e-6)
    spread_out = special.betainc(mean / gap, y + 1, 1 / (1 + gap))
    # A binomial has whole trials, and one more of them only widens it.
    return np.where(dispersion >= 1, spread_out, _binomial(y, mean, np.ceil(mean / gap), dispersion))


def _quasi_amounts(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    """A Tweedie with the variance dispersion·mean, since it allows zeros."""
    return _tweedie(1.5, y, mean, size, dispersion / np.sqrt(mean))


def _quasi_shares(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    """A beta with the family's variance, or with the most that a share can have."""
    share, precision = np.minimum(mean / size, 1 - 1e-15), np.maximum(size / dispersion - 1, 1e-3)
    return np.asarray(special.betainc(share * precision, (1 - share) * precision, np.minimum(y / size, 1)))


def _quasi_successes(y: Floats, mean: Floats, size: Floats, dispersion: Floats) -> Floats:
    """A beta-binomial, or a binomial where the trials vary no more than that."""
    from scipy.stats import betabinom

    below = _binomial(y, mean, size, dispersion)
    spread_out, many = (dispersion > 1 + 1e-6) & (size > 1) & (y < size), size > 40
    # The exact sum has a term for each trial, and with many of them the beta alone is close.
    below[spread_out & many] = _quasi_shares(
        *(a[spread_out & many] for a in (y + 0.5, mean, size, dispersion))
    )
    y, mean, size, dispersion = (a[spread_out & ~many, None] for a in (y, mean, size, dispersion))
    share, precision = np.minimum(mean / size, 1 - 1e-15), np.maximum((size - 1) / (dispersion - 1) - 1, 1e-3)
    counts = np.arange(y.max(initial=0) + 1)
    chances = betabinom.pmf(counts, size.round(), share * precision, (1 - share) * precision)
    below[spread_out & ~many] = (chances * (counts <= y)).sum(axis=1)
    return below


def distribution_of(family: families.Family, whole: bool) -> Distribution:
    """A quasi family has only a variance, so its stand-in depends on whether the responses were `whole`."""
    match family:
        case families.QuasiBinomial():
            return Distribution(_quasi_successes if whole else _quasi_shares, whole)
        case families.QuasiPoisson():
            return Distribution(_quasi_counts if whole else _quasi_amounts, whole)
        case families.Binomial():
            return Distribution(_binomial, discrete=True)
        case families.Poisson():
            return Distribution(_poisson, discrete=True)
        case families.NegativeBinomial(theta):
            return Distribution(partial(_negative_binomial, theta), discrete=True)
        case families.Exponential():
            return Distribution(_gamma)
        case families.Tweedie(power):
            return Distribution(partial(_tweedie, power))
        case families.InverseGaussian():
            return Distribution(_inverse_gaussian)
    return Distribution(_normal)
