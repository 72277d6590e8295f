"""`s(x)`: cubic B-splines under a roughness penalty, which continue in a straight line beyond their range."""

from collections.abc import Sequence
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
from vicore.terms.cyclic import Periodic
from vicore.terms.kind import Curve, Kind, Options, Period
from vicore.terms.legendre import Legendre
from vicore.terms.options import OPTIONS, read_options
from vicore.terms.penalty import Penalty, bends_between
from vicore.terms.smooth import Penalised
from vicore.terms.spread import Spread, continued, shares_of

_SIGNS = {"increasing": 1, "decreasing": -1}
#: A range of more than this many times the bulk's would leave too few digits for the bulk.
_LONGEST = 1e4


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
        return continued(self._curves, shares_of(x, self.lower, self.upper, self.core))

    @cached_property
    def penalty(self) -> Penalty:
        """∫ f''², which leaves only straight lines free."""
        bends, rank = bends_between(np.array([0, *self.knots, 1]), self._curves), self.width - 1
        # The changes of slope along the control polygon are all zero for a straight line too.
        knots = np.array([0] * self.degree + [*self.knots] + [1] * self.degree)
        curbs = np.diff(np.diag(1 / (knots[self.degree :] - knots[: -self.degree])), axis=0)
        if not any(self.far):
            return Penalty(bends, np.ones(rank), curbs)
        near = slice(2 * self.far[0], len(bends) - 2 * self.far[1])
        scaled = bends / np.maximum(np.linalg.norm(bends, axis=0), 1e-300)
        share = (np.linalg.svd(scaled, full_matrices=False).U[near, :rank] ** 2).sum() / max(rank, 1)
        return Penalty(bends, np.ones(rank), curbs, (bends[near], float(share)))

    def centred(self, means: list[float]) -> Self:
        return self.model_validate(self.model_dump() | {"centre": means})


@dataclass(frozen=True)
class Smooth(Penalised):
    call, options = "s", (*OPTIONS, "shape")
    encoders = (Spline, Legendre)
    k: int = 10
    shape: str | None = None

    @classmethod
    def parse_each(cls, options: Options, calendars: Sequence[Period | None]) -> list[Kind]:
        asked, *others = read_options(options, cls.call, calendars, 10)
        if others:
            message = "s() takes one column; text options go in quotes. For a surface, write te(x, z)."
            raise invalid_spec("formula", message)
        if (shape := options.get("shape")) is not None and shape not in _SIGNS:
            raise invalid_spec("formula", 'shape in s() must be "increasing" or "decreasing".')
        if not asked.is_cyclic:
            return [cls(asked.k, None if shape is None else str(shape))]
        if shape:
            raise invalid_spec("formula", "A cyclic curve ends where it began, so it cannot have a shape.")
        return [Periodic(asked.k, asked.lower, asked.upper)]

    def check(self, partners: list[Kind], spec: FitSpec, field: str) -> None:
        super().check(partners, spec, field)
        if self.shape and partners:
            message = "A shape holds for a whole curve, so that s() cannot be in an interaction, or have by=."
            raise invalid_spec(field, message)

    def freeze(self, text: str, summary: Spread) -> Spline | Legendre:
        lower, upper, size = summary.lower, summary.upper, min(self.k, len(summary.distinct))
        if size == 1:
            # A constant has no curve, and this basis can be empty.
            return Legendre(lower=lower, upper=upper, width=0)
        degree = min(3, size - 1)
        n_knots = size - degree - 1
        # A knot at the bulk's edge lets the curve bend up to there, and then cross the gap in a line.
        bulk = summary.bulk if n_knots > 2 else summary.distinct
        far = summary.far_from(bulk)
        edges = bulk[[0, -1]][list(far)]
        quantiles = np.r_[np.quantile(bulk, np.linspace(0, 1, n_knots - len(edges) + 2)[1:-1]), edges]
        reach = _LONGEST / 100 * np.ptp(bulk)
        core = (float(bulk[0] - reach), float(bulk[-1] + reach)) if upper - lower > 100 * reach else None
        shares = np.clip(shares_of(quantiles, lower, upper, core).round(11), 1e-11, 1 - 1e-11)
        knots = tuple(np.unique(shares).tolist())
        centre = (0,) * (len(knots) + degree)
        return Spline(lower=lower, upper=upper, degree=degree, knots=knots, centre=centre, far=far, core=core)

    @property
    def full_width(self) -> int:
        return self.k - 1

    @property
    def sign(self) -> int:
        return _SIGNS.get(self.shape or "", 0)
