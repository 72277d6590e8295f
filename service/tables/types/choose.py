"""The type of a column, decided from its evidence. What cannot be settled becomes a doubt."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import pyarrow as pa

from service.tables.columns import ARROW_TYPES, REPEATED, duplicate_name
from service.tables.context import Context
from service.tables.options import MARK_NAMES, DateOrder
from service.tables.types.classify import DATES, DURATIONS, MARKED, NUMBERS, Evidence, Kind, Sighting, Style
from service.tables.types.dates import FIRST_YEAR
from vicore.columns.clocks import WITH_OFFSET
from vicore.columns.levels import FEW_LEVELS
from vicore.errors import Fault
from vicore.names import quote
from vicore.results import ColumnType, Notice

_VALUES = set(Kind) - {Kind.EMPTY, Kind.MISSING}
_NUMERIC = NUMBERS | {Kind.INFINITE}
_GAPS = {Kind.MISSING, Kind.PLACEHOLDER}
_WITH_POINTS = ("$", "US$", "USD", "£", "GBP", "¥", "￥", "円", "₹", "Rs")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Reading:
    type: ColumnType | None
    """None for a column with no value in it, which commits to no type."""
    decimal: str = "."
    date_order: DateOrder = "dmy"
    doubt: Fault | None = None
    unusable: bool = False
    """Whether the doubt bars even its use as text."""
    by_value: bool = False
    """Whether levels sort as the numbers that they are."""
    zoned: bool = False
    """Whether each time's offset from UTC is kept beside it."""
    notices: tuple[Notice, ...] = field(default=(), compare=False)

    @property
    def arrow_type(self) -> pa.DataType:
        return WITH_OFFSET if self.zoned else ARROW_TYPES[self.type]

    def noting(self, code: str, message: str) -> "Reading":
        return replace(self, notices=(*self.notices, Notice(code=code, message=message)))


@dataclass(frozen=True)
class Habits:
    """How the file writes numbers and dates, as its unambiguous columns show."""

    decimal: str | None
    date_order: DateOrder | None
    both_marks: bool

    @staticmethod
    def of(columns: Collection[Evidence], context: Context) -> "Habits":
        def shown(kind: Kind, among: set[Kind]) -> bool:
            return any(kind in e.seen and e.seen.keys() <= among | _GAPS for e in columns)

        point, comma = shown(Kind.POINT, _NUMERIC), shown(Kind.COMMA, _NUMERIC)
        day, month = shown(Kind.DAY_FIRST, DATES), shown(Kind.MONTH_FIRST, DATES)
        # A workbook's own numbers say nothing of how its author types them as text.
        point &= context.origin != "sheet"
        decimal = None if point == comma or context.origin == "query" else "." if point else ","
        return Habits(decimal, None if day == month else "dmy" if day else "mdy", point and comma)


