"""Estimating equations, a row at a time. VI and maximum likelihood differ only here.

A row adds score·x to the operator V and curvature·xx' to its Jacobian J.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.response.families import Binomial, Family, Gaussian, Size, make_family
from vicore.response.links.base import Link
from vicore.response.links.catalogue import make_link
from vicore.spec.fit import FitSpec


@dataclass(frozen=True)
class Equation(ABC):
    link: Link
    family: Family
    #: Whether the exposure is a binomial's number of trials.
    trials: bool = False
    #: Whether a row's weight divides its variance.
    variance_weights: bool = field(default=False, kw_only=True)

    @property
    def has_potential(self) -> bool:
        """Whether the wanted root is a minimum, so that a line search can find it."""
        return True

    def size(self, exposure: Floats | None) -> Size:
        return exposure if self.trials and exposure is not None else 1.0

    def mean(self, eta: Floats, exposure: Floats | None) -> Floats:
        mean = self.link.mean(eta)
        return mean if exposure is None else exposure * mean

    def is_impossible(self, eta: Any, rate: Any, exposure: Any) -> Any:
        """Whether exposure·rate is a mean that the model cannot have. For arrays, or for single numbers."""
        family = self.family
        too_low = rate <= family.means[0] if family.is_positive else rate < family.means[0]
        return too_low | (exposure * rate > family.means[1]) | (eta < self.link.least)

    def score(self, eta: Floats, y: Floats, exposure: Floats | None) -> Floats:
        return self.terms(eta, y, exposure)[0]

    @abstractmethod
    def terms(self, eta: Floats, y: Floats, exposure: Floats | None) -> tuple[Floats, Floats]:
        """Each row's score and curvature."""

    @abstractmethod
    def score_variance(self, eta: Floats, exposure: Floats | None) -> Floats:
        """The score's variance at unit dispersion, were the family true."""


@dataclass(frozen=True)
class Variational(Equation):
    """score = e·h(η) − y, negated under a decreasing link so that V is monotone."""

    @property
    def has_potential(self) -> bool:
        return self.link.direction != 0

    def score(self, eta: Floats, y: Floats, exposure: Floats | None) -> Floats:
        mean = self.mean(eta, exposure)
        return y - mean if self.link.direction < 0 else mean - y

    def terms(self, eta: Floats, y: Floats, exposure: Floats | None) -> tuple[Floats, Floats]:
        mean, slope = self.link.evaluate(eta)
        if exposure is not None:
            mean, slope = exposure * mean, exposure * slope
        return (y - mean, -slope) if self.link.direction < 0 else (mean - y, slope)

    def score_variance(self, eta: Floats, exposure: Floats | None) -> Floats:
        return np.fmax(self.family.variance(self.mean(eta, exposure), self.size(exposure)), 0)


@dataclass(frozen=True)
class Likelihood(Equation):
    """score = (e·h − y)·e·h'/Var(y), with the expected information; NaN where the likelihood is zero."""

    def terms(self, eta: Floats, y: Floats, exposure: Floats | None) -> tuple[Floats, Floats]:
        mean, slope = self.link.evaluate(eta)
        if exposure is not None:
            mean, slope = exposure * mean, exposure * slope
        if isinstance(self.family, Gaussian):
            return (mean - y) * slope, slope * slope
        growth, size = self.link.growth(eta), self.size(exposure)
        if not isinstance(self.family, Binomial) and len(eta) and mean.min() > 0:
            factor = growth / self.family.variance_ratio(mean, size)
            score, curvature = (mean - y) * factor, slope * factor
            # The cases below are rare, and slow to pick out.
            if np.isfinite(score @ curvature):
                return score, curvature
        # A mean that only underflowed to a limit is not on it, and its ratios are still accurate.
        impossible = (mean < 0) | ((mean == 0) & (y > 0) & (growth == 0))
        if isinstance(self.family, Binomial):
            scaled = exposure is not None and not self.trials
            hazard = slope / (1 - mean) if scaled else self.link.hazard(eta)
            score = np.where(y < size, (size - y) * hazard, 0) - np.where(y > 0, y * growth, 0)
            curvature = size * growth * hazard
            impossible |= (mean > size) | ((mean == size) & (y < size) & (hazard == 0))
        else:
            factor = np.where(growth == 0, 0.0, growth / self.family.variance_ratio(mean, size))
            score, curvature = np.where(mean == y, 0.0, (mean - y) * factor), slope * factor
        return np.where(impossible, np.nan, score), np.where(np.isfinite(curvature), curvature, 0.0)

    def score_variance(self, eta: Floats, exposure: Floats | None) -> Floats:
        return self.terms(eta, np.zeros_like(eta), exposure)[1]


