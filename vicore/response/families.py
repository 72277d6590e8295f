"""Response families: valid values, variance and deviance.

The VI estimate itself uses none of this. `size` is the binomial's number of trials, and 1 elsewhere.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vicore.numerics.arrays import Floats, Mask
from vicore.spec.parts import FamilySpec

Size = Floats | float


def _x_log_ratio(x: Floats, y: Floats) -> Floats:
    """x·log(x/y), which is 0 at x = 0."""
    return x * np.log(np.where(x > 0, x / y, 1.0))


def count_fractions(counts: Floats) -> int:
    """Those that are not whole, even allowing for a share that was rounded and then multiplied out."""
    return int((np.abs(counts - counts.round()) > 1e-3 * np.minimum(counts, 50)).sum())


class Family(ABC):
    #: The valid responses, to complete "The response must be …".
    support: ClassVar[str] = "zero or more"
    has_dispersion: ClassVar[bool] = False
    discrete: ClassVar[bool] = False
    #: The least and the greatest mean, for one trial; and whether a mean of zero is ruled out too.
    means: ClassVar[tuple[float, float]] = (0.0, math.inf)
    is_positive: ClassVar[bool] = False

    def invalid(self, y: Floats, size: Size) -> Mask:
        return y < 0

    @abstractmethod
    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        """The variance over the mean, which stays accurate where both vanish."""

    def variance(self, mean: Floats, size: Size) -> Floats:
        return np.where(mean >= 0, mean * self.variance_ratio(mean, size), np.nan)

    @abstractmethod
    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats: ...

    def deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        """Each row's deviance; not finite where the mean makes the response impossible."""
        return np.where(mean >= 0, self._deviance(y, mean, size), np.nan)

    def loss(self, y: Floats, mean: Floats, size: Size) -> Floats:
        """The deviance with the mean kept just possible, so that one row cannot make a total infinite."""
        loss = self._deviance(y, np.maximum(mean, 1e-6 * y), size)
        return np.where(np.isfinite(loss), loss, 0.0)


@dataclass(frozen=True)
class Gaussian(Family):
    means = (-math.inf, math.inf)
    has_dispersion = True

    def invalid(self, y: Floats, size: Size) -> Mask:
        return np.zeros(len(y), dtype=bool)

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return 1 / mean

    def variance(self, mean: Floats, size: Size) -> Floats:
        return np.ones_like(mean)

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        return np.asarray((y - mean) ** 2)

    deviance = loss = _deviance


@dataclass(frozen=True)
class Binomial(Family):
    support = "between 0 and 1. For counts give `trials`, and for labels `event`"
    means = (0.0, 1.0)
    discrete = True

    def invalid(self, y: Floats, size: Size) -> Mask:
        return (y < 0) | (y > size)

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return np.where(mean <= size, 1 - mean / size, np.nan)

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        failures = np.where(mean <= size, _x_log_ratio(size - y, size - mean), np.nan)
        return np.asarray(2 * (_x_log_ratio(y, mean) + failures))

    def loss(self, y: Floats, mean: Floats, size: Size) -> Floats:
        return super().loss(y, np.minimum(mean, size - 1e-6 * (size - y)), size)


@dataclass(frozen=True)
class Poisson(Family):
    discrete = True

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return np.ones_like(mean)

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        return np.asarray(2 * (_x_log_ratio(y, mean) - y + mean))


@dataclass(frozen=True)
class NegativeBinomial(Family):
    theta: float
    discrete = True

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return 1 + mean / self.theta

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        return np.asarray(
            2 * (_x_log_ratio(y, mean) - (y + self.theta) * np.log1p((y - mean) / (mean + self.theta)))
        )


@dataclass(frozen=True)
class Exponential(Family):
    is_positive = True

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return mean

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        return np.asarray(2 * ((y - mean) / mean - np.log(y / mean)))


@dataclass(frozen=True)
class Gamma(Exponential):
    support = "positive; tweedie allows zeros"
    has_dispersion = True

    def invalid(self, y: Floats, size: Size) -> Mask:
        return y <= 0


@dataclass(frozen=True)
class Tweedie(Family):
    """A Poisson number of gamma amounts."""

    power: float
    has_dispersion = True

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return mean ** (self.power - 1)

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        a, b = 1 - self.power, 2 - self.power
        return 2 * (y**b / (a * b) - np.where(y > 0, y * mean**a / a, 0.0) + mean**b / b)


@dataclass(frozen=True)
class InverseGaussian(Family):
    support = "positive"
    has_dispersion = is_positive = True

    def invalid(self, y: Floats, size: Size) -> Mask:
        return y <= 0

    def variance_ratio(self, mean: Floats, size: Size) -> Floats:
        return mean * mean

    def _deviance(self, y: Floats, mean: Floats, size: Size) -> Floats:
        return np.asarray((y / mean - 1) ** 2 / y)


@dataclass(frozen=True)
class QuasiPoisson(Poisson):
    has_dispersion = True


@dataclass(frozen=True)
class QuasiBinomial(Binomial):
    has_dispersion = True


#: A theta at which the negative binomial is Poisson for all practical purposes.
POISSON_THETA = 1e8
_PLAIN = {
    "gaussian": Gaussian(),
    "binomial": Binomial(),
    "poisson": Poisson(),
    "exponential": Exponential(),
    "gamma": Gamma(),
    "inverse_gaussian": InverseGaussian(),
    "quasipoisson": QuasiPoisson(),
    "quasibinomial": QuasiBinomial(),
}


def make_family(spec: FamilySpec, estimated_theta: float | None = None) -> Family:
    if spec.name == "negative_binomial":
        return NegativeBinomial(spec.theta or estimated_theta or POISSON_THETA)
    if spec.name == "tweedie":
        return Tweedie(spec.power or 1.5)
    return _PLAIN[spec.name]
