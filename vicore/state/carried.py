"""A wide model's inverse, carried from one version to the next by low-rank corrections (Woodbury's identity).

It is never stored, and whatever is solved with it is checked against the sums themselves. So it changes how
soon an answer comes, and the answer only by rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import times_square

_REFINEMENTS = 4


@dataclass(frozen=True, eq=False)
class Carried:
    """scale·(anchor − corrections'·corrections) is about the inverse of J with the penalty.

    Like J, it spans all columns, and is zero for those that are aliased.
    """

    #: The very objects that it was made for. It means nothing for a state with others.
    setup: object
    jacobian: Floats
    anchor: Floats
    corrections: Floats
    scale: float
    #: J is known to hold at least this multiple of the axes' Gram matrix.
    least: float
    #: Where there is a penalty, the inverse without it.
    unpenalised: "Carried | None" = None

    @property
    def of_rows(self) -> "Carried":
        return self.unpenalised or self

    def times(self, rows: Floats) -> Floats:
        corrected = (rows @ self.corrections.T) @ self.corrections
        return np.asarray(self.scale * (times_square(rows, self.anchor) - corrected))

    @cached_property
    def diagonal(self) -> Floats:
        corrected = np.einsum("ij,ij->j", self.corrections, self.corrections)
        return np.asarray(self.scale * (self.anchor.diagonal() - corrected))

    def solve(self, rows: Floats, hessian_times: Callable[[Floats], Floats]) -> Floats | None:
        """Each row times the true inverse; None if this one has strayed too far to lead there."""
        found = self.times(rows)
        sizes = np.einsum("ij,ij->i", found, rows)
        for _ in range(_REFINEMENTS):
            left = rows - hessian_times(found)
            if (left**2 @ np.abs(self.diagonal) <= 1e-25 * sizes).all():
                return found
            found += (step := self.times(left))
            if (np.abs(np.einsum("ij,ij->i", step, left)) <= 1e-16 * sizes).all():
                return found
        return None

    def after(self, fade: float, rows: Floats, jacobian: Floats) -> "Carried":
        """For `jacobian`, which is this one's times `fade`, plus rows'·rows."""
        faded = replace(self, jacobian=jacobian, scale=self.scale / fade, least=self.least * fade)
        pulls = faded.times(rows)
        factor = np.linalg.cholesky(np.eye(len(rows)) + pulls @ rows.T)
        added = solve_triangular(factor, pulls, lower=True, check_finite=False) / np.sqrt(faded.scale)
        unpenalised = self.unpenalised and self.unpenalised.after(fade, rows, jacobian)
        return replace(faded, corrections=np.vstack([self.corrections, added]), unpenalised=unpenalised)
