"""What each cell can be taken for, and the tally of that over a column."""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from service.tables.options import DateOrder
from service.tables.types import dates, durations, numerals
from vicore.columns import arrow
from vicore.columns.levels import EXACT_INTEGERS, FEW_LEVELS, LONG
from vicore.numerics.arrays import Mask


class Kind(IntEnum):
    EMPTY = 0
    MISSING = auto()  # NA, which is a level in a column of text
    PLACEHOLDER = auto()  # ?, which stands for a value but may or may not mean that it is missing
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
    timed: bool = False
    zoned: bool = False
    """Whether any time was written with an offset from UTC."""
    grouped: bool = False
    """Whether a comma stands between thousands."""
    categorical: bool = False
    typed_numbers: bool = False
    """Whether the file's own type for the cells is a number. As levels they then sort by value."""
    unusable: Sighting | None = None
    """The first cell that no type can hold, such as a list."""
    decimal: str | None = None
    date_order: DateOrder | None = None
    """These two are set once rows of a stream have been learnt under them, and then cannot change."""

    def add(self, block: "Evidence", rows_before: int) -> None:
        for kind, new in block.seen.items():
            first = self.seen.get(kind) or Sighting(0, new.row + rows_before, new.text)
            self.seen[kind] = first._replace(cells=first.cells + new.cells)
        if len(self.figures) <= FEW_LEVELS:
            self.figures |= block.figures
        if block.unusable and not self.unusable:
            self.unusable = block.unusable._replace(row=block.unusable.row + rows_before)
        self.timed |= block.timed
        self.zoned |= block.zoned
        self.grouped |= block.grouped
        self.categorical |= block.categorical
        self.typed_numbers |= block.typed_numbers

    def count(self, kinds: Collection[Kind]) -> int:
        return sum(sighting.cells for kind, sighting in self.seen.items() if kind in kinds)

    def first(self, kinds: Collection[Kind]) -> Sighting | None:
        found = [sighting for kind, sighting in self.seen.items() if kind in kinds]
        return min(found, key=lambda sighting: sighting.row, default=None)


def classify(texts: pa.Array, order: DateOrder | None, any_duration: bool, evidence: Evidence) -> Kinds:
    """The kind of each trimmed text. What its times are like is noted in `evidence`."""
    found = pc.index_in(pc.ascii_lower(texts), value_set=_WORD_SET)
    kinds = np.where(arrow.present(found), _WORD_KINDS[arrow.filled(found, np.int32)], Kind.WORD)
    kinds = np.where(arrow.present(texts), kinds, Kind.EMPTY).astype(np.int8)
    # Each pattern is compiled on every use, so words and ids such as A12 are set aside first.
    at = np.flatnonzero(_matches(texts, r"^(?:[^A-Za-z0-9]*[0-9０-９]|[A-Za-z]{3,9}\.? \d)"))
    if len(at):
        kinds[at] = _number_kinds(texts.take(arrow.from_numpy(at)))
        at = at[kinds[at] == Kind.WORD]
    if len(at):
        kinds[at] = _date_kinds(texts.take(arrow.from_numpy(at)), order, evidence)
    at = np.flatnonzero(arrow.present(texts) if any_duration else _matches(texts, durations.UNMISTAKABLE))
    if len(at):
        kinds[at[arrow.present(durations.parse(texts.take(arrow.from_numpy(at))))]] = Kind.DURATION
    return kinds


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return arrow.is_true(pc.match_substring_regex(texts, pattern))


def _has(texts: pa.Array, mark: str) -> Mask:
    return arrow.is_true(pc.match_substring(texts, mark))


def _number_kinds(texts: pa.Array) -> Kinds:
    point, comma = _matches(texts, numerals.WITH_POINT), _matches(texts, numerals.WITH_COMMA)
    both = point & comma
    cases = {
        Kind.POINT_OR_GROUP: both & _has(texts, "."),
        Kind.COMMA_OR_GROUP: both & _has(texts, ","),
        Kind.UNMARKED: both,
        Kind.POINT: point,
        Kind.COMMA: comma,
    }
    if both.any():
        cases = {Kind.CODE: _matches(texts, numerals.CODE), Kind.LONG: _matches(texts, LONG)} | cases
    if not (point | comma).all():
        cases[Kind.MEASURE] = _matches(texts, numerals.MEASURE)
    kinds = np.select(list(cases.values()), list(cases), Kind.WORD).astype(np.int8)
    # Only a long exponent or a very long text can overflow.
    huge = _matches(texts, r"[eE]\+?\d{3}") | (arrow.lengths(texts) > 200)
    huge |= kinds == Kind.LONG
    for decimal, fits in ((".", huge & point), (",", huge & comma & ~point)):
        if len(at := np.flatnonzero(fits)):
            values = arrow.view(numerals.parse(texts.take(arrow.from_numpy(at)), decimal), np.float64)
            kinds[at[(kinds[at] == Kind.LONG) & (abs(values) < EXACT_INTEGERS)]] = Kind.UNMARKED
            kinds[at[np.isinf(values)]] = Kind.INFINITE
    return kinds


def _date_kinds(texts: pa.Array, order: DateOrder | None, evidence: Evidence) -> Kinds:
    first = dates.parse(texts, order or "dmy")
    other = dates.parse(texts, "mdy") if first.ordered and not order else first
    both = first.valid & other.valid
    cases = [both & (first.microseconds == other.microseconds), both, first.valid, other.valid]
    kinds = np.select(cases, [Kind.DATE, Kind.EITHER_ORDER, Kind.DAY_FIRST, Kind.MONTH_FIRST], Kind.WORD)
    evidence.timed, evidence.zoned = first.timed, bool(first.offsets.any())
    return kinds.astype(np.int8)
