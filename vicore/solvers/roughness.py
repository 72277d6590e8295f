"""The smooths' penalties in working coordinates. Each is held only over the coordinates that it touches."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from vicore.design.encoding import Design, TermLayout
from vicore.design.roughness import Placed, placed_penalties
from vicore.numerics.arrays import Floats, Integers
from vicore.numerics.linalg import units_of
from vicore.sums.axes import Axes

_FAINT = 1e-3


@dataclass(frozen=True, eq=False)
class Roughness:
    placed: Placed
    #: The active c that it touches, and its rows over those.
    support: Integers
    rows: Floats
    rank: int
    #: Where the spline crosses gaps to far values: the block without them, and its share of the rank.
    bulk: tuple[Floats, float] | None

    @classmethod
    def of(cls, placed: Placed, axes: Axes) -> "Roughness":
        penalty, mapping = placed.penalty, axes.mapping[placed.columns]
        support = np.flatnonzero(mapping.any(axis=0))
        mapping, bulk = mapping[:, support], None
        if penalty.bulk is not None:
            near = penalty.bulk[0] @ mapping
            bulk = near.T @ near, penalty.bulk[1]
        rank = min(penalty.rank, int(axes.active[placed.columns].sum()))
        return cls(placed, support, penalty.rows @ mapping, rank, bulk)

    @property
    def term(self) -> TermLayout:
        return self.placed.term

    @cached_property
    def square(self) -> Any:
        """Where `block` lies in a matrix over the active c."""
        return np.ix_(self.support, self.support)

    @cached_property
    def block(self) -> Floats:
        return np.asarray(self.rows.T @ self.rows)


def bends_of(smooths: Sequence[Roughness], metric: Floats) -> list[Floats]:
    """For each, the roughness of the curved directions of unit length in the metric, gentlest first."""
    units, eye = units_of(metric), np.eye(len(metric))
    factor = linalg.cholesky(metric * np.outer(units, units) + 1e-14 * eye, check_finite=False)
    root, found = units[:, None] * linalg.solve_triangular(factor, eye, check_finite=False), []
    for smooth in smooths:
        values = linalg.svdvals(smooth.rows @ root[smooth.support])[: smooth.rank][::-1] ** 2
        found.append(np.maximum(values, 1e-15 * values.max(initial=0)))
    return found


def _products(smooths: Sequence[Roughness]) -> list[list[int]]:
    """The positions of each set of penalties that lie on the same columns."""
    sharing = defaultdict(list)
    for i, smooth in enumerate(smooths):
        if smooth.rank:
            sharing[smooth.placed.columns.start].append(i)
    return [members for members in sharing.values() if len(members) > 1]


def shares_of_rank(smooths: Sequence[Roughness], strengths: Floats) -> Floats:
    """λ·tr((ΣλS)⁺S) for each: its rank, unless other penalties lie on the same columns."""
    shares = np.array([float(smooth.rank) for smooth in smooths])
    for members in _products(smooths):
        parts = np.array([strengths[i] * smooths[i].placed.penalty.spectrum for i in members])
        shares[members] = (parts / np.maximum(parts.sum(axis=0), 1e-300)).sum(axis=1)
    return shares


def freedom_of(smooths: Sequence[Roughness], strengths: Floats, inverse: Floats) -> Floats:
    """The degrees of freedom that each leaves to its bends. `inverse` is that of J with the penalties."""
    traces = [np.vdot(inverse[smooth.square], smooth.block) for smooth in smooths]
    return np.asarray(shares_of_rank(smooths, strengths) - strengths * traces)


def strengths_for_bands(
    smooths: Sequence[Roughness], strengths: Sequence[float], metric: Floats, inverse: Floats
) -> tuple[float, ...]:
    """Weak enough to shrink each first bend by a third at most.

    A spline that is chosen to be straight would get a band with no room for any bend, and that band covers
    too seldom (Marra and Wood, 2012). A surface that bends freely along another margin has room already, so
    there the allowance fades. How fast was chosen by simulation.
    """
    most = np.full(len(smooths), 0.5)
    if products := _products(smooths):
        freedom = freedom_of(smooths, np.array(strengths), inverse)
        for members in products:
            most[members] *= np.fmax((freedom[members].sum() - freedom[members]) / 2, 1) ** 2
    limits = (
        top / bends[0] if len(bends) else np.inf
        for top, bends in zip(most, bends_of(smooths, metric), strict=True)
    )
    return tuple(map(min, strengths, limits))


def faint_roughness(design: Design, squares: Floats) -> Floats:
    """The penalties as rows of the design matrix, faint beside columns with these mean squares."""
    found = [np.zeros((0, design.width))]
    for placed in placed_penalties(design):
        rows = placed.penalty.rows
        sizes, stiffness = squares[placed.columns], (rows**2).sum(axis=0)
        if (known := (sizes > 0) & (stiffness > 0)).any():
            strength = _FAINT * np.median(sizes[known] / stiffness[known])
            found.append(placed.widened(np.sqrt(strength) * rows, design.width))
    return np.vstack(found)
