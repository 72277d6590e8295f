"""`poly(x, 3)`: R's polynomials, orthonormal over the rows of the fit; or with `raw`, the powers of x."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vicore.errors import invalid_spec
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.arguments import switch
from vicore.terms.kind import Curve, Options, whole_number
from vicore.terms.measures import Measured, Measures, Request

_HIGHEST = 30
Size = Annotated[float, Field(gt=1e-200, lt=1e200)]


class Powers(Curve):
    """p₁…p_width, from p₀ = 1/√count and bₖ·pₖ₊₁ = (x − aₖ)·pₖ − bₖ₋₁·pₖ₋₁."""

    kind: Literal["poly"] = about("The kind of encoder.", "poly", default="poly")
    lower: Number = about("The least value at the fit.", 0)
    upper: Number = about("The greatest value at the fit.", 1)
    width: int = about("The degree.", 2, ge=0, le=_HIGHEST)
    count: Size | None = about(
        "The values that it is orthonormal over; null for raw powers.", 50, default=None
    )
    centres: tuple[Number, ...] = about("Each a.", [0.5, 0.5], default=())
    spreads: tuple[Size, ...] = about("Each b.", [0.29, 0.26], default=())

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.centres) == len(self.spreads) == (self.width if self.count else 0):
            raise ValueError("centres and spreads need one value for each orthonormal column.")
        return self

    def columns(self, x: Floats) -> list[Floats]:
        if self.count is None:
            return [x**k for k in range(1, self.width + 1)]
        found = [np.zeros(len(x)), np.full(len(x), 1 / math.sqrt(self.count))]
        for centre, spread, before in zip(self.centres, self.spreads, (0, *self.spreads), strict=False):
            found.append(((x - centre) * found[-1] - before * found[-2]) / spread)
        return found[2:]


@dataclass(frozen=True)
class Poly(Measured):
    call, options = "poly", ("degree", "raw")
    encoders = (Powers,)
    degree: int = 1
    raw: bool = False

    @classmethod
    def parse(cls, options: Options) -> Self:
        return cls(
            whole_number(options, "degree", cls.call, 1, 1, _HIGHEST), switch(options, "raw", cls.call, False)
        )

    @property
    def request(self) -> Request:
        return Request(n_nodes=0 if self.raw else self.degree + 1)

    @property
    def full_width(self) -> int:
        return self.degree

    def presume(self, summary: object) -> Measures:
        return Measures.even(-1, 1, self.request)

    def freeze(self, text: str, summary: Measures) -> Powers:
        lower, upper = summary.lower, summary.upper
        if self.raw:
            if max(-lower, upper) > 1e50 ** (1 / self.degree):
                message = f"The raw powers of {quote(text)} would overflow. Leave out raw, or rescale it."
                raise invalid_spec("formula", message)
            return Powers(lower=lower, upper=upper, width=self.degree * (upper > lower))
        centres, spreads = summary.rule.reduced(self.degree + 1).recurrence(self.degree)
        width = int(np.count_nonzero(spreads))
        state = {"centres": centres[:width].tolist(), "spreads": spreads[:width].tolist()}
        return Powers(lower=lower, upper=upper, width=width, count=summary.count, **state)
