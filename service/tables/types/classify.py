"""What each cell can be taken for, and the tally of that over a column."""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag, auto
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from service.tables import numerals
from service.tables.columns import UNUSABLE
from service.tables.numerals import matches
from service.tables.options import DateOrder, ReadOptions
from service.tables.types import dates, durations
from vicore.columns import arrow
from vicore.columns.levels import EXACT_INTEGERS, FEW_LEVELS, LONG
from vicore.numerics.arrays import Integers, Mask
from vicore.results import ColumnType


class Kind(IntEnum):
    EMPTY = 0
    MISSING = auto()  # NA, which is a level in a column of text
    PLACEHOLDER = auto()  # ?, which stands for a value but may or may not mean that it is missing
    UNUSABLE = auto()  # a list
    WORD = auto()
    BOOLEAN = auto()  # true
    YES_NO = auto()  # yes
    INFINITE = auto()  # inf, 1e999
    UNMARKED = auto()  # 12, 1e-3, or any number from a typed file
    CODE = auto()  # 007
    LONG = auto()  # 12345678901234567891
    POINT = auto()  # 1.5 or 1,234,567
    COMMA = auto()  # 1,5 or 1.234.567
    POINT_OR_GROUP = auto()  # 1.234
    COMMA_OR_GROUP = auto()  # 1,234
    MEASURE = auto()  # 12 kg
    DATE = auto()  # 2024-04-03
    DAY_FIRST = auto()  # 13/04/2024
    MONTH_FIRST = auto()  # 04/13/2024
    EITHER_ORDER = auto()  # 03/04/2024
    DURATION = auto()  # P1DT2H0M0S
    TYPED_DURATION = auto()  # from a typed file


class Style(IntFlag):
    """How a cell is written, beyond its kind."""

    TIMED = auto()  # with a time of day
    ZONED = auto()  # with an offset from UTC
    SHORT_YEAR = auto()
    GROUPED = auto()  # with a comma between thousands


MARKED = {Kind.POINT, Kind.COMMA, Kind.POINT_OR_GROUP, Kind.COMMA_OR_GROUP}
NUMBERS = {Kind.UNMARKED, Kind.CODE, Kind.LONG, *MARKED}
DATES = {Kind.DATE, Kind.DAY_FIRST, Kind.MONTH_FIRST, Kind.EITHER_ORDER}
DURATIONS = {Kind.DURATION, Kind.TYPED_DURATION}

