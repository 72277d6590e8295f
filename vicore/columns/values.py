"""The two kinds of column, and the way from each to the other."""

from dataclasses import dataclass, replace

import numpy as np

from vicore.columns.levels import EXACT_INTEGERS, FEW_LEVELS, is_long, is_number, read_number, spell
from vicore.errors import Fault
from vicore.names import quote
from vicore.numerics.arrays import Floats, Integers
from vicore.results import ColumnType

_WANTED = {
    "boolean": "true or false",
    "date": "a date such as 2024-03-31",
    "timestamp": "an ISO 8601 time",
    "duration": "a duration such as PT90M",
}
#: The types that may read each column. Some stored models call their durations numbers, in days.
_FITS = {
    "number": ("number", "boolean"),
    "boolean": ("number", "boolean"),
    "date": ("date", "timestamp"),
    "timestamp": ("date", "timestamp"),
    "duration": ("duration", "number"),
}


@dataclass(slots=True)
class Numbers:
    """Floats, with NaN where a value is missing."""

    values: Floats
    type: ColumnType = "number"
    #: False for values that a model kept of its own rows, which are in its units whatever its types.
    typed: bool = True
    #: Large integers, digit for digit, for use as levels.
    digits: "Labels | None" = None
    #: For timestamps, the minutes by which each was written ahead of UTC. None if they are all zero.
    offsets: Floats | None = None


@dataclass(slots=True)
class Labels:
    """Positions in `levels`, with -1 where a value is missing."""

    codes: Integers
    levels: list[str]
    #: The levels are spelled numbers, and sort by value.
    numeric: bool = False
    #: Why the column may have been meant as something other than text.
    doubt: Fault | None = None
    type: ColumnType = "text"
    #: The values were integers, and are labels only because a float would change them.
    long: bool = False

    def __getitem__(self, rows: Integers) -> "Labels":
        return Labels(self.codes[rows], self.levels, self.numeric)

    def present(self) -> list[str]:
        seen = np.zeros(len(self.levels) + 1, dtype=bool)
        # A glance along a long column often shows every level.
        seen[self.codes[::61]] = True
        if not seen[:-1].all():
            seen[self.codes] = True
        return [self.levels[code] for code in np.flatnonzero(seen[:-1])]

    def first_row(self, codes: list[int]) -> int | None:
        rows = np.flatnonzero(np.isin(self.codes, codes))
        return int(rows[0]) if len(rows) else None


Column = Numbers | Labels


def as_numbers(column: Column, name: str, type: ColumnType) -> Floats | Fault:
    """The column as a model that reads it as `type` takes it."""
    if isinstance(column, Numbers):
        if not column.typed or type in _FITS[column.type]:
            return column.values
        if not len(rows := np.flatnonzero(~np.isnan(column.values))):
            return column.values
        return _misfit(name, spell(column.values[rows[0]], column.type), type, int(rows[0]))
    numbers = [read_number(level, type) for level in column.levels]
    row = column.first_row([code for code, number in enumerate(numbers) if number is None])
    if row is None:
        return np.array([*numbers, np.nan], dtype=float)[column.codes]
    return _misfit(name, column.levels[column.codes[row]], type, row)


def _misfit(name: str, label: str, type: ColumnType, row: int) -> Fault:
    value, wanted = quote(label), _WANTED.get(type, "a number")
    message = f"{quote(name)} holds {value}, which is not {wanted}. Correct it, or leave the cell empty."
    return Fault(message, row=row + 1, column=name)


def as_labels(column: Column) -> Labels:
    if isinstance(column, Labels):
        return column
    if column.digits is not None:
        return column.digits
    values = column.values
    if (
        len(values) > 1000
        and values.max() - (low := values.min()) < 1000
        and np.all(values == np.rint(values))
    ):
        # Small whole numbers are their own codes, which saves a sort.
        codes = (values - low).astype(np.intp)
        distinct = low + np.arange(codes.max() + 1)
    else:
        distinct, codes = np.unique(values, return_inverse=True)
        codes[np.isnan(values)] = -1
    if column.type == "number" and np.all((distinct == np.rint(distinct)) & (np.abs(distinct) < 1e18)):
        # As `spell` has them, but quick enough for a million ids.
        return Labels(codes, list(map(str, distinct.astype(np.int64).tolist())), numeric=True)
    return Labels(codes, [spell(value, column.type) for value in distinct.tolist()], numeric=True)


def from_digits(digits: Labels, values: Floats) -> Column:
    """Integers of which some are large: ids if a float would change their significant digits."""
    if any(map(is_long, digits.levels)):
        return replace(digits, long=True)
    return Numbers(values, digits=replace(digits, numeric=True))


def large_integers(column: Column) -> Labels | None:
    """A column of numbers digit for digit, if its floats would not do as levels."""
    if isinstance(column, Numbers):
        return column.digits
    large = any(
        level.lstrip("-").isdecimal() and abs(float(level)) >= EXACT_INTEGERS for level in column.levels
    )
    return replace(column, numeric=True) if large else None


def is_blank(column: Column) -> bool:
    """Whether it has no value, and so is a column of numbers only by default."""
    if not isinstance(column, Numbers) or column.type != "number":
        return False
    return bool(np.isnan(column.values[:1]).all() and np.isnan(column.values).all())


def is_quantity(column: Column | None) -> bool:
    """Whether long integers are amounts, such as times in nanoseconds, that floats hold well enough."""
    if not isinstance(column, Labels) or not column.long:
        return False
    values = np.array(column.levels, dtype=float)
    reach = np.ptp(values)
    if len(values) <= FEW_LEVELS:
        # A few are labels, unless every row stands apart from the others.
        reach = np.diff(np.sort(values[column.codes[column.codes >= 0]])).min(initial=reach)
    return bool(reach > 1000 * np.spacing(np.abs(values).max()))


def stray_word(column: Labels, name: str) -> Fault | None:
    """Why a column may not be the category that it seems: a word among numbers, or long numbers."""
    if column.long and len(column.levels) > FEW_LEVELS:
        message = (
            f"{quote(name)} holds integers that differ only in digits that a float drops, which may be ids. "
            "Subtract an origin from them, or wrap the column in C() if it is categorical."
        )
        return Fault(message, column=name)
    words = [code for code, level in enumerate(column.levels) if not is_number(level)]
    if len(words) * 20 > len(column.levels) or (row := column.first_row(words)) is None:
        return None
    message = (
        f"{quote(name)} holds numbers but for {quote(column.levels[column.codes[row]])}. "
        "Correct it, or wrap the column in C() if it is categorical."
    )
    return Fault(message, row=row + 1, column=name)
