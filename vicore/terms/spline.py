"""`s(x)`: cubic B-splines under a roughness penalty, which continue in a straight line beyond their range."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats
from vicore.spec.fit import FitSpec
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.kind import Curve, Kind, Options, whole_number
from vicore.terms.legendre import Legendre
from vicore.terms.spread import Spread, sketch

_SIGNS = {"increasing": 1, "decreasing": -1}


class Spline(Curve):
    """Centred B-splines, each summed with all that follow it.

    A coefficient is then the step between neighbouring B-spline coefficients, and a monotone shape is a
    bound of zero on each.
    """

    kind: Literal["spline"] = about("The kind of encoder.", "spline", default="spline")
    lower: Number = about("The least value at the fit.", 0)
    upper: Number = about("The greatest value at the fit.", 1)
    degree: int = about("3, unless the column had fewer than four values.", 3, ge=1, le=3)
    knots: tuple[float, ...] = about("The inner knots, as fractions of the range.", [0.5], max_length=200)
    centre: tuple[Annotated[float, Field(ge=-2, le=2)], ...] = about("Each column's mean at the fit.", [0.7])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.upper > self.lower or any(b - a < 1e-12 for a, b in pairwise([0, *self.knots, 1])):
            raise ValueError("upper must be above lower, and the knots must rise from above 0 to below 1.")
        if len(self.centre) != len(self.knots) + self.degree:
            raise ValueError("centre needs one value for each column.")
        return self

    @property
    def width(self) -> int:
        return len(self.centre)

    @cached_property
    def _curves(self) -> Any:
        from scipy.interpolate import BSpline

        ends = np.ones(self.degree + 1)
        sums = np.tri(self.width + 1, self.width, -1) - self.centre
        return BSpline(np.concatenate([0 * ends, self.knots, ends]), sums, self.degree)

    def columns(self, x: Floats) -> list[Floats]:
        u = (x - self.lower) / (self.upper - self.lower)
        inside = np.minimum(np.maximum(u, 0), 1)
        basis = self._curves(inside)
        beyond = np.flatnonzero(u != inside)
        if len(beyond):
            basis[beyond] += (u - inside)[beyond, None] * self._curves(inside[beyond], 1)
        return list(basis.T)

    @cached_property
    def roughness(self) -> Floats:
        """The matrix of ∫ f''², of rank width − 1; two Gauss points an interval integrate it exactly."""
        edges = np.array([0, *self.knots, 1])
        half = np.diff(edges)[:, None] / 2
        points = edges[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))
        bends = self._curves(points.ravel(), 2) * np.sqrt(np.repeat(half, 2))[:, None]
        return np.asarray(bends.T @ bends)

    @cached_property
    def bending(self) -> Floats:
        """The changes of slope along the control polygon, which are all zero for a straight line."""
        knots = np.array([0] * self.degree + [*self.knots] + [1] * self.degree)
        return np.diff(np.diag(1 / (knots[self.degree :] - knots[: -self.degree])), axis=0)

    def centred(self, means: list[float]) -> Self:
        return self.model_validate(self.model_dump() | {"centre": means})


@dataclass(frozen=True)
class Smooth(Kind):
    call, options = "s", ("k", "shape")
    encoders = (Spline, Legendre)
    is_basis = is_centred = True
    k: int = 10
    shape: str | None = None

    @classmethod
    def parse(cls, options: Options) -> Self:
        k, shape = whole_number(options, "k", cls.call, 10, 3, 200), options.get("shape")
        if shape is not None and shape not in _SIGNS:
            raise invalid_spec("formula", 'shape in s() must be "increasing" or "decreasing".')
        return cls(k, None if shape is None else str(shape))

    def check(self, partners: list[Kind], spec: FitSpec, field: str) -> None:
        if any(isinstance(partner, Smooth) for partner in partners):
            raise invalid_spec(field, "Two s() cannot interact, as each smooths one column; use legendre().")
        if self.shape and partners:
            message = "A shape holds for a whole curve, so that s() cannot be in an interaction."
            raise invalid_spec(field, message)
        if spec.online.method == "sa":
            message = 's() has a roughness penalty, which "sa" cannot keep; use legendre().'
            raise invalid_spec("online", message)

    def gather(self, values: Floats, bounds: Any) -> Spread:
        return Spread(bounds[0], bounds[1], sketch(values))

    def freeze(self, text: str, summary: Spread) -> Spline | Legendre:
        lower, upper, size = summary.lower, summary.upper, min(self.k, len(summary.distinct))
        if size == 1:
            # A constant has no curve, and this basis can be empty.
            return Legendre(lower=lower, upper=upper, width=0)
        degree = min(3, size - 1)
        quantiles = np.quantile(summary.distinct, np.linspace(0, 1, size - degree + 1)[1:-1])
        shares = np.clip(((quantiles - lower) / (upper - lower)).round(11), 1e-11, 1 - 1e-11)
        knots = tuple(np.unique(shares).tolist())
        centre = (0,) * (len(knots) + degree)
        return Spline(lower=lower, upper=upper, degree=degree, knots=knots, centre=centre)

    @property
    def full_width(self) -> int:
        return self.k - 1

    def presume(self, summary: Spread) -> Spread:
        return Spread.even(0, 1, self.k + 1)

    @property
    def sign(self) -> int:
        return _SIGNS.get(self.shape or "", 0)