@dataclass(frozen=True)
class Judge:
    name: str
    evidence: Evidence
    habits: Habits
    context: Context

    def read_as(self, wanted: ColumnType) -> Reading:
        """The reading for a type that a model or an option has fixed."""
        if cell := self.evidence.unusable:
            message = f"Column {self._quoted} holds {cell.text}. Give each cell one number, text or date."
            if cell.text == REPEATED[1:]:
                return Reading("text", doubt=Fault(duplicate_name(self.name)), unusable=True)
            return Reading("text", doubt=Fault(message, row=cell.row), unusable=True)
        if wanted == "text":
            # A model has settled the order of its levels, which later rows must not change.
            return self._text(by_value=self.evidence.typed_numbers and not self.context.columns)
        if not self.evidence.seen:
            return Reading(wanted)
        if wanted in ("date", "timestamp"):
            return self._dates(timed=wanted == "timestamp")
        if wanted == "duration":
            if stray := self.evidence.first(_VALUES - DURATIONS):
                return self._doubt(stray, "where a duration is expected. Give its unit, as in PT90S or P2D.")
            return Reading("duration")
        if wanted == "boolean":
            if stray := self.evidence.first(_VALUES - NUMBERS - {Kind.BOOLEAN, Kind.YES_NO}):
                return self._doubt(stray, "where true or false is expected. Correct it, or leave it empty.")
            return Reading("boolean", self._decimal() or ".")
        if infinite := self.evidence.seen.get(Kind.INFINITE):
            return self._doubt(
                infinite, "and infinity cannot be used. Give a finite number, or leave it empty."
            )
        if typed := self.evidence.seen.get(Kind.TYPED_DURATION):
            message = (
                f"Column {self._quoted} holds durations where a number is expected. Send them in its unit."
            )
            return Reading("text", doubt=Fault(message, row=typed.row))
        if self.context.columns and {Kind.LONG} <= self.evidence.seen.keys() <= {Kind.LONG, Kind.UNMARKED}:
            # They may be ids. The model reads their digits as numbers or as levels, whichever it needs.
            return Reading("text")
        reading = self._numbers(NUMBERS | {Kind.BOOLEAN, Kind.DURATION})
        if reading.doubt or Kind.DURATION not in self.evidence.seen:
            return reading
        # Some stored models were fitted on the seconds that a client made of its durations.
        message = f"Column {self._quoted} is read as a number, so its durations were taken in seconds."
        return reading.noting("read_as_number", message)

    def infer(self) -> Reading:
        evidence = self.evidence
        total, numeric = evidence.count(_VALUES), evidence.count(_NUMERIC)
        if evidence.unusable or evidence.categorical:
            return self.read_as("text")
        if not total:
            return Reading(None)
        if evidence.count({Kind.BOOLEAN}) == total:
            return Reading("boolean")
        if evidence.count(DURATIONS) == total:
            return Reading("duration")
        if 2 * evidence.count(DATES) > total:
            return self._dates(timed=False)
        if (codes := self._codes(all_numeric=numeric == total)) is not None:
            return codes
        if len(evidence.units) > 1 or numeric + evidence.count({Kind.PLACEHOLDER}) < total:
            # Among words or other units, 10% is as likely a label as 10 mg is.
            numeric -= sum(sighting.cells for unit, sighting in evidence.units.items() if unit)
        only_numbers = numeric and numeric + evidence.count({Kind.PLACEHOLDER}) == total
        if only_numbers or self._is_spoilt_quantity(total, numeric):
            return self._numbers(_NUMERIC)
        if evidence.count(NUMBERS):
            return self._text().noting(
                "read_as_text", f"Column {self._quoted} mixes numbers and words, and was read as text."
            )
        return self._text()

    def as_ids(self, inferred: Reading) -> Reading:
        """Text that names a group's levels is kept as written, as it will be in the model's later rows."""
        evidence = self.evidence
        # Among whole numbers, NA is far likelier a gap than an id.
        has_gaps = Kind.MISSING in evidence.seen and not evidence.count(MARKED)
        return inferred if inferred.type != "number" or evidence.typed_numbers or has_gaps else self._text()

    def _text(self, by_value: bool = False) -> Reading:
        reading, word = Reading("text", by_value=by_value), self.evidence.seen.get(Kind.MISSING)
        # The other formats have a null of their own, so there the word was meant.
        if not word or self.context.origin in ("typed", "query"):
            return reading
        return reading.noting(
            "na_level",
            f"In column {self._quoted}, {quote(word.text)} was read as a level. "
            f"Set _na={word.text} if it marks a missing value.",
        )

    @property
    def _quoted(self) -> str:
        return quote(self.name)

    def _as(self, kind: ColumnType) -> str:
        return f"_types={self.name[:80]}:{kind}"

    def _doubt(self, cell: Sighting, rest: str) -> Reading:
        message = f"Column {self._quoted} holds {quote(cell.text, 40)}, {rest}"
        return Reading("text", doubt=Fault(message, row=cell.row))

    def _codes(self, all_numeric: bool) -> Reading | None:
        """Digits that would lose something as a number."""
        code, long = self.evidence.seen.get(Kind.CODE), self.evidence.seen.get(Kind.LONG)
        fractions = self.evidence.count(MARKED)
        choice = f"Set {self._as('number')} or {self._as('text')}."
        if code and fractions and all_numeric:
            return self._doubt(code, f"which looks like a code, among decimal numbers. {choice}")
        if fractions or not (example := code or long):
            return None
        if not code and len(self.evidence.figures) > FEW_LEVELS:
            return self._doubt(example, f"which has too many digits for a number and may be an id. {choice}")
        return self._text().noting(
            "read_as_text",
            f"Column {self._quoted} holds codes such as {quote(example.text, 40)}, and was read as text. "
            f"Set {self._as('number')} if they are numbers.",
        )

    def _is_spoilt_quantity(self, total: int, numeric: int) -> bool:
        """Whether a mix is numbers with strays, as against labels such as 1, 2, 3+ or 10 mg, 20 mg."""
        evidence = self.evidence
        figures = evidence.count(NUMBERS | {Kind.MEASURE})
        if len(evidence.figures) > FEW_LEVELS:
            return 10 * figures >= total
        repeated = 2 * len(evidence.figures) <= figures
        whole = not evidence.count(MARKED) and all("." not in figure for figure in evidence.figures)
        labelled = total - numeric >= max(3, total / 5) and (whole or not numeric)
        return 2 * figures >= total and not (repeated and labelled)

    def _decimal(self) -> str | None:
        evidence, origin = self.evidence, self.context.origin
        if fixed := self.context.options.decimal or evidence.decimal:
            return fixed
        if origin == "query":
            # There x=1,5 may be meant as two values.
            return None if Kind.COMMA_OR_GROUP in evidence.seen else "."
        points, commas = evidence.count({Kind.POINT}), evidence.count({Kind.COMMA})
        if points or commas:
            return "." if points >= commas else ","
        if not evidence.count(MARKED):
            return "."
        if currency := next((unit for unit in evidence.units if unit not in ("", "%")), None):
            # Few prices have three decimals, so only the currency's own custom can speak for a point.
            custom = "." if currency in _WITH_POINTS and origin != "semicolons" else None
            return self.habits.decimal or custom
        usual = "." if Kind.COMMA_OR_GROUP not in evidence.seen and origin != "semicolons" else None
        # Between commas, a file's own quoted "1,5" is no reason to take 1.234 for a thousand.
        return None if usual and self.habits.decimal == "," else self.habits.decimal or usual

    def _numbers(self, allowed: set[Kind]) -> Reading:
        evidence = self.evidence
        if stray := evidence.first(_VALUES - allowed):
            cure = "Correct it, or leave it empty."
            if not self.context.columns:
                cure = (
                    f"Correct it, or mark it as missing with _na. If the column is categorical, "
                    f"use C() in the formula or set {self._as('text')}."
                )
            return self._doubt(stray, f"which is not a plain number. {cure}")
        if len(evidence.units) > 1:
            one, another, *_ = sorted(evidence.units.values(), key=lambda sighting: sighting.row)
            return self._doubt(another, f"and also {quote(one.text, 40)}. Write all its numbers in one unit.")
        decimal = self._decimal()
        choice = "Set _decimal=point or _decimal=comma."
        if decimal is None:
            unclear = evidence.seen.get(Kind.COMMA_OR_GROUP) or evidence.seen[Kind.POINT_OR_GROUP]
            return self._doubt(
                unclear, f"which is ambiguous: the mark may be decimal or may separate thousands. {choice}"
            )
        if other := evidence.seen.get(Kind.COMMA if decimal == "." else Kind.POINT):
            return self._doubt(
                other,
                f"but is read with a decimal {MARK_NAMES[decimal]}. Write all its numbers one way, "
                "or set _decimal to the other mark.",
            )
        reading = Reading("number", decimal)
        if unit := next(iter(evidence.units), ""):
            how = "as fractions, so that 12% is 0.12" if unit == "%" else f"as numbers, without the {unit}"
            what = "percentages" if unit == "%" else "sums of money"
            reading = reading.noting("unit", f"Column {self._quoted} holds {what}, which were read {how}.")
        if infinite := evidence.seen.get(Kind.INFINITE):
            return reading.noting(
                "infinite",
                f"Column {self._quoted} holds an infinity in row {infinite.row}, so no model can use it.",
            )
        # Where the file has both marks, a notice about its other columns must not seem to cover this one.
        apart = self.habits.both_marks and evidence.count(MARKED)
        if self.context.options.decimal or not (decimal == "," or Style.GROUPED in evidence.styles or apart):
            return reading
        other_mark = "point" if decimal == "," else "comma"
        return reading.noting(
            "decimal",
            f"Numbers{f' in column {self._quoted}' if apart else ''} were read with a decimal "
            f"{MARK_NAMES[decimal]}, and a {other_mark} as a thousands separator. "
            "Set _decimal to change that.",
        )

    def _dates(self, timed: bool) -> Reading:
        evidence, given = self.evidence, self.context.options.date_order
        timed |= Style.TIMED in evidence.styles
        reading = Reading("timestamp" if timed else "date", zoned=Style.ZONED in evidence.styles)
        if Style.SHORT_YEAR in evidence.styles and not self.context.options.first_year:
            reading = reading.noting(
                "two_digit_year",
                f"Years of two digits in column {self._quoted} were read as {FIRST_YEAR} to "
                f"{FIRST_YEAR + 99}. Set _first_year for another century, as in _first_year=1930.",
            )
        if stray := evidence.first(_VALUES - DATES):
            as_text = "" if self.context.columns else f", or set {self._as('text')}"
            return self._doubt(stray, f"which is not a date. Write it as in 2024-04-03{as_text}.")
        days, months = evidence.count({Kind.DAY_FIRST}), evidence.count({Kind.MONTH_FIRST})
        unclear = evidence.seen.get(Kind.EITHER_ORDER)
        if given or not (days or months or unclear):
            return replace(reading, date_order=given or "dmy")
        shown: DateOrder | None = "dmy" if days >= max(months, 1) else "mdy" if months else None
        order = evidence.date_order or shown or self.habits.date_order
        if order is None:
            return self._doubt(
                evidence.seen[Kind.EITHER_ORDER],
                "which is ambiguous: the day or the month may come first. "
                "Set _date_order=dmy or _date_order=mdy.",
            )
        if other := evidence.seen.get(Kind.MONTH_FIRST if order == "dmy" else Kind.DAY_FIRST):
            return self._doubt(
                other, f"but its other dates have the {_ORDERS[order]}. Write them all one way."
            )
        return replace(reading, date_order=order).noting(
            "date_order",
            f"Dates in column {self._quoted} were read with the {_ORDERS[order]}. "
            "Set _date_order to change that.",
        )
