"""Constraints and the lasso, which are one thing to a solver: kinks and walls along rows of a matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.numerics.arrays import Floats, Mask
from vicore.numerics.linalg import null_space, units_of
from vicore.solvers.program import Program


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Each row a adds l1·|a'c| to the potential, and keeps a'c within [lower, upper]."""

    rows: Floats
    lower: Floats
    upper: Floats
    l1: Floats
    #: Each column's scale, such that c/units is comparable across columns.
    units: Floats

    @cached_property
    def _lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.rows * self.units, axis=1))

    @cached_property
    def _breaks(self) -> Floats:
        """For each row, the three points at which its term may bend."""
        kink = np.where(self.l1 > 0, np.clip(0, self.lower, self.upper), self.lower)
        return np.array([self.lower, kink, self.upper])

    def _slack(self, coords: Floats) -> Floats:
        return np.asarray(1e-12 * self._lengths * np.abs(coords / self.units).max())

    def allow(self, coords: Floats) -> bool:
        values = self.rows @ coords
        return bool(((self.lower <= values) & (values <= self.upper)).all())

    def held_at(self, coords: Floats) -> Floats:
        """The bound or the zero at which each row sits, or NaN."""
        gaps = np.abs(self._breaks - self.rows @ coords)
        nearest = self._breaks[gaps.argmin(axis=0), np.arange(len(self.rows))]
        return np.where(gaps.min(axis=0) <= self._slack(coords), nearest, np.nan)

    def face(self, held: Mask) -> Floats:
        """The directions that leave the held rows where they are."""
        return null_space(self.rows[held], self.units)

    def rise(self, coords: Floats, step: Floats) -> float:
        """The lasso's change over a step. By convexity, a part of the step changes it by no more."""
        before, change = self.rows @ coords, self.rows @ step
        after = before + change
        # Where the sign stays, this form does not lose a small change in a large value.
        return float(
            self.l1 @ np.where(before * after > 0, np.sign(before) * change, np.abs(after) - np.abs(before))
        )

    def reach(self, coords: Floats, step: Floats) -> float:
        """How many steps can be taken before a row meets a bend; at least one."""
        change = self.rows @ step
        moving = np.abs(change) > self._slack(step)
        times = ((self._breaks - self.rows @ coords) / change)[:, moving]
        return max(1.0, float(times[times > 1e-9].min(initial=np.inf)))

    def step(self, hessian: Floats, operator: Floats, coords: Floats, convex: bool = True) -> Floats | None:
        """The d that solves the restricted problem with the linear operator `operator` + `hessian`·d."""
        units = units_of(hessian)
        lengths = np.linalg.norm(self.rows * units, axis=1)
        program = Program(
            hessian * np.outer(units, units),
            operator * units,
            self.rows * units / lengths[:, None],
            self.rows @ coords / lengths,
            self._breaks / lengths,
            self.l1 * lengths,
        )
        held = self.held_at(coords) / lengths
        step = program.solve(np.where(np.isnan(held), program.values, held), convex)
        return None if step is None else units * step