MISSING_WORDS = ("NA", "N/A", "NaN", "null", "#N/A", "<NA>", "-nan", "NaT")
_PLACEHOLDERS = (
    *(".", "..", "...", "-", "--", "–", "—", "?", "*", "\\n", "none", "nil", "missing", "n.a.", "(blank)"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
)
TRUE_WORDS = arrow.from_strings(["true", "yes"])
_WORDS = {
    **{word.lower(): Kind.MISSING for word in MISSING_WORDS},
    **dict.fromkeys(_PLACEHOLDERS, Kind.PLACEHOLDER),
    **dict.fromkeys(["true", "false"], Kind.BOOLEAN),
    **dict.fromkeys(["yes", "no"], Kind.YES_NO),
    **{sign + word: Kind.INFINITE for sign in ("", "+", "-", "−") for word in ("inf", "infinity", "∞")},
}
_WORD_SET = arrow.from_strings(list(_WORDS))
_WORD_KINDS = np.array(list(_WORDS.values()), np.int8)

Kinds = NDArray[np.int8]
K = TypeVar("K")


class Sighting(NamedTuple):
    """How many cells are of a kind, and the first of them."""

    cells: int
    row: int
    text: str


@dataclass
class Evidence:
    """The evidence of blocks adds up, so that a type is decided on the whole column in flat memory."""

    seen: dict[Kind, Sighting] = field(default_factory=dict)
    figures: set[str] = field(default_factory=set)
    """Different numbers, kept only until there are more than `FEW_LEVELS`."""
    styles: Style = Style(0)  # noqa: RUF009
    units: dict[str, Sighting] = field(default_factory=dict)
    """The numbers by their currency or percent sign. Under "" are those that have none, but for zeros."""
    categorical: bool = False
    typed_numbers: bool = False
    """Whether the file's own type for the cells is a number. As levels they then sort by value."""
    unusable: Sighting | None = None
    """The first cell that no type can hold, such as a list."""
    decimal: str | None = None
    date_order: DateOrder | None = None
    """These two are set once rows of a stream have been learnt under them, and then cannot change."""

    def add(self, block: "Evidence", rows_before: int) -> None:
        _add(self.seen, block.seen, rows_before)
        _add(self.units, block.units, rows_before)
        if len(self.figures) <= FEW_LEVELS:
            self.figures |= block.figures
        if block.unusable and not self.unusable:
            self.unusable = block.unusable._replace(row=block.unusable.row + rows_before)
        self.styles |= block.styles
        self.categorical |= block.categorical
        self.typed_numbers |= block.typed_numbers

    def count(self, kinds: Collection[Kind]) -> int:
        return sum(sighting.cells for kind, sighting in self.seen.items() if kind in kinds)

    def first(self, kinds: Collection[Kind]) -> Sighting | None:
        found = [sighting for kind, sighting in self.seen.items() if kind in kinds]
        return min(found, key=lambda sighting: sighting.row, default=None)


def _add(sightings: dict[K, Sighting], block: dict[K, Sighting], rows_before: int) -> None:
    for key, new in block.items():
        first = sightings.get(key) or Sighting(0, new.row + rows_before, new.text)
        sightings[key] = Sighting(first.cells + new.cells, first.row, first.text)


@dataclass
class Traits:
    """What each of some texts is."""

    kinds: Kinds
    zeros: Mask
    """Which are a bare zero, which is the same in any unit."""
    styles: NDArray[np.uint8]
    units: Integers
    """Positions in `unit_names`."""
    unit_names: list[str] = field(default_factory=lambda: [""])
    amounts: numerals.Amounts | None = None


def classify(texts: pa.Array, options: ReadOptions, fixed: ColumnType | None) -> Traits:
    """For trimmed texts. Those that must be text anyway are only looked up among the known words."""
    found = pc.index_in(pc.ascii_lower(texts), value_set=_WORD_SET)
    kinds = np.where(arrow.present(found), _WORD_KINDS[arrow.filled(found, np.int32)], Kind.WORD)
    kinds = np.where(arrow.present(texts), kinds, Kind.EMPTY).astype(np.int8)
    kinds[arrow.is_true(pc.starts_with(texts, UNUSABLE))] = Kind.UNUSABLE
    zeros = arrow.lengths(pc.ascii_trim(texts, "0.,")) == 0
    traits = Traits(kinds, zeros, np.zeros(len(texts), np.uint8), np.zeros(len(texts), np.intp))
    if fixed == "text":
        return traits
    # Words, and ids such as A12, are set aside before the costly patterns.
    figured = matches(texts, r"^(?:[^A-Za-z0-9]*[0-9０-９]|[A-Za-z]{3,9}\.? \d)")
    at = np.flatnonzero(figured & (kinds == Kind.WORD))
    if len(at):
        kinds[at] = _number_kinds(texts.take(arrow.from_numpy(at)))
        at = at[kinds[at] == Kind.WORD]
    if len(at):
        kinds[at], traits.styles[at] = _date_kinds(texts.take(arrow.from_numpy(at)), options)
    if (others := (kinds == Kind.WORD) | (kinds == Kind.MEASURE)).any():
        texts_left = arrow.keep(texts, others)
        _find_amounts(texts_left, traits)
        others &= fixed == "duration" or matches(texts_left, durations.UNMISTAKABLE)
    if others.any():
        kinds[arrow.present(durations.parse(arrow.keep(texts, others)))] = Kind.DURATION
    if (marked := (kinds == Kind.POINT) | (kinds == Kind.COMMA_OR_GROUP)).any():
        traits.styles[marked & _has(texts, ",")] = Style.GROUPED
    return traits


def _find_amounts(texts: pa.Array, traits: Traits) -> None:
    if not (amounts := numerals.amounts(texts)):
        return
    kinds = _number_kinds(amounts.figures)
    kinds[(kinds == Kind.CODE) | (kinds == Kind.LONG)] = Kind.UNMARKED
    good, units = np.isin(kinds, list(NUMBERS)), amounts.units.dictionary_encode()
    traits.kinds[amounts.places[good]] = kinds[good]
    traits.units[amounts.places[good]] = 1 + arrow.view(units.indices, np.int32)[good]
    traits.unit_names += units.dictionary.to_pylist()
    traits.amounts = amounts


def _has(texts: pa.Array, mark: str) -> Mask:
    return arrow.is_true(pc.match_substring(texts, mark))


def _number_kinds(texts: pa.Array) -> Kinds:
    point, comma = matches(texts, numerals.WITH_POINT), matches(texts, numerals.WITH_COMMA)
    both = point & comma
    cases = {
        Kind.POINT_OR_GROUP: both & _has(texts, "."),
        Kind.COMMA_OR_GROUP: both & _has(texts, ","),
        Kind.UNMARKED: both,
        Kind.POINT: point,
        Kind.COMMA: comma,
    }
    if both.any():
        cases = {Kind.CODE: matches(texts, numerals.CODE), Kind.LONG: matches(texts, LONG)} | cases
    if not (point | comma).all():
        cases[Kind.MEASURE] = matches(texts, numerals.MEASURE)
    kinds = np.select(list(cases.values()), list(cases), Kind.WORD).astype(np.int8)
    # Only a long exponent or a very long text can overflow.
    huge = matches(texts, r"[eE]\+?\d{3}") | (arrow.lengths(texts) > 200)
    huge |= kinds == Kind.LONG
    for decimal, fits in ((".", huge & point), (",", huge & comma & ~point)):
        if len(at := np.flatnonzero(fits)):
            values = arrow.view(numerals.parse(texts.take(arrow.from_numpy(at)), decimal), np.float64)
            kinds[at[(kinds[at] == Kind.LONG) & (abs(values) < EXACT_INTEGERS)]] = Kind.UNMARKED
            kinds[at[np.isinf(values)]] = Kind.INFINITE
    return kinds


def _date_kinds(texts: pa.Array, options: ReadOptions) -> tuple[Kinds, Integers]:
    order, first_year = options.date_order, options.first_year
    first = dates.parse(texts, order or "dmy", first_year)
    other = dates.parse(texts, "mdy", first_year) if first.ordered and not order else first
    both = first.valid & other.valid
    cases = [both & (first.microseconds == other.microseconds), both, first.valid, other.valid]
    kinds = np.select(cases, [Kind.DATE, Kind.EITHER_ORDER, Kind.DAY_FIRST, Kind.MONTH_FIRST], Kind.WORD)
    styles = first.timed * Style.TIMED + (first.offsets != 0) * Style.ZONED + first.short * Style.SHORT_YEAR
    return kinds.astype(np.int8), styles
