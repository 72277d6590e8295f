"""What the criteria need of the rows besides the deviance. None of it depends on the estimate.

The null model has one coefficient. Its deviance, score and information are summed at a fixed anchor, and one
stand-in row with that score and information then gives the deviance at the best coefficient. That is exact
wherever the null model has a closed form, however far a stream moves from the anchor. Elsewhere it is exact
at the best coefficient itself, which is where a fit puts the anchor.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.response.families import Binomial, Gaussian, Poisson
from vicore.response.likelihoods import constants, has_likelihood
from vicore.sums.blocks import Block, Data


@dataclass(frozen=True, slots=True)
class Anchor:
    #: The null model's intercept. Without an offset it is the rate itself, which needs no link to reach it.
    level: float
    #: Those of the stand-in row.
    exposure: float
    offset: float


@dataclass(frozen=True, slots=True)
class Baseline:
    """Weighted sums, which fade under a half-life."""

    anchor: Anchor
    weight: float
    #: The observations: rows, or their copies under frequency weights.
    count: float
    #: The log-likelihood's constant; NaN if a response has no likelihood.
    constant: float
    #: The same with each weighted response read as a mean of that many, for rates and shares.
    constant_of_totals: float
    #: The null model's, at the anchor.
    deviance: float
    score: float
    information: float

    def __add__(self, other: "Baseline") -> "Baseline":
        return self.faded(1.0, other)

    def faded(self, factor: float, new: "Baseline") -> "Baseline":
        """These sums scaled by `factor`, and then the new ones added."""
        if not factor:
            return new
        return Baseline(
            self.anchor,
            factor * self.weight + new.weight,
            factor * self.count + new.count,
            factor * self.constant + new.constant,
            factor * self.constant_of_totals + new.constant_of_totals,
            factor * self.deviance + new.deviance,
            factor * self.score + new.score,
            factor * self.information + new.information,
        )

    def after(self, equation: Equation, data: Data, fade: float = 1.0) -> "Baseline":
        return self.faded(fade, data.total(partial(baseline_sums, equation, self.anchor)))

    def null_deviance(self, equation: Equation, has_offset: bool) -> float:
        """At the best intercept."""
        if not self.information:
            return self.deviance
        anchor, family = self.anchor, equation.family
        exposure, offset = np.array([anchor.exposure]), np.array([anchor.offset]) if has_offset else None
        mean, slope = _null_means(equation, anchor.level, exposure, offset)
        size = equation.size(exposure)
        weight = self.information * family.variance(mean, size) / slope**2
        y = np.clip(mean - slope * self.score / self.information, family.means[0], family.means[1] * size)
        gain = float((weight * family.deviance(y, mean, size))[0])
        if not math.isfinite(gain):
            # The link is flat at the stand-in row, or leaves the family's range there.
            gain = self.score * self.score / self.information
        return float(np.maximum(self.deviance - gain, 0))


def _null_means(
    equation: Equation, level: float, exposure: Floats | None, offset: Floats | None
) -> tuple[Floats, Floats]:
    """With their slopes. Where all rows have the same, there is just one of each."""
    if offset is None:
        slope = np.ones(1) if exposure is None else exposure
        return level * slope, slope
    mean, slope = equation.link.evaluate(level + offset)
    return (mean, slope) if exposure is None else (exposure * mean, exposure * slope)


def _constants(equation: Equation, block: Block) -> tuple[float, float]:
    family, given, size = equation.family, block.given, equation.size(block.exposure)
    if not has_likelihood(family):
        return math.nan, math.nan
    if isinstance(family, Gaussian):
        return 0.0 if given is None else block.total(np.log(given) / given), math.nan
    constant = block.total(constants(family, block.y, size))
    if given is None or not isinstance(family, Binomial | Poisson):
        return constant, math.nan
    return constant, block.total(constants(family, given * block.y, given * size) / given)


def baseline_sums(equation: Equation, anchor: Anchor, block: Block) -> Baseline:
    family, size, weight = equation.family, equation.size(block.exposure), block.total()
    mean, slope = _null_means(equation, anchor.level, block.exposure, block.offset)
    pull = slope / family.variance(mean, size)
    if block.offset is not None:
        # A mean on the edge of its range has no variance, and says nothing of the intercept.
        pull = np.where(np.isfinite(pull), pull, 0.0)
    information = pull * slope
    return Baseline(
        anchor,
        weight,
        weight if block.given is None else block.total(1 / block.given),
        *_constants(equation, block),
        block.total(family.deviance(block.y, mean, size)),
        block.total(pull * (mean - block.y)),
        weight * float(information[0]) if len(information) == 1 else block.total(information),
    )
