"""`legendre(x)`: the paper's polynomial basis, which continues in a straight line beyond its range."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.polynomial import legendre
from pydantic import model_validator

from vicore.errors import invalid_spec
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.kind import Curve, Kind, Options, whole_number
from vicore.terms.spread import Spread, sketch


class Legendre(Curve):
    """Pₖ(u) − Pₖ(0) for k = 1…degree, with [lower, upper] mapped to u in [−1, 1]."""

    kind: Literal["legendre"] = about("The kind of encoder.", "legendre", default="legendre")
    lower: Number = about("The value that maps to -1.", 0)
    upper: Number = about("The value that maps to 1.", 1)
    width: int = about("The degree.", 3, ge=0, le=30)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.width and not self.upper > self.lower:
            raise ValueError("upper must be above lower.")
        return self

    def columns(self, x: Floats) -> list[Floats]:
        if not self.width:
            return []
        u = 2 * (x - self.lower) / (self.upper - self.lower) - 1
        inside = np.clip(u, -1, 1)
        basis = legendre.legvander(inside, self.width) - legendre.legvander(0.0, self.width)
        beyond = u - inside
        if beyond.any():
            k = np.arange(self.width + 1)
            basis += beyond[:, None] * np.sign(u)[:, None] ** (k + 1) * (k * (k + 1) / 2)
        return list(basis.T[1:])


@dataclass(frozen=True)
class Polynomial(Kind):
    call, options = "legendre", ("degree", "lower", "upper")
    encoders = (Legendre,)
    is_basis = True
    degree: int = 3
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def parse(cls, options: Options) -> Self:
        degree = whole_number(options, "degree", cls.call, 3, 1, 30)
        lower, upper = options.get("lower", -math.inf), options.get("upper", math.inf)
        if not (isinstance(lower, float) and isinstance(upper, float) and lower < upper):
            message = "lower and upper in legendre() must be numbers, with lower below upper."
            raise invalid_spec("formula", message)
        return cls(degree, *(end if math.isfinite(end) else None for end in (lower, upper)))

    def gather(self, values: Floats, bounds: Any) -> Spread:
        return Spread(bounds[0], bounds[1], sketch(values))

    def freeze(self, text: str, summary: Spread) -> Legendre:
        lower = summary.lower if self.lower is None else self.lower
        upper = summary.upper if self.upper is None else self.upper
        if len(summary.distinct) > 1 and lower >= upper:
            message = f"Every value lies outside the range given to {quote(f'legendre({text})')}."
            raise invalid_spec("formula", message)
        return Legendre(lower=lower, upper=upper, width=min(self.degree, len(summary.distinct) - 1))

    @property
    def full_width(self) -> int:
        return self.degree

    @property
    def needs_rows(self) -> bool:
        return None in (self.lower, self.upper)

    def presume(self, summary: Spread) -> Spread:
        lower = min(0, (self.upper or 1) - 1) if self.lower is None else self.lower
        return Spread.even(lower, 2 * abs(lower) + 1 if self.upper is None else self.upper, self.degree + 1)
