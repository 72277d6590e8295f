"""Monotone links with a continuous slope."""

import math

import numpy as np
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.response.links.base import Link

ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Identity(Link):
    """Additive effects, with no bounds on the mean."""

    formula = "z"

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        return eta, np.ones_like(eta)


class Log(Link):
    """Multiplicative effects on a positive mean."""

    formula = "exp(z)"
    limits = (0.0, math.inf)
    lipschitz = None

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        mean = np.exp(eta)
        return mean, mean

    def complement(self, eta: Floats) -> Floats:
        return -np.expm1(eta)

    def preimages(self, mean: float) -> Floats:
        return np.log([mean]) if 0 < mean < math.inf else super().preimages(mean)

    def growth(self, eta: Floats) -> Floats:
        return np.ones_like(eta)


class NegLog(Link):
    """The linear predictor is a log rate, and the mean a waiting time."""

    formula = "exp(-z)"
    direction = -1
    limits = (math.inf, 0.0)
    lipschitz = None

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        mean = np.exp(-eta)
        return mean, -mean

    def growth(self, eta: Floats) -> Floats:
        return -np.ones_like(eta)


class Inverse(Link):
    """The linear predictor is a rate, which must stay positive."""

    formula = "1/z, for z > 0"
    direction = -1
    limits = (math.inf, 0.0)
    lipschitz = None

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        mean = np.where(eta > 0, 1 / eta, np.nan)
        return mean, -mean * mean


class Softplus(Link):
    """A positive mean: effects multiply where it is small and add where it is large."""

    formula = "log(1 + exp(z))"
    limits = (0.0, math.inf)

    def mean(self, eta: Floats) -> Floats:
        return np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        mean = self.mean(eta)
        return mean, -np.expm1(-mean)

    def growth(self, eta: Floats) -> Floats:
        return super().growth(np.maximum(eta, -700))


class Symmetric(Link):
    """The distribution function of a density that is symmetric about zero."""

    limits = (0.0, 1.0)

    def complement(self, eta: Floats) -> Floats:
        return self.mean(-eta)

    def preimages(self, mean: float) -> Floats:
        return np.log([mean / (1 - mean)]) if 0 < mean < 1 else super().preimages(mean)

    def hazard(self, eta: Floats) -> Floats:
        return self.growth(-eta)


class Logit(Symmetric):
    """Effects multiply the odds of a probability."""

    formula = "1/(1 + exp(-z))"
    lipschitz = 0.25

    def mean(self, eta: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-eta)))

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        mean = self.mean(eta)
        return mean, mean * self.mean(-eta)

    def growth(self, eta: Floats) -> Floats:
        return self.mean(-eta)


class Probit(Symmetric):
    """The chance that a normal variable passes a threshold."""

    formula = "Φ(z)"
    lipschitz = 1 / ROOT_TWO_PI

    def mean(self, eta: Floats) -> Floats:
        return np.asarray(special.ndtr(eta))

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.mean(eta), np.exp(-0.5 * eta * eta) / ROOT_TWO_PI

    def growth(self, eta: Floats) -> Floats:
        return np.asarray(2 / ROOT_TWO_PI / special.erfcx(-eta / math.sqrt(2)))


class Cauchit(Symmetric):
    """A probability with heavy tails, which surprising outcomes disturb less."""

    formula = "1/2 + atan(z)/π"
    lipschitz = 1 / math.pi

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        return np.arctan2(1, -eta) / math.pi, 1 / (math.pi * (1 + eta * eta))


class Cloglog(Link):
    """The chance of at least one event, when effects multiply their rate."""

    formula = "1 - exp(-exp(z))"
    limits = (0.0, 1.0)
    lipschitz = 1 / math.e

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        rate = np.exp(eta)
        return -np.expm1(-rate), np.exp(eta - rate)

    def complement(self, eta: Floats) -> Floats:
        return np.exp(-np.exp(eta))

    def growth(self, eta: Floats) -> Floats:
        return super().growth(np.maximum(eta, -700))

    def hazard(self, eta: Floats) -> Floats:
        return np.exp(np.minimum(eta, 300))


class GmmCdf(Link):
    """A bounded mean that rises in smooth steps."""

    formula = "Σ weight·Φ((z - mean)/scale)"

    def __init__(
        self,
        weights: tuple[float, ...] = (1.65, 1.35),
        means: tuple[float, ...] = (-0.5, 1.2),
        scales: tuple[float, ...] = (0.7, 0.5),
    ) -> None:
        self.components = tuple(zip(weights, means, scales, strict=True))
        self.limits = (0.0, sum(weights))
        around = np.array(means)[:, None] + np.array(scales)[:, None] * np.linspace(
            -1, 1, 2 + 400 // len(means)
        )
        with np.errstate(all="ignore"):
            self.lipschitz = float(self._slope(np.append(around, means)).max())

    def _slope(self, eta: Floats) -> Floats:
        bumps = (w / (s * ROOT_TWO_PI) * np.exp(-0.5 * ((eta - m) / s) ** 2) for w, m, s in self.components)
        return np.asarray(sum(bumps))

    def mean(self, eta: Floats) -> Floats:
        return np.asarray(sum(w * special.ndtr((eta - m) / s) for w, m, s in self.components))

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.mean(eta), self._slope(eta)

    def complement(self, eta: Floats) -> Floats:
        above = sum(w * special.ndtr((m - eta) / s) for w, m, s in self.components)
        return np.asarray(above + (1 - self.limits[1]))
