"""The quadratic program behind each restricted step.

From one step to the next the same rows nearly always stay held, so active-set methods need a solve or two,
and they land exactly on bounds and zeros. An interior-point solver stands behind them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from vicore.numerics.arrays import Floats, Mask

_GUESSES = 6


@dataclass(frozen=True)
class _Stretches:
    """For each row, the neighbouring breaks that it lies between. They are equal where it is held."""

    left: Floats
    right: Floats

    @property
    def held(self) -> Mask:
        return np.asarray(self.left == self.right)

    def holding(self, chosen: Mask, at: Floats) -> "_Stretches":
        return _Stretches(np.where(chosen, at, self.left), np.where(chosen, at, self.right))


@dataclass(frozen=True)
class Program:
    """min ½d'Hd + g'd + Σ l1·|values + rows·d| within the outer breaks, scaled to unit diagonal and rows."""

    hessian: Floats
    gradient: Floats
    rows: Floats
    values: Floats
    #: For each row: its lower limit, its kink, and its upper limit.
    breaks: Floats
    l1: Floats

    def solve(self, guess: Floats, convex: bool) -> Floats | None:
        """`guess` holds each row's likely value."""
        step = self._all_at_once(guess)
        if step is None and convex:
            step = self._one_at_a_time(guess)
        if step is None and convex and (rough := self._interior_point()) is not None:
            step = self._all_at_once(self._snapped(rough))
            return rough if step is None else step
        return step

    def _next(self, values: Floats, rising: bool) -> Floats:
        if rising:
            return np.asarray(np.where(self.breaks > values, self.breaks, np.inf).min(axis=0))
        return np.asarray(np.where(self.breaks < values, self.breaks, -np.inf).max(axis=0))

    def _stretches(self, values: Floats) -> _Stretches:
        values = np.clip(values, self.breaks[0], self.breaks[2])
        between = _Stretches(self._next(values, False), self._next(values, True))
        return between.holding((self.breaks == values).any(axis=0), values)

    def _urge(self, stretches: _Stretches, pull: Floats) -> Floats:
        """How strongly each held row wants to rise (positive) or to fall (negative); 0 if it is content."""
        at, give = stretches.left, 1e-10 * (np.abs(self.gradient).max() + self.l1)
        up = (pull - np.where(at >= 0, self.l1, -self.l1) - give) * (at < self.breaks[2])
        down = (pull - np.where(at > 0, self.l1, -self.l1) + give) * (at > self.breaks[0])
        return np.asarray((np.maximum(up, 0) + np.minimum(down, 0)) * stretches.held)

    def _released(self, stretches: _Stretches, urge: Floats) -> _Stretches:
        left = np.where(urge < 0, self._next(stretches.left, False), stretches.left)
        return _Stretches(left, np.where(urge > 0, self._next(stretches.right, True), stretches.right))

    def _overshoot(self, stretches: _Stretches, step: Floats) -> tuple[Mask, Floats]:
        """The rows that the step takes off their stretch, and the break that each would cross."""
        values = self.values + self.rows @ step
        slack = 1e-12 * (np.abs(self.values).max() + np.abs(step).max())
        nearest = np.clip(values, stretches.left, stretches.right)
        return np.abs(values - nearest) > slack, nearest

    def _all_at_once(self, guess: Floats) -> Floats | None:
        """The primal-dual active-set method: quick, but it can cycle."""
        stretches = self._stretches(guess)
        for _ in range(_GUESSES):
            if (solved := self._on(stretches)) is None:
                return None
            step, urge = solved[0], self._urge(stretches, solved[1])
            off, crossed = self._overshoot(stretches, step)
            stopped = off & ~stretches.held
            if not urge.any() and not stopped.any():
                return None if off.any() else step
            stretches = self._released(stretches, urge).holding(stopped, crossed)
        return None

    def _one_at_a_time(self, guess: Floats) -> Floats | None:
        """The primal method: every move goes downhill, but it needs a feasible start."""
        if ((guess < self.breaks[0]) | (guess > self.breaks[2])).any():
            return None
        stretches, values, numbers = self._stretches(guess), guess, np.arange(len(guess))
        for _ in range(20 + min(2 * len(guess), 300)):
            if (solved := self._on(stretches)) is None:
                return None
            step, urge = solved[0], self._urge(stretches, solved[1])
            off, crossed = self._overshoot(stretches, step)
            change = self.values + self.rows @ step - values
            if (stopped := off & ~stretches.held).any():
                shares = np.where(stopped, (crossed - values) / change, np.inf)
                values = values + max(shares.min(), 0) * change
                stretches = stretches.holding(numbers == shares.argmin(), crossed)
            elif urge.any():
                values = values + change
                stretches = self._released(stretches, urge * (numbers == np.abs(urge).argmax()))
            else:
                return None if off.any() else step
        return None

    @cached_property
    def _own_columns(self) -> Floats:
        """For the first row that involves just one column, that column; else -1."""
        columns = np.where(np.count_nonzero(self.rows, axis=1) == 1, np.abs(self.rows).argmax(axis=1), -1)
        return np.where(
            np.isin(np.arange(len(columns)), np.unique(columns, return_index=True)[1]), columns, -1
        )

    def _on(self, stretches: _Stretches) -> tuple[Floats, Floats] | None:
        """The minimum with the held rows fixed and the others' signs given, and the pull on each held row."""
        held, moves = stretches.held, stretches.left - self.values
        gradient = (
            self.gradient + np.where(held, 0, np.where(stretches.right > 0, self.l1, -self.l1)) @ self.rows
        )
        # A held row of one column fixes that column, which then drops out of the system.
        simple = held & (self._own_columns >= 0)
        fixed, general = self._own_columns[simple], held & ~simple
        step, pull, free = np.zeros(len(gradient)), np.zeros(len(held)), np.ones(len(gradient), dtype=bool)
        step[fixed], free[fixed] = moves[simple] / self.rows[simple, fixed], False
        rows, width = self.rows[general], int(free.sum())
        if width + len(rows):
            system = np.zeros((width + len(rows),) * 2)
            system[:width, :width], system[width:, :width] = self.hessian[np.ix_(free, free)], rows[:, free]
            system[:width, width:] = system[width:, :width].T
            right = np.concatenate([-(gradient + self.hessian @ step)[free], moves[general] - rows @ step])
            # Held rows may repeat one another. A slight softening copes, and refinement takes it out again.
            softening = np.diag(np.repeat([0, 1e-12], [width, len(rows)]))
            factor, pivots, solution, failed = lapack.dgesv(system - softening, right)
            if failed or not np.isfinite(solution).all():
                return None
            solution += lapack.dgetrs(factor, pivots, right - system @ solution)[0]
            step[free], pull[general] = solution[:width], solution[width:]
        pull[simple] = (
            -(gradient + self.hessian @ step + pull[general] @ rows)[fixed] / self.rows[simple, fixed]
        )
        return step, pull

    def _snapped(self, step: Floats) -> Floats:
        values = self.values + self.rows @ step
        gaps = np.abs(self.breaks - values)
        nearest = self.breaks[gaps.argmin(axis=0), np.arange(len(values))]
        return np.asarray(np.where(gaps.min(axis=0) < 1e-7 * self._size, nearest, values))

    @cached_property
    def _size(self) -> float:
        outside = np.abs(self.values - np.clip(self.values, self.breaks[0], self.breaks[2]))
        return float(max(np.abs(self.gradient).max(), outside.max(), self.l1.max(), 1e-300))

    def _interior_point(self) -> Floats | None:
        import piqp

        width, lasso, size = len(self.hessian), self.l1 > 0, self._size
        walled = np.isfinite(self.breaks[[0, 2]]).any(axis=0)
        # One more variable for each lasso row stands above its absolute value.
        extra = np.eye(int(lasso.sum()))
        quadratic = np.zeros((width + len(extra),) * 2)
        quadratic[:width, :width] = self.hessian
        rows = np.block(
            [
                [self.rows[walled], np.zeros((int(walled.sum()), len(extra)))],
                [self.rows[lasso], extra],
                [-self.rows[lasso], extra],
            ]
        )
        lower = np.concatenate(
            [(self.breaks[0] - self.values)[walled], -self.values[lasso], self.values[lasso]]
        )
        upper = np.concatenate([(self.breaks[2] - self.values)[walled], np.full(2 * len(extra), np.inf)])
        solver = piqp.DenseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
        linear = np.concatenate([self.gradient, self.l1[lasso]]) / size
        solver.setup(
            np.asfortranarray(quadratic),
            linear,
            G=np.asfortranarray(rows),
            h_l=lower / size,
            h_u=upper / size,
        )
        solved = solver.solve() == piqp.PIQP_SOLVED
        return size * np.array(solver.result.x[:width]) if solved else None
