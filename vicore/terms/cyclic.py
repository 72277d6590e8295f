"""`s(x, bs="cc")`: a cubic spline round a circle, which meets itself in value, slope and bend."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vicore.errors import invalid_spec
from vicore.names import quote
from vicore.numerics.arrays import Floats, Mask
from vicore.results import Notice
from vicore.spec.records import about
from vicore.terms.cardinal import Cardinal, inner_knots
from vicore.terms.smooth import Penalised
from vicore.terms.spread import Spread

Share = Annotated[float, Field(ge=0, le=1)]
#: An arc with no rows is a gap if it is more than this share of the period, and wider than is usual.
_GAP = 0.2


def _turns(x: Any, lower: float, upper: float) -> Floats:
    return np.asarray(np.mod(np.subtract(x, lower), upper - lower) / (upper - lower))


class Cyclic(Cardinal):
    """A periodic cubic spline. A coefficient is its value at a knot, less that at the start of the period."""

    kind: Literal["cyclic"] = about("The kind of encoder.", "cyclic", default="cyclic")
    is_assumed: bool = about("Whether the period was taken from the rows.", False, default=False)
    gap: tuple[Share, Share] | None = about(
        "The start and length of a wide arc that had no rows, as fractions of the period.", None, default=None
    )

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if not self.upper - self.lower > 1e-100:
            raise ValueError("upper must be above lower.")
        return self

    @property
    def _values(self) -> Floats:
        values = np.eye(len(self.knots) + 1)[:, 1:]
        return np.vstack([values, values[:1]])

    @property
    def _ends(self) -> tuple[str, int]:
        return "periodic", 0

    def shares(self, x: Floats) -> Floats:
        return _turns(x, self.lower, self.upper)

    def columns(self, x: Floats) -> list[Floats]:
        return list(self._curves(self.shares(x)).T) if self.width else []

    def _into_gap(self, x: Any) -> Floats:
        if self.gap is None:
            return np.zeros(np.shape(x))
        along = np.mod(self.shares(x) - self.gap[0], 1)
        return np.asarray(np.maximum(np.minimum(along, self.gap[1] - along) - 1e-8, 0))

    def outside(self, x: Any) -> Mask:
        return self._into_gap(x) > 0

    def beyond(self, x: Floats) -> Floats:
        """A value outside an assumed period wraps, but also shows that the assumption was wrong."""
        if not self.is_assumed:
            return self._into_gap(x)
        past = np.maximum(self.lower - x, x - self.upper) / (self.upper - self.lower)
        # The hour after the last one seen falls on the seam itself.
        on_seam = (x == self.upper) & float(self.upper).is_integer() & float(self.lower).is_integer()
        return np.asarray(np.maximum(self._into_gap(x), np.where(on_seam, 1e-8, past)))


def _gap_among(turns: Floats) -> tuple[float, float] | None:
    arcs = np.diff(turns, append=turns[0] + 1)
    widest = int(arcs.argmax())
    usual = np.median(np.delete(arcs, widest)) if len(arcs) > 1 else 0
    return (
        (float(turns[widest]), min(float(arcs[widest]), 1)) if arcs[widest] > max(_GAP, 1.5 * usual) else None
    )


@dataclass(frozen=True)
class Periodic(Penalised):
    call = "s"
    encoders = (Cyclic,)
    #: As in mgcv, it counts the knots at both ends of the period, which are one.
    k: int = 10
    lower: float | None = None
    upper: float | None = None

    def freeze(self, text: str, summary: Spread) -> Cyclic:
        values = np.r_[summary.lower, summary.distinct, summary.upper]
        # Hour 23 is not hour 0, and a column with one value still needs a period.
        step = 1 if (values == values.round()).all() or summary.lower == summary.upper else 0
        lower = summary.lower if self.lower is None else self.lower
        upper = summary.upper + step if self.upper is None else self.upper
        if not upper - lower > 1e-100:
            message = f"The values of {quote(text)} leave its period empty. Give both lower and upper."
            raise invalid_spec("formula", message)
        turns = np.unique(_turns(summary.distinct, lower, upper).round(9) % 1)
        size = min(self.k - 1, len(turns))
        knots = inner_knots(np.quantile(np.unique(np.r_[0, turns, 1]), np.linspace(0, 1, size + 1)))
        return Cyclic(
            lower=lower,
            upper=upper,
            knots=knots,
            centre=(0,) * len(knots),
            is_assumed=self._assumes,
            gap=_gap_among(turns),
        )

    def notices(self, text: str, encoder: Cyclic) -> list[Notice]:
        if not encoder.is_assumed:
            return []
        message = (
            f"The period of {quote(text)} is taken from its values: {encoder.upper:.10g} is the same point "
            f"as {encoder.lower:.10g}. If that is wrong, give lower and upper in the formula."
        )
        return [Notice(code="period_assumed", message=message)]

    @property
    def _assumes(self) -> bool:
        return None in (self.lower, self.upper)

    def check_empty(self, text: str) -> None:
        if self._assumes:
            message = (
                f"An empty model cannot tell the period of {quote(text)} from its first rows. Give both "
                'ends, as in s(hour, bs="cc", lower=0, upper=24).'
            )
            raise invalid_spec("formula", message)

    @property
    def qualifier(self) -> str:
        return (
            "cyclic" if self.lower is None or self.upper is None else f"period={self.upper - self.lower:.10g}"
        )

    @property
    def full_width(self) -> int:
        return self.k - 2

    def presume(self, summary: Spread) -> Spread:
        lower = summary.lower if self.lower is None else self.lower
        return Spread.even(lower, max(summary.upper, lower + 1) if self.upper is None else self.upper, self.k)
