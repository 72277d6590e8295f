"""The span of the rows that a model has learnt. Outside it, the data do not determine a prediction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.design.encoding import TermLayout
from vicore.formula.expressions import columns_of
from vicore.numerics.arrays import Floats, Integers, Mask
from vicore.numerics.linalg import cholesky, null_space, relative_spectrum, units_of
from vicore.state.fitted import Fitted

#: A direction with less than this share of the usual information has none but rounding.
_NO_INFORMATION = 1e-12
#: Under a half-life J never falls to nothing. Below this many rows' worth, a direction is forgotten.
_FORGOTTEN_ROWS = 0.02


def touches(rows: Floats, directions: Floats, units: Floats) -> Mask:
    """Which rows move along any of the directions, by more than rounding."""
    if not directions.size:
        return np.zeros(len(rows), dtype=bool)
    lengths = np.outer(
        np.linalg.norm(rows * units, axis=1), np.linalg.norm(directions / units[:, None], axis=0)
    )
    return np.asarray((np.abs(rows @ directions) > 1e-7 * lengths).any(axis=1))


@dataclass(frozen=True, eq=False)
class Span:
    """A direction that no row has moved along is either aliased, or kept for a penalty to settle."""

    fitted: Fitted

    @cached_property
    def units(self) -> Floats:
        axes = self.fitted.setup.axes
        return units_of(axes.gram)[axes.active]

    @cached_property
    def _aliased(self) -> Integers:
        """The columns of the axes' transform that are zero on every row so far."""
        fitted, axes = self.fitted, self.fitted.setup.axes
        columns = np.flatnonzero(~axes.active)
        if fitted.approximation is None:
            return columns
        # `sa` wakes no column, but it steps along its rows, so its path shows the directions that they took.
        path, directions = (
            fitted.approximation.iterate - axes.transform @ fitted.coords,
            axes.transform[:, columns],
        )
        return np.asarray(columns[np.abs(path @ directions) <= 1e-7 * (np.abs(path) @ np.abs(directions))])

    @cached_property
    def imputed(self) -> Floats:
        """Directions of the active c that only ridge, the lasso or a bound settles.

        The sandwich has no variance along them. A roughness penalty and an equality are not among these:
        the first brings its own variance, and the second is the caller's knowledge.
        """
        fitted, setup, tally = self.fitted, self.fitted.setup, self.fitted.tally
        axes, penalties, strengths = setup.axes, setup.penalties, setup.strengths
        if fitted.approximation is not None or not (strengths.l1 or strengths.l2 or penalties.is_constrained):
            return np.zeros((len(self.units), 0))
        least = _NO_INFORMATION * tally.weight * setup.record.slope
        if strengths.l2 and (half_life := fitted.half_life) and tally.n_rows > setup.record.n_initial:
            least *= _FORGOTTEN_ROWS / min(tally.n_rows, half_life) / _NO_INFORMATION
        if fitted.carried and fitted.carried.least >= least:
            return np.zeros((len(self.units), 0))
        jacobian, gram = axes.restrict(fitted.jacobian), axes.restrict(axes.gram)
        if cholesky(jacobian - least * gram, 0.0) is not None:
            return np.zeros((len(self.units), 0))
        values, vectors = relative_spectrum(jacobian, gram)
        directions = vectors[:, np.abs(values) < least]
        for smooth in penalties.smooths:
            own, sizes = directions[smooth.support], smooth.block.diagonal() * self.units[smooth.support] ** 2
            bends, turns = np.linalg.eigh(own.T @ smooth.block @ own)
            directions = directions @ turns[:, bends <= 1e-13 * sizes.max(initial=0)]
        linear, lower, upper = penalties.walls
        equalities = np.vstack([axes.mapping, linear @ axes.mapping])[lower == upper]
        binding = equalities[touches(equalities, directions, self.units)]
        return directions @ null_space(binding @ directions, np.ones(directions.shape[1]))

    @property
    def is_whole(self) -> bool:
        return not len(self._aliased) and not self.imputed.size

    def _stirs(self, rows: Floats, columns: slice, aliased: Integers) -> Mask:
        """Whether each row, given on these columns, moves along each of these aliased directions."""
        axes = self.fitted.setup.axes
        directions = axes.transform[columns][:, aliased]
        moves = np.abs(rows @ directions) - 1e-12 * (np.abs(rows) @ np.abs(directions))
        suspects = np.flatnonzero((moves > axes.noise[aliased]).any(axis=1))
        # A direction's own rounding grows with the row's distance from the others.
        reach = np.ones((len(rows), 1))
        reach[suspects, 0] = np.abs(rows[suspects] @ axes.mapping[columns] * self.units).max(
            axis=1, initial=1
        )
        return np.asarray(moves > axes.noise[aliased] * reach)

    def excludes(self, rows: Floats) -> Mask:
        """For whole rows of the design matrix."""
        outside = np.zeros(len(rows), dtype=bool)
        if len(self._aliased):
            outside |= self._stirs(rows, slice(None), self._aliased).any(axis=1)
        if self.imputed.size:
            outside |= touches(rows @ self.fitted.setup.axes.mapping, self.imputed, self.units)
        return outside

    @cached_property
    def _involved(self) -> Mask:
        """For each column and each aliased direction, whether the one has a part in the other."""
        axes, aliased = self.fitted.setup.axes, self._aliased
        unmapping = np.linalg.inv(axes.transform)
        sizes = np.sqrt(np.abs((unmapping * (axes.gram @ unmapping)).sum(axis=0)))
        involved = np.abs(axes.transform[:, aliased]) * sizes[:, None] > axes.noise[aliased]
        involved[aliased, np.arange(len(aliased))] = True
        return np.asarray(involved)

    def _overlap(self, term: TermLayout, other: TermLayout) -> bool:
        """Whether one is a curve in a number that the other reads too, as in x + s(x)."""
        variables = self.fitted.setup.design.plan.variables
        return any(
            (variables[mine].kind.is_basis or variables[theirs].kind.is_basis)
            and set(columns_of(variables[mine].expression)) & set(columns_of(variables[theirs].expression))
            for mine in term.variables
            for theirs in other.variables
        )

    def confounds(self, rows: Floats, term: TermLayout) -> Mask:
        """For values of one term's columns: whether the data cannot tell its contribution from another's.

        Where a term's origin lies, and how curves in one column share their sum, are conventions and not
        gaps in the data.
        """
        if not len(aliased := self._aliased):
            return np.zeros(len(rows), dtype=bool)
        shared, overlapping = np.zeros((2, len(aliased)), dtype=bool)
        for other in self.fitted.setup.design.terms:
            if other is not term:
                has_part = self._involved[other.columns].any(axis=0)
                shared |= has_part
                overlapping |= has_part & self._overlap(term, other)
        own = aliased[~shared & (term.start <= aliased) & (aliased < term.start + term.width)] - term.start
        found = self._stirs(rows, term.columns, aliased[shared & ~overlapping]).any(axis=1)
        return np.asarray(found | (rows[:, own].any(axis=1) & (not self._overlap(term, term))))
