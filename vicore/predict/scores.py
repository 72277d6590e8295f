"""Measures of error, balance and ranking, for responses beside their predictions."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from vicore.numerics.arrays import Floats, Integers

_KEPT_BITS = 40


def without_rounding(rates: Floats) -> Floats:
    """Equal rows can differ in their last bits by where they lie in a table, and must still tie."""
    mantissas, exponents = np.frexp(rates)
    return np.asarray(np.ldexp(np.rint(mantissas * 2.0**_KEPT_BITS), exponents - _KEPT_BITS))


def middle_shares(keys: Floats, sizes: Floats) -> Floats:
    """For each row, the share of the total size that has a smaller key, plus half of what has its own."""
    ranks = np.unique(keys, return_inverse=True)[1]
    totals = np.bincount(ranks, sizes)
    return np.asarray(((totals.cumsum() - totals / 2) / totals.sum())[ranks])


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


@dataclass(frozen=True)
class Outcomes:
    """An entry for each row."""

    y: Floats
    mean: Floats
    deviance: Floats
    #: The mean over the exposure. By the mean itself, exposure alone would seem to rank the rows.
    rate: Floats
    exposure: Floats
    weights: Floats

    def take(self, rows: Integers) -> "Outcomes":
        return Outcomes(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def sizes(self) -> Floats:
        return self.weights * self.exposure

    def _ginis(self) -> tuple[float, float]:
        """Twice the area under the diagonal and over the Lorenz curve; and that over the most it could be."""
        observed, sizes, amounts = without_rounding(self.y / self.exposure), self.sizes, self.weights * self.y
        if np.isnan(self.rate).any():
            return math.nan, math.nan
        # Only departures from the overall rate count, and taking it off first keeps their digits.
        excess = amounts - sizes * (amounts.sum() / sizes.sum())
        own, best = (float(excess @ (2 * middle_shares(keys, sizes) - 1)) for keys in (self.rate, observed))
        gini = _ratio(own, float(amounts.sum())) if self.y.min() >= 0 else math.nan
        return gini + 0.0, _ratio(own, best) + 0.0

    def scores(self) -> dict[str, Any]:
        weight, errors = float(self.weights.sum()), self.y - self.mean
        actual, expected, deviance, squares, absolutes = (
            float(self.weights @ values)
            for values in (self.y, self.mean, self.deviance, errors * errors, np.abs(errors))
        )
        gini, normalized = self._ginis()
        return {
            "n_obs": len(self.y),
            "deviance": deviance,
            "mean_deviance": deviance / weight,
            "rmse": math.sqrt(squares / weight),
            "mae": absolutes / weight,
            "exposure": float(self.sizes.sum()),
            "actual": actual,
            "expected": expected,
            "actual_over_expected": _ratio(actual, expected) if math.isfinite(expected) else math.nan,
            "gini": gini,
            "normalized_gini": normalized,
        }
