"""A roughness penalty on some columns, whose strength the rows choose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vicore.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Penalty:
    """The sum of the squares of rows·β."""

    rows: Floats
    #: Its eigenvalues, along directions that suit every penalty on the same columns; exactly 0 where free.
    spectrum: Floats
    #: Rows with the same null space, and better conditioned.
    curbs: Floats
    #: Where a curve crosses gaps to far values: the rows without them, and their share of the rank.
    bulk: tuple[Floats, float] | None = None

    @classmethod
    def of(cls, rows: Floats, rank: int) -> "Penalty":
        lengths = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        return cls(rows, np.ones(rank), rows / lengths)

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.spectrum))

    def recast(self, change: Callable[[Floats], Floats], copies: int = 1) -> "Penalty":
        """On other columns, where it may hold several copies of the curve."""
        return replace(
            self,
            rows=change(self.rows),
            spectrum=np.tile(self.spectrum, copies),
            curbs=change(self.curbs),
            bulk=self.bulk and (change(self.bulk[0]), self.bulk[1]),
        )


def bends_between(edges: Floats, curves: Callable[[Floats, int], Floats]) -> Floats:
    """Rows whose squares sum to ∫ f''² for a cubic spline; two Gauss points an interval are exact."""
    half = np.diff(edges)[:, None] / 2
    points = edges[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))
    return np.asarray(curves(points.ravel(), 2) * np.sqrt(np.repeat(half, 2))[:, None])
