"""Working axes along which the Gram matrix is accurate, and the columns that are aliased.

Sums of products lose twice the digits that the columns themselves would. So a column that earlier ones
nearly explain (a timestamp beside the intercept, year² beside year) is replaced, row by row, with its
residual. Centring is one case of this. Newton's method does not feel the columns' scales, so the others
stay as they are and need no copy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.numerics.arrays import Floats, Mask
from vicore.numerics.linalg import cholesky, symmetric
from vicore.sums.blocks import Block, Data, Tuple

#: A column that keeps less than this share of its mean square is replaced with its residual.
_WELL_POSED = 1e-5
#: One whose residual is below this share of its spread is aliased; R's `glm` has the same tolerance.
_ALIASED = 1e-7
_MOST_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class Axes:
    """Z = X·transform and β = transform·c, where the coordinates c are zero for columns that are not active.

    An aliased column of Z is zero on every row so far. If it ever stops being zero, it can join the
    model with nothing to make up for.
    """

    transform: Floats
    active: Mask
    #: The mean of zz' at the fit: the yardstick for steps and for curvature.
    gram: Floats
    #: The size up to which an entry of each column of Z counts as zero.
    noise: Floats
    #: Each column of X's standard deviation, or 1 where it has none or the penalty does not standardise.
    scales: Floats

    @cached_property
    def complete(self) -> bool:
        return bool(self.active.all())

    @cached_property
    def mapping(self) -> Floats:
        """From the active c to β."""
        return self.transform if self.complete else np.ascontiguousarray(self.transform[:, self.active])

    @cached_property
    def square(self) -> Floats:
        """From the active c to the active β."""
        return self.restrict(self.transform)

    @cached_property
    def trivial(self) -> bool:
        return self.complete and np.count_nonzero(self.transform) == len(self.active)

    def restrict(self, square: Floats) -> Floats:
        return square if self.complete else square[np.ix_(self.active, self.active)]

    def embed(self, array: Floats) -> Floats:
        """A vector or a square matrix over the active columns, with zeros put in for the others."""
        if self.complete:
            return array
        whole = np.zeros((len(self.active),) * array.ndim)
        whole[np.ix_(*[self.active] * array.ndim)] = array
        return whole

    def embed_rows(self, rows: Floats) -> Floats:
        """The same for each of several vectors."""
        whole = np.zeros((len(rows), len(self.active)))
        whole[:, self.active] = rows
        return whole

    def coords_of(self, coef: Floats) -> Floats:
        return np.linalg.solve(self.square, coef[self.active])

    def coords_like(self, coef: Floats) -> Floats:
        """The active c that fit the rows as `coef` does, which may use aliased columns; NaN is zero."""
        return np.asarray(np.linalg.solve(self.transform, np.nan_to_num(coef))[self.active])


def _sweep(gram: Floats, transform: Floats, active: Mask, floor: Callable[[int], float]) -> bool:
    """Replace ill-posed columns and retire aliased ones, in place. True if the Gram must be summed again."""
    orthonormal = np.zeros_like(gram, order="F")
    n_kept, changed = 0, False
    for j in np.flatnonzero(active).tolist():
        earlier = orthonormal[: j + 1, :n_kept]
        residual = -earlier @ (gram[j, : j + 1] @ earlier)
        residual[j] = 1
        left = residual @ gram[: j + 1, : j + 1] @ residual
        if left > max(_WELL_POSED * gram[j, j], floor(j)):
            orthonormal[: j + 1, n_kept] = residual / np.sqrt(left)
            n_kept += 1
            continue
        transform[:, j] = transform[:, : j + 1] @ residual
        active[j] = left + 1e-10 * gram[j, j] > floor(j)
        changed |= bool(active[j])
        if not active[j] and transform[j, j + 1 :].any():
            # An earlier sweep took it for a real column, and no other may lean on an aliased one.
            transform[:, j + 1 :] -= np.outer(transform[:, j], transform[j, j + 1 :])
            return True
    return changed


def _moments(block: Block) -> Tuple:
    weights = block.weighted(np.ones(len(block)))
    return Tuple((block.matrix.gram(weights), block.matrix.transpose_times(weights), weights.sum()))


def _moments_of(data: Data) -> tuple[Floats, Floats]:
    gram, sums, weight = data.total(_moments)
    return symmetric(gram) / weight, sums / weight


def _scales(transform: Floats, gram: Floats, means: Floats, squares: Floats) -> Floats:
    """X's standard deviations, from the moments of Z. `squares` are X's own mean squares."""
    inverse, centred = np.linalg.inv(transform), gram - np.outer(means, means)
    # A constant column's own variance is rounding, which its large multiples in X would magnify.
    varies = centred.diagonal() > 1e-12 * gram.diagonal()
    variances = (((centred * np.outer(varies, varies)) @ inverse) * inverse).sum(axis=0)
    return np.where(variances > 1e-26 * squares, np.sqrt(np.abs(variances)), 1.0)


def find_axes(data: Data, standardize: bool = False, prior: Callable[[Floats], Floats] | None = None) -> Axes:
    """`prior` gives rows that stand for a penalty, from the columns' mean squares.

    Where the data leave a column open or nearly so, they count with the data: it is aliased only if both do.
    """
    seen, means = _moments_of(data)
    squares, well_posed = seen.diagonal().copy(), cholesky(seen, _WELL_POSED) is not None
    extra = np.zeros((0, len(seen))) if well_posed or prior is None else prior(squares)
    gram = seen + extra.T @ extra
    spread, sizes = np.maximum(gram.diagonal() - means**2, 0), np.sqrt(gram.diagonal())
    transform, active = np.eye(len(gram)), np.ones(len(gram), dtype=bool)

    def floor(j: int) -> float:
        return float(max(_ALIASED**2 * spread[j], (3e-14 * np.abs(transform[:, j]) @ sizes) ** 2))

    for _ in range(_MOST_SWEEPS):
        if well_posed or not _sweep(gram, transform, active, floor):
            break
        seen, means = _moments_of(data.transformed(transform.copy()))
        gram = symmetric(seen + (extra @ transform).T @ (extra @ transform))
    gram = gram * np.outer(active, active)
    noise = np.array([0.0 if active[j] else 30 * np.sqrt(floor(j)) for j in range(len(gram))])
    seen = seen * np.outer(active, active)
    scales = _scales(transform, seen, means * active, squares) if standardize else np.ones(len(gram))
    return Axes(transform, active, gram, noise, scales)


def wide_axes(data: Data, standardize: bool, intercept: bool) -> Axes:
    """For a penalised fit with no more rows than columns, where residuals are noise. It only centres."""
    gram, means = _moments_of(data)
    squares, transform = gram.diagonal().copy(), np.eye(len(gram))
    if intercept:
        transform[0, 1:] = -means[1:]
        gram, means = _moments_of(data.transformed(transform))
    scales = _scales(transform, gram, means, squares) if standardize else np.ones(len(gram))
    yardstick = np.where(gram.diagonal() > 1e-26 * squares, 1e-2 * gram.diagonal(), 1.0)
    yardstick[:intercept] = 0
    return Axes(transform, np.ones(len(gram), dtype=bool), gram + np.diag(yardstick), 0 * scales, scales)


def keep_aliased(axes: Axes, chosen: Mask | None = None) -> Axes:
    """The axes for a penalty or constraint that settles aliased coefficients too: all, or those chosen."""
    chosen = ~axes.active if chosen is None else chosen
    carried = (axes.transform**2).T @ axes.gram.diagonal()
    yardstick = np.where(chosen, np.where(carried > 0, carried, 1.0), 0.0)
    return replace(axes, active=axes.active | chosen, gram=axes.gram + np.diag(yardstick))
