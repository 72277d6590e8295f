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
from vicore.terms.spread import FAR, Spread, sketch

_SIGNS = {"increasing": 1, "decreasing": -1}
#: A range of more than this many times the bulk's would leave too few digits for the bulk.
_LONGEST = 1e4


def _shares(x: Floats, lower: float, upper: float, core: tuple[float, float] | None) -> Floats:
    """Each value's place in the range, from 0 to 1. Outside the range it goes on in proportion."""
    if core is None:
        return (x - lower) / (upper - lower)
    values, width = np.concatenate([x, [lower, upper]]), core[1] - core[0]
    inside = np.clip(values, lower, upper)
    near = np.clip(inside, *core)
    far = np.abs(inside - near) / width
    places = (
        (near - core[0]) / width
        + np.sign(inside - near) * np.log1p(far)
        + (values - inside) / width / (1 + far)
    )
    return np.asarray((places[:-2] - places[-2]) / (places[-1] - places[-2]))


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
    far: tuple[bool, bool] = about(
        "Whether the first interval, and the last, crosses a gap to a few far values.",
        [False, False],
        default=(False, False),
    )
    core: tuple[Number, Number] | None = about(
        "Set where a few values lay very far out. Beyond this stretch, of width w, a distance d counts as "
        "w·log(1 + d/w), and the knots are fractions of the range so shortened.",
        None,
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.upper > self.lower or any(b - a < 1e-12 for a, b in pairwise([0, *self.knots, 1])):
            raise ValueError("upper must be above lower, and the knots must rise from above 0 to below 1.")
        if self.core is not None and not self.core[1] - self.core[0] > 1e-200:
            raise ValueError("core must rise.")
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
        u = _shares(x, self.lower, self.upper, self.core)
        inside = np.minimum(np.maximum(u, 0), 1)
        basis = self._curves(inside)
        beyond = np.flatnonzero(u != inside)
        if len(beyond):
            basis[beyond] += (u - inside)[beyond, None] * self._curves(inside[beyond], 1)
        return list(basis.T)

    @cached_property
    def bends(self) -> Floats:
        """Rows whose squares sum to ∫ f''²; two Gauss points an interval integrate it exactly."""
        edges = np.array([0, *self.knots, 1])
        half = np.diff(edges)[:, None] / 2
        points = edges[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))
        return np.asarray(self._curves(points.ravel(), 2) * np.sqrt(np.repeat(half, 2))[:, None])

    @cached_property
    def roughness(self) -> Floats:
        """The matrix of ∫ f''², of rank width − 1."""
        return np.asarray(self.bends.T @ self.bends)

    @cached_property
    def bulk_roughness(self) -> tuple[Floats, float]:
        """The same without the gaps to far values, and its share of the whole one's rank."""
        rows = slice(2 * self.far[0], len(self.bends) - 2 * self.far[1])
        scaled = self.bends / np.maximum(np.linalg.norm(self.bends, axis=0), 1e-300)
        basis = np.linalg.svd(scaled, full_matrices=False).U[:, : self.width - 1]
        return self.bends[rows].T @ self.bends[rows], float((basis[rows] ** 2).sum()) / max(self.width - 1, 1)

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
        n_knots = size - degree - 1
        # A knot at the bulk's edge lets the curve bend up to there, and then cross the gap in a line.
        bulk = summary.bulk if n_knots > 2 else summary.distinct
        far = bool(bulk[0] - lower > FAR * np.ptp(bulk)), bool(upper - bulk[-1] > FAR * np.ptp(bulk))
        edges = bulk[[0, -1]][list(far)]
        quantiles = np.r_[np.quantile(bulk, np.linspace(0, 1, n_knots - len(edges) + 2)[1:-1]), edges]
        reach = _LONGEST / 100 * np.ptp(bulk)
        core = (float(bulk[0] - reach), float(bulk[-1] + reach)) if upper - lower > 100 * reach else None
        shares = np.clip(_shares(quantiles, lower, upper, core).round(11), 1e-11, 1 - 1e-11)
        knots = tuple(np.unique(shares).tolist())
        centre = (0,) * (len(knots) + degree)
        return Spline(lower=lower, upper=upper, degree=degree, knots=knots, centre=centre, far=far, core=core)

    @property
    def full_width(self) -> int:
        return self.k - 1

    def presume(self, summary: Spread) -> Spread:
        return Spread.even(0, 1, self.k + 1)

    @property
    def sign(self) -> int:
        return _SIGNS.get(self.shape or "", 0)
