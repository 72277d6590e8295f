"""`bs(x)` and `ns(x)`: regression splines with no penalty, whose columns are those of R's splines package."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from vicore.errors import invalid_spec
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.arguments import numbers, switch
from vicore.terms.kind import Curve, Options, whole_number
from vicore.terms.measures import Measured, Measures, Request

_MOST_KNOTS = 200


def _null_space(conditions: Floats) -> Floats:
    """By Householder's reflections with LINPACK's signs, which settle the basis that R reports."""
    rest, turn = conditions.T.copy(), np.eye(conditions.shape[1])
    for k in range(len(conditions)):
        mirror = np.r_[np.zeros(k), rest[k:, k]]
        mirror[k] += np.linalg.norm(mirror) * (-1 if mirror[k] < 0 else 1)
        reflection = np.eye(len(mirror)) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
        rest, turn = reflection @ rest, turn @ reflection
    return turn[:, len(conditions) :]


class Splines(Curve):
    """B-splines, whose end pieces continue beyond the boundary; or natural ones, which go straight on."""

    kind: Literal["bspline"] = about("The kind of encoder.", "bspline", default="bspline")
    lower: Number = about("Below this it extrapolates.", 0)
    upper: Number = about("Above this it extrapolates.", 1)
    knots: tuple[Number, ...] = about(
        "The inner knots between the two of the boundary; none if x was constant.",
        [0, 0.4, 1],
        max_length=_MOST_KNOTS + 2,
    )
    degree: int = about("The pieces' degree.", 3, ge=1, le=10)
    natural: bool = about("Whether it has no curvature at the boundary.", False)
    intercept: bool = about("Whether the first B-spline is kept, so that they sum to one.", False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.natural and self.degree != 3:
            raise ValueError("A natural spline is cubic.")
        if self.knots and (len(self.knots) < 2 or self.knots != _usable(self.knots, self.degree)):
            raise ValueError("The knots must rise, and only inner ones may repeat, as often as the degree.")
        return self

    @property
    def width(self) -> int:
        return len(self.knots) and len(self.knots) - 2 + self.degree + self.intercept - 2 * self.natural

    def _shares(self, x: Floats) -> Floats:
        return (x - self.knots[0]) / (self.knots[-1] - self.knots[0])

    @cached_property
    def _curves(self) -> Any:
        from scipy.interpolate import BSpline

        knots = np.pad(self._shares(np.array(self.knots)), self.degree, "edge")
        mix = np.eye(len(knots) - self.degree - 1)[:, not self.intercept :]
        if self.natural:
            mix = mix @ _null_space(BSpline(knots, mix, 3)([0, 1], 2))
        return BSpline(knots, mix, self.degree)

    def columns(self, x: Floats) -> list[Floats]:
        if not self.knots:
            return []
        u = self._shares(x)
        inside = np.clip(u, 0, 1) if self.natural else u
        basis = self._curves(inside)
        if len(beyond := np.flatnonzero(u != inside)):
            basis[beyond] += (u - inside)[beyond, None] * self._curves(inside[beyond], 1)
        return list(basis.T)


def _usable(knots: tuple[float, ...], degree: int) -> tuple[float, ...]:
    """Tied quantiles may fall on the boundary, where they add nothing, or so often as to cut the curve."""
    lower, *inner, upper = knots
    if not (near := 1e-12 * (upper - lower)) > 1e-200:
        return ()
    counts = Counter(knot for knot in inner if lower + near < knot < upper - near)
    return lower, *(knot for knot in sorted(counts) for _ in range(min(counts[knot], degree))), upper


def _boundary(options: Options, call: str) -> tuple[float, float]:
    """In R's words or patsy's. An end that is not given is infinite."""
    ends = sorted(numbers(options, "Boundary.knots", call)) or [
        *(numbers(options, "lower_bound", call) or [-np.inf]),
        *(numbers(options, "upper_bound", call) or [np.inf]),
    ]
    if len(ends) != 2 or ends[0] >= ends[1] or any(1e50 < abs(end) < np.inf for end in ends):
        raise invalid_spec("formula", f"The boundary of {call}() must be two different numbers.")
    return ends[0], ends[1]


@dataclass(frozen=True)
class BSplines(Measured):
    call = "bs"
    options: ClassVar[tuple[str, ...]] = (
        *("df", "knots", "degree", "intercept", "Boundary.knots"),
        *("include_intercept", "lower_bound", "upper_bound"),
    )
    encoders = (Splines,)
    natural: ClassVar[bool] = False
    #: As given, or else this many at quantiles.
    knots: tuple[float, ...] = ()
    n_knots: int = 0
    degree: int = 3
    intercept: bool = False
    boundary: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def parse(cls, options: Options) -> Self:
        degree = whole_number(options, "degree", cls.call, 3, 1, 10)
        intercept = any(switch(options, name, cls.call, False) for name in ("intercept", "include_intercept"))
        least = degree + intercept - 2 * cls.natural
        knots, boundary = tuple(sorted(numbers(options, "knots", cls.call))), _boundary(options, cls.call)
        # R lets given knots overrule df, and raises a df that is too small.
        n_knots = len(knots) or max(whole_number(options, "df", cls.call, least, 1, _MOST_KNOTS) - least, 0)
        if n_knots > _MOST_KNOTS or any(k < boundary[0] or k > boundary[1] or abs(k) > 1e49 for k in knots):
            message = f"{cls.call}() takes at most {_MOST_KNOTS} knots, all finite and within its boundary."
            raise invalid_spec("formula", message)
        return cls(knots, n_knots, degree, intercept, boundary)

    @property
    def request(self) -> Request:
        count = 0 if self.knots else self.n_knots
        return Request(tuple(np.linspace(0, 1, count + 2)[1:-1].tolist()), self.boundary)

    @property
    def full_width(self) -> int:
        return self.n_knots + self.degree + self.intercept - 2 * self.natural

    def presume(self, summary: object) -> Measures:
        given = [each for each in (*self.knots, *self.boundary) if abs(each) < np.inf] or [0]
        reach = 1 + max(map(abs, given))
        lower, upper = np.clip([min(given) - reach, max(given) + reach], *self.boundary).tolist()
        return Measures.even(lower, upper, self.request)

    def freeze(self, text: str, summary: Measures) -> Splines:
        seen = summary.lower, summary.upper
        lower, upper = (
            own if abs(own) < np.inf else end for own, end in zip(self.boundary, seen, strict=True)
        )
        if lower > upper or (self.request.probabilities and not summary.quantiles):
            message = f"Every value lies outside the boundary given to {quote(f'{self.call}({text})')}."
            raise invalid_spec("formula", message)
        ends = {"lower": min(lower, summary.lower), "upper": max(upper, summary.upper)}
        inner = self.knots or summary.quantiles
        if self.knots:
            # A knot beyond the rows keeps its column, for the rows that a stream may yet bring there.
            step = max(b - a for a, b in pairwise(sorted([lower, *inner, upper])))
            lower = inner[0] - step if inner[0] < lower else lower
            upper = inner[-1] + step if inner[-1] > upper else upper
        knots = _usable((lower, *inner, upper), self.degree) if ends["upper"] > ends["lower"] else ()
        return Splines(
            **ends, knots=knots, degree=self.degree, natural=self.natural, intercept=self.intercept
        )


@dataclass(frozen=True)
class NaturalSplines(BSplines):
    call, options = "ns", ("df", "knots", "intercept", "Boundary.knots")
    natural = True