@dataclass(frozen=True)
class RoundedLikelihood(Likelihood):
    """The likelihood with the link's kinks rounded over `width`, and its observed information.

    Its score jumps at a kink, and the maximum often sits right there, with no root to find.
    Narrowing a rounding leads to that maximum.
    """

    width: float = 1e-3

    def terms(self, eta: Floats, y: Floats, exposure: Floats | None) -> tuple[Floats, Floats]:
        def exact(at: Floats) -> Floats:
            return Likelihood.terms(self, at, y, exposure)[0]

        score, expected = super().terms(eta, y, exposure)
        kinks = np.array(self.link.kinks)
        nearest = kinks[np.searchsorted((kinks[:-1] + kinks[1:]) / 2, eta)]
        near = np.abs(eta - nearest) < self.width
        centre = np.where(near, nearest, eta)
        reach = np.where(near, self.width, np.minimum(np.abs(eta - nearest), 1 + np.abs(eta)) * 1e-4)
        left, right = exact(centre - reach), exact(centre + reach)
        observed = (right - left) / (2 * reach)
        usable = np.isfinite(observed) & np.isfinite(score)
        score = np.where(near & usable, (left + right) / 2 + observed * (eta - centre), score)
        return score, np.where(usable, np.maximum(observed, 0), expected)


@dataclass(frozen=True)
class ObservedLikelihood(Likelihood):
    """With the score's own slope, over `width`, for its curvature. The expected one converges slowly."""

    width: float = 1e-6

    def terms(self, eta: Floats, y: Floats, exposure: Floats | None) -> tuple[Floats, Floats]:
        score, expected = super().terms(eta, y, exposure)
        observed = (super().terms(eta + self.width, y, exposure)[0] - score) / self.width
        return score, np.where(np.isfinite(observed), observed, expected)

    def score(self, eta: Floats, y: Floats, exposure: Floats | None) -> Floats:
        return super().terms(eta, y, exposure)[0]


_CANONICAL = {
    ("gaussian", "identity"),
    ("poisson", "log"),
    ("quasipoisson", "log"),
    ("binomial", "logit"),
    ("quasibinomial", "logit"),
    ("gamma", "inverse"),
    ("exponential", "inverse"),
}


def is_canonical(spec: FitSpec) -> bool:
    """Whether VI and the MLE solve the same equation."""
    canonical = (spec.family.name, spec.chosen_link.name) in _CANONICAL
    return canonical and (spec.exposure is None or spec.chosen_link.name == "log")


def is_linear(spec: FitSpec) -> bool:
    """Whether the score is linear in the coefficients."""
    return spec.chosen_link.name == "identity" and (spec.estimator == "vi" or spec.family.name == "gaussian")


def equation_of(spec: FitSpec, estimated_theta: float | None = None) -> Equation:
    kind = Likelihood if spec.estimator == "mle" else Variational
    return kind(
        make_link(spec.chosen_link),
        make_family(spec.family, estimated_theta),
        spec.has_trials,
        variance_weights=spec.weight_type == "variance",
    )
