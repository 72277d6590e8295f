"""What a kind of term supplies: a `Kind`, which the formula makes, and the encoder that it freezes into."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats, Mask
from vicore.spec.fit import FitSpec
from vicore.spec.records import Checked

#: An option as it was written; `c(…)` is a tuple.
Value = str | float | bool | tuple[str | float | bool, ...]
Options = Mapping[str, Value]


class Curve(Checked, ABC):
    """How a number becomes columns. It is frozen at the fit, and is also how it is stored."""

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

    def grid(self, n_points: int) -> Floats:
        """Where to draw it."""
        return np.linspace(self.lower, self.upper, n_points)

    @property
    def largest_entry(self) -> float:
        return float(np.abs(self.columns(self.grid(201))).max(initial=0))

    @property
    def roughness(self) -> Floats | None:
        """A penalty whose strength the rows choose, which leaves only straight lines free."""
        return None

    def centred(self, means: list[float]) -> Self:
        """With these means taken from its columns, if its kind `is_centred`."""
        return self


@dataclass(frozen=True)
class Kind(ABC):
    """One way for a variable to enter the design. Its fields are the options of its call."""

    #: Its function in formulas, and that function's options; the first may be given without its name.
    call: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    #: The most expressions that its call takes, and the options whose value is a variable.
    arity: ClassVar[int] = 1
    variable_options: ClassVar[tuple[str, ...]] = ()
    #: The encoders that it may freeze into.
    encoders: ClassVar[tuple[type[Checked], ...]]
    #: Whether its coefficients weigh basis functions, and so mean little one by one.
    is_basis: ClassVar[bool] = False
    #: Whether the fit takes a second pass, for the means of its columns.
    is_centred: ClassVar[bool] = False

    @classmethod
    def parse(cls, options: Options) -> Self:
        return cls()

    def check(self, partners: list["Kind"], spec: FitSpec, field: str) -> None:
        """Refuse a spec, or an interaction with these others, in which it cannot work."""
        return

    @abstractmethod
    def gather(self, values: Any, bounds: tuple[float, float] | None) -> Any:
        """What it must know of some rows, as a summary that adds. Numbers come with their range."""

    @abstractmethod
    def freeze(self, text: str, summary: Any) -> Any:
        """The encoder, from the summary of all rows."""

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
