"""Prediction intervals: quantiles of the family, mixed over the uncertainty of the linear predictor."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.response.families import Binomial, Gaussian
from vicore.response.links.regular import Identity

#: A few Gauss-Hermite nodes do where the response's own spread dominates. Elsewhere they would make the
#: mixture lumpy, and a fine even grid takes over.
_FINE = np.linspace(-4.5, 4.5, 181)
_RULES = (hermegauss(9), (_FINE, np.exp(-0.5 * _FINE**2)))


def _quantile(
    equation: Equation, means: Floats, weights: Floats, size: Floats, dispersion: float, chance: float
) -> Floats:
    """The least y at which each row's mixture reaches `chance`, by bisection inside Cantelli's bounds."""
    family = equation.family
    centre = (means * weights).sum(axis=1)
    variance = ((dispersion * family.variance(means, size) + (means - centre[:, None]) ** 2) * weights).sum(
        axis=1
    )
    low, high = (
        centre - np.sqrt(variance * (1 - chance) / chance),
        centre + np.sqrt(variance * chance / (1 - chance)),
    )
    least = -np.inf if isinstance(family, Gaussian) else 0.0

    def reaches(y: Floats) -> Floats:
        return np.asarray((family.cdf(y[:, None], means, size, dispersion) * weights).sum(axis=1) >= chance)

    low = np.maximum(low, least)
    if family.discrete:
        low, high = np.ceil(low) - 1, np.ceil(high)
    elif least == 0:
        high = np.where(reaches(0 * low), 0.0, high)
    for _ in range(64 if family.discrete else 26):
        if family.discrete and not (high - low > 1).any():
            break
        middle = np.ceil((low + high) / 2) if family.discrete else (low + high) / 2
        enough = reaches(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(np.abs(high) < 1e-150, 0.0, high)


def prediction_interval(
    equation: Equation, eta: Floats, error: Floats, exposure: Floats | None, dispersion: float, level: float
) -> tuple[Floats, Floats]:
    """For a new response. With trials, for its share of successes, or for one trial if none are given."""
    family, link, tail = equation.family, equation.link, (1 - level) / 2
    exposure = np.ones_like(eta) if exposure is None else exposure
    if equation.trials:
        exposure = np.maximum(exposure, 1)
    if isinstance(family, Gaussian) and isinstance(link, Identity):
        margin = -special.ndtri(tail) * np.sqrt(dispersion + (exposure * error) ** 2)
        return exposure * eta - margin, exposure * eta + margin
    size = exposure if equation.trials else np.ones_like(eta)
    least, most = link.image(eta - error, eta + error)
    own_variance = dispersion * family.variance(exposure * link.mean(eta), size)
    rough = ~((exposure * (most - least)) ** 2 < own_variance)
    ends = np.full((2, len(eta)), np.nan)
    for chosen, (nodes, masses) in zip((~rough, rough), _RULES, strict=True):
        rows = np.flatnonzero(chosen & np.isfinite(error + dispersion + link.mean(eta)))
        if not len(rows):
            continue
        means = exposure[rows, None] * link.mean(eta[rows, None] + error[rows, None] * nodes)
        weights = masses * np.isfinite(means)
        means = np.where(np.isfinite(means), means, 0)
        if not isinstance(family, Gaussian):
            means = np.clip(means, 1e-300, size[rows, None] if isinstance(family, Binomial) else np.inf)
        weights /= weights.sum(axis=1, keepdims=True)
        ends[:, rows] = [
            _quantile(equation, means, weights, size[rows, None], dispersion, c) for c in (tail, 1 - tail)
        ]
    return ends[0] / size, ends[1] / size
