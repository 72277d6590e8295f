"""What the numeric kinds gather: a range, and for a basis a sample of the distinct values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.hashing import scramble

_SKETCH_SIZE = 4096
#: Values are far if the gap before them is this many times the span of the others.
_FAR = 2


def sketch(values: Floats) -> Floats:
    """A sample of the distinct values that is the same however the rows are split or ordered."""
    distinct = np.unique(values + 0.0)
    if len(distinct) <= _SKETCH_SIZE:
        return distinct
    return np.sort(distinct[np.argpartition(scramble(distinct.view(np.uint64)), _SKETCH_SIZE)[:_SKETCH_SIZE]])


def shares_of(x: Floats, lower: float, upper: float, core: tuple[float, float] | None) -> Floats:
    """Each value's place in the range, from 0 to 1. Outside the range it goes on in proportion."""
    if core is None:
        return (x - lower) / (upper - lower)
    values, width = np.concatenate([x, [lower, upper]]), core[1] - core[0]
    inside = np.clip(values, lower, upper)
    near = np.clip(inside, *core)
    far = np.abs(inside - near) / width
    places = (
        (near - core[0]) / width
        + np.sign(inside - near) * np.log1p(far)
        + (values - inside) / width / (1 + far)
    )
    return np.asarray((places[:-2] - places[-2]) / (places[-1] - places[-2]))


def continued(curves: Callable[..., Floats], shares: Floats) -> list[Floats]:
    """A spline's columns at these shares of its range, and along their tangents beyond it."""
    inside = np.minimum(np.maximum(shares, 0), 1)
    basis = curves(inside)
    beyond = np.flatnonzero(shares != inside)
    if len(beyond):
        basis[beyond] += (shares - inside)[beyond, None] * curves(inside[beyond], 1)
    return list(basis.T)


@dataclass(frozen=True)
class Spread:
    lower: float
    upper: float
    distinct: Floats

    def __add__(self, other: "Spread") -> "Spread":
        distinct = sketch(np.concatenate([self.distinct, other.distinct]))
        return Spread(min(self.lower, other.lower), max(self.upper, other.upper), distinct)

    @property
    def bulk(self) -> Floats:
        """The distinct values, less any few at either end that lie far from all the rest."""
        values, few = self.distinct, len(self.distinct) // 10
        start, stop = few, len(values) - 1 - few
        gaps = np.diff(values)
        while True:
            wide = np.flatnonzero(gaps > _FAR * (values[stop] - values[start]))
            ends = wide[wide < start].max(initial=-1) + 1, wide[wide >= stop].min(initial=len(values) - 1)
            if ends == (start, stop):
                return values[start : stop + 1]
            start, stop = ends

    def far_from(self, bulk: Floats) -> tuple[bool, bool]:
        """Whether the least value, and the greatest, lies far from these."""
        reach = _FAR * np.ptp(bulk)
        return bool(bulk[0] - self.lower > reach), bool(self.upper - bulk[-1] > reach)

    @classmethod
    def even(cls, lower: float, upper: float, count: int) -> "Spread":
        return cls(lower, upper, np.linspace(lower, upper, count) if count else np.empty(0))
