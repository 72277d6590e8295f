"""The null model: an intercept by maximum likelihood, with the same offset, exposure, weights and theta."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.fitting.estimate import Estimate
from vicore.response.equations import Equation
from vicore.response.families import Binomial, NegativeBinomial
from vicore.response.links.regular import Log
from vicore.sums.baseline import Anchor, Baseline, baseline_sums
from vicore.sums.blocks import Data

#: The share of the deviance that may be left for the stand-in row to take off, where it is only close.
_TOL = 1e-6
#: Where it is exact, the share that must remain, or rounding would show.
_LEAST_LEFT = 1e-6
_MOST_PASSES = 40


def _has_closed_form(estimate: Estimate) -> bool:
    """Whether the intercept only scales each row's mean, under a variance that is a power of the mean."""
    equation, plan = estimate.problem.equation, estimate.penalties.design.plan
    if plan.has_offset and not isinstance(equation.link, Log):
        return False
    is_scaled = plan.has_offset or plan.spec.exposure is not None
    return not (is_scaled and isinstance(equation.family, Binomial | NegativeBinomial))


def _sums(equation: Equation, data: Data, anchor: Anchor, level: float) -> Baseline:
    return data.total(partial(baseline_sums, equation, replace(anchor, level=level)))


def _retreats(level: float, has_offset: bool) -> Iterator[float]:
    """Other intercepts, for when this one gives some row a mean that it cannot have."""
    for power in range(12):
        stride = max(abs(level), 1e-3) * 4.0**power
        yield from (level + stride, level - stride) if has_offset else (level / 4.0 ** (power + 1),)


def _settled(estimate: Estimate, data: Data, sums: Baseline) -> Baseline:
    """The sums at an anchor that is near enough to the best intercept. Each step there costs a pass."""
    equation, has_offset = estimate.problem.equation, estimate.penalties.design.plan.has_offset
    at, is_exact = partial(_sums, equation, data, sums.anchor), _has_closed_form(estimate)
    if is_exact and not has_offset:
        return sums
    if not math.isfinite(sums.deviance):
        retreats = () if is_exact else map(at, _retreats(sums.anchor.level, has_offset))
        if (found := next((other for other in retreats if math.isfinite(other.deviance)), None)) is None:
            return sums
        sums = found
    curvature = sums.information
    for _ in range(_MOST_PASSES):
        gain = sums.deviance - sums.null_deviance(equation, has_offset)
        if gain <= (1 - _LEAST_LEFT if is_exact else _TOL) * sums.deviance or not sums.information > 0:
            return sums
        step = -sums.score / curvature
        if sums.anchor.level + step == sums.anchor.level:
            break
        trial = at(sums.anchor.level + step)
        if trial.deviance < sums.deviance and math.isfinite(trial.information):
            secant = (trial.score - sums.score) / step
            sums, curvature = trial, secant if secant > 0 else trial.information
        else:
            curvature *= 3
    # The best intercept lies on a kink or an edge, where the score never vanishes.
    return replace(sums, score=0.0)


def null_anchor(estimate: Estimate) -> Anchor:
    """A guess from the averages, or from the sample. Without an intercept, the offset is the null model."""
    equation, plan = estimate.problem.equation, estimate.penalties.design.plan
    averages, sample = estimate.search.averages, estimate.search.sample
    if not plan.intercept:
        level = 0.0 if plan.has_offset else float(equation.link.mean(np.zeros(1))[0])
        return Anchor(level, averages.exposure, averages.offset)
    rate = averages.y / averages.exposure
    # Responses that are all 0, or all 1, would leave no variance.
    rate = rate if rate not in equation.family.means else 0.5
    level = estimate.search.level - averages.offset if plan.has_offset else rate
    anchor = Anchor(level, averages.exposure, averages.offset)
    if sample is None or _has_closed_form(estimate):
        return anchor
    return _settled(estimate, sample, _sums(equation, sample, anchor, level)).anchor


def settle_null(estimate: Estimate, sums: Baseline) -> Baseline:
    """From the sums of all the rows at `null_anchor`."""
    return (
        _settled(estimate, estimate.problem.data, sums) if estimate.penalties.design.plan.intercept else sums
    )
