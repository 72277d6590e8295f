"""A number that enters as it is."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vicore.numerics.arrays import Floats, Mask
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.kind import Curve, Kind
from vicore.terms.spread import Spread


class Linear(Curve):
    """A number that enters as it is."""

    kind: Literal["linear"] = about("The kind of encoder.", "linear", default="linear")
    lower: Number = about("The least value at the fit.", 0)
    upper: Number = about("The greatest value at the fit.", 1)

    @property
    def width(self) -> int:
        return 1

    def columns(self, x: Floats) -> list[Floats]:
        return [x]

    @property
    def suffixes(self) -> tuple[str, ...]:
        return ("",)

    def outside(self, x: Any) -> Mask:
        return np.zeros(np.shape(x), dtype=bool)

    @property
    def largest_entry(self) -> float:
        return max(-self.lower, self.upper)


@dataclass(frozen=True)
class Plain(Kind):
    """What a variable is when no call says otherwise. The plan makes a text column a category."""

    call = ""
    encoders = (Linear,)
    needs_rows, follows_rows = False, True

    def gather(self, values: Floats, bounds: Any) -> Spread:
        return Spread.even(bounds[0], bounds[1], 0)

    def freeze(self, text: str, summary: Spread) -> Linear:
        return Linear(lower=summary.lower, upper=summary.upper)
