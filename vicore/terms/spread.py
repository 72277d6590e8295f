"""What the numeric kinds gather: a range, and for a basis a sample of the distinct values."""

from dataclasses import dataclass

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.hashing import scramble

_SKETCH_SIZE = 4096
#: Values are far if the gap before them is this many times the span of the others.
FAR = 2


def sketch(values: Floats) -> Floats:
    """A sample of the distinct values that is the same however the rows are split or ordered."""
    distinct = np.unique(values + 0.0)
    if len(distinct) <= _SKETCH_SIZE:
        return distinct
    return np.sort(distinct[np.argpartition(scramble(distinct.view(np.uint64)), _SKETCH_SIZE)[:_SKETCH_SIZE]])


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
            wide = np.flatnonzero(gaps > FAR * (values[stop] - values[start]))
            ends = wide[wide < start].max(initial=-1) + 1, wide[wide >= stop].min(initial=len(values) - 1)
            if ends == (start, stop):
                return values[start : stop + 1]
            start, stop = ends

    @classmethod
    def even(cls, lower: float, upper: float, count: int) -> "Spread":
        return cls(lower, upper, np.linspace(lower, upper, count))
