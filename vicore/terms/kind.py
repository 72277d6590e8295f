"""What a kind of term supplies: a `Kind`, which the formula makes, and the encoder that it freezes into."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats, Mask
from vicore.results import Notice
from vicore.spec.fit import FitSpec
from vicore.spec.records import Checked
from vicore.terms.penalty import Penalty

#: An option as it was written; `c(…)` is a tuple.
Value = str | float | bool | tuple[str | float | bool, ...]
Options = Mapping[str, Value]
#: Where a cycle starts, and where it has come round to the same point.
Period = tuple[float, float]


class Curve(Checked, ABC):
    """How a number becomes columns. It is frozen at the fit, and is also how it is stored."""

    #: Whether it is drawn against its own input, even where that is a function of one column.
    has_own_scale: ClassVar[bool] = False

    if TYPE_CHECKING:
        # Each kind declares its own, in its own words.
        lower: float
        upper: float

        @property
        def width(self) -> int: ...

    @abstractmethod
    def columns(self, x: Floats) -> list[Floats]:
        """A row's entries may depend on no other row."""

    @property
    def suffixes(self) -> tuple[str, ...]:
        """What follows the variable's name in each column's name."""
        return tuple(f"[{k + 1}]" for k in range(self.width))

    def outside(self, x: Any) -> Mask:
        """Where the curve only continues what it learnt elsewhere."""
        return np.asarray((x < self.lower) | (x > self.upper))

    def beyond(self, x: Floats) -> Floats:
        """How far each value lies from what a fit has seen, as a share of the range."""
        distance = np.abs(x - np.clip(x, self.lower, self.upper)) * self.outside(x)
        return np.asarray(distance / max(self.upper - self.lower, 1e-200))

    def grid(self, n_points: int) -> Floats:
        """Where to draw it."""
        return np.linspace(self.lower, self.upper, n_points)

    @property
    def largest_entry(self) -> float:
        return float(np.abs(self.columns(self.grid(201))).max(initial=0))

    @property
    def penalty(self) -> Penalty | None:
        return None

    def centred(self, means: list[float]) -> Self:
        """With these means taken from its columns, if its kind `is_centred`."""
        return self


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns of one call. These are one curve's, and a call of several columns has a subclass."""

    curves: tuple[Curve, ...]
    #: Whether a constant comes first. Under `by` a number, the intercept cannot stand in for one.
    has_level: bool = False

    @property
    def _width(self) -> int:
        return self.curves[0].width

    def _columns(self, inputs: Sequence[Floats]) -> list[Floats]:
        return self.curves[0].columns(inputs[0])

    def _penalties(self) -> list[Penalty]:
        penalty = self.curves[0].penalty
        return [] if penalty is None else [penalty]

    def columns(self, inputs: Sequence[Floats]) -> list[Floats]:
        """From each curve's values."""
        columns = self._columns(inputs)
        return [np.ones(len(inputs[0])), *columns] if self.has_level else columns

    @property
    def suffixes(self) -> tuple[str, ...]:
        if len(self.curves) == 1 and not self.has_level:
            return self.curves[0].suffixes
        return tuple(f"[{k + 1}]" for k in range(self._width + self.has_level))

    @cached_property
    def penalties(self) -> list[Penalty]:
        """Each has a strength of its own."""
        margin = ((0, 0), (int(self.has_level), 0))
        return [each.recast(lambda rows: np.pad(rows, margin)) for each in self._penalties()]

    @property
    def is_sound(self) -> bool:
        """Whether the curves fit together, as those of an import might not."""
        return True

    def is_remote(self, inputs: Sequence[Floats]) -> Mask:
        """Where values that each lie within their range are together far from all the rows."""
        return np.zeros(len(inputs[0]), dtype=bool)

    def sums(self, inputs: Sequence[Floats], weights: Floats) -> list[float]:
        """What `centred` needs of some rows. It gets their totals over the total weight."""
        pairs = zip(self.curves, inputs, strict=True)
        return [float(weights @ column) for curve, x in pairs for column in curve.columns(x)]

    def centred(self, means: list[float]) -> tuple[Curve, ...]:
        left = iter(means)
        return tuple(curve.centred(list(islice(left, curve.width))) for curve in self.curves)


