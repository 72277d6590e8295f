"""Cubic splines whose coefficients are their values at the knots, less that at the first."""

from abc import abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from vicore.numerics.arrays import Floats
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.footprint import Footprint
from vicore.terms.kind import Curve
from vicore.terms.penalty import Penalty, bends_between

Mean = Annotated[float, Field(ge=-1e30, le=1e30)]


class Cardinal(Curve):
    has_own_scale = True
    lower: Number = about("Where the range, or the period, starts.", 0)
    upper: Number = about("Where it ends.", 1)
    knots: tuple[float, ...] = about("The inner knots, as fractions of the way there.", [0.5], max_length=202)
    centre: tuple[Mean, ...] = about("What is taken from each column, to centre it.", [0.6, 0.2])
    surface: tuple[Mean, ...] = about(
        "In the first margin of te(), the same for its columns.", [], default=()
    )

    footprints: tuple[Footprint, ...] = about(
        "In a product's first margin: for each pair of margins, the cells of a grid that are near rows.",
        [],
        default=(),
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.upper < self.lower or any(b - a < 1e-12 for a, b in pairwise([0, *self.knots, 1])):
            raise ValueError("upper must be above lower, and the knots must rise from above 0 to below 1.")
        if self.width != self._values.shape[1]:
            raise ValueError("centre needs one value for each column.")
        return self

    @property
    def width(self) -> int:
        return len(self.centre)

    @property
    def _edges(self) -> Floats:
        return np.array([0, *self.knots, 1])

    @property
    @abstractmethod
    def _values(self) -> Floats:
        """Each column at each of the edges, before it is centred."""

    @property
    @abstractmethod
    def _ends(self) -> tuple[str, int]:
        """SciPy's name for the conditions at the ends, and how many columns they leave without a bend."""

    @abstractmethod
    def shares(self, x: Floats) -> Floats:
        """Each value's place in the range or the period, from 0 to 1."""

    @cached_property
    def _curves(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self._edges, self._values - self.centre, bc_type=self._ends[0])

    @property
    def at_knots(self) -> Floats:
        """The columns at each distinct knot, by which a tensor product weighs its other margins' bends."""
        return np.asarray(np.eye(self.width + 1)[:, 1:] - self.centre)

    @cached_property
    def penalty(self) -> Penalty:
        rank = self.width - self._ends[1]
        rows = bends_between(self._edges, self._curves) if rank > 0 else np.zeros((0, self.width))
        return Penalty.of(rows, max(rank, 0))

    def centred(self, means: list[float]) -> Self:
        return self.model_validate(self.model_dump() | {"centre": means})


def inner_knots(shares: Floats) -> tuple[float, ...]:
    """The distinct ones that lie within the range."""
    return tuple(share for share in np.unique(shares.round(11)).tolist() if 0 < share < 1)