@dataclass(frozen=True)
class Tie:
    """What sets the variables of one call apart from all others in a term."""

    #: The expressions and options of a call that has several expressions.
    margins: Hashable
    by: Hashable | None


@dataclass(frozen=True)
class Kind(ABC):
    """One way for a variable to enter the design. Its fields are the options of its call."""

    #: Its function in formulas, and that function's options; the first may be given without its name.
    call: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    #: Those of other tools, which it answers for itself and which are never suggested.
    foreign_options: ClassVar[tuple[str, ...]] = ()
    #: The most expressions that its call takes, and the options whose value is a variable.
    arity: ClassVar[int] = 1
    variable_options: ClassVar[tuple[str, ...]] = ()
    #: The encoders that it may freeze into.
    encoders: ClassVar[tuple[type[Checked], ...]]
    #: Whether its coefficients weigh basis functions, and so mean little one by one.
    is_basis: ClassVar[bool] = False
    #: Whether the fit takes a second pass, for the means of its columns.
    is_centred: ClassVar[bool] = False

    #: Set where its call stands for a product of variables.
    tie: Tie | None = field(default=None, kw_only=True)

    @classmethod
    def parse(cls, options: Options) -> Self:
        return cls()

    @classmethod
    def parse_each(cls, options: Options, calendars: Sequence[Period | None]) -> list["Kind"]:
        """One for each of the call's expressions. `calendars` has the period of each that is a date part."""
        return [cls.parse(options)]

    @property
    def has_by(self) -> bool:
        return self.tie is not None and self.tie.by is not None

    @property
    def qualifier(self) -> str:
        """What is added to its name where another call would have the same."""
        return ""

    def check(self, partners: list["Kind"], spec: FitSpec, field: str) -> None:
        """Refuse a spec, or an interaction with these others, in which it cannot work."""
        return

    def check_empty(self, text: str) -> None:
        """Refuse to be in a model that starts with no rows, if the first few would mislead it."""
        return

    def accepts(self, encoder: object) -> bool:
        return isinstance(encoder, self.encoders)

    @abstractmethod
    def gather(self, values: Any, bounds: tuple[float, float] | None) -> Any:
        """What it must know of some rows, as a summary that adds. Numbers come with their range."""

    @abstractmethod
    def freeze(self, text: str, summary: Any) -> Any:
        """The encoder, from the summary of all rows."""

    def notices(self, text: str, encoder: Any) -> list[Notice]:
        """What it had to assume."""
        return []

    def basis(self, curves: tuple[Any, ...], by_number: bool) -> Basis:
        """Its call's columns, from the encoders of that call's expressions."""
        return Basis(curves, by_number)

    @property
    def full_width(self) -> int:
        """The columns that it has if the rows are varied enough; 0 if only the rows can tell."""
        return 0

    @property
    def follows_rows(self) -> bool:
        """Whether an automatic refit freezes it anew. If not, its coefficients keep their meaning."""
        return self.is_basis and self.needs_rows

    @property
    def needs_rows(self) -> bool:
        """Whether its options alone are too little to encode a row by."""
        return True

    def presume(self, summary: Any) -> Any:
        """The summary as if the rows had been varied enough, for a design that is made before they are."""
        return summary

    @property
    def sign(self) -> int:
        """The sign that all of its coefficients must have under a rising link, or 0."""
        return 0


def whole_number(options: Options, name: str, call: str, default: int, least: int, most: int) -> int:
    value = options.get(name, float(default))
    if not isinstance(value, float) or not value.is_integer() or not least <= value <= most:
        raise invalid_spec("formula", f"{name} in {call}() must be a whole number from {least} to {most}.")
    return int(value)
