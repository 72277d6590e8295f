"""One column of one block: the evidence in its cells, and their conversion under the chosen reading."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables.columns import DURATION, PADDING, TIMESTAMP, UNUSABLE, tidy
from service.tables.options import ReadOptions
from service.tables.types import dates, durations, numerals
from service.tables.types.choose import Reading
from service.tables.types.classify import (
    MISSING_WORDS,
    NUMBERS,
    TRUE_WORDS,
    Evidence,
    Kind,
    Sighting,
    classify,
)
from vicore.columns import arrow, clocks
from vicore.columns.durations import SECOND
from vicore.columns.levels import EXACT_INTEGERS, FEW_LEVELS
from vicore.columns.reduce import levels_of
from vicore.numerics.arrays import Mask
from vicore.results import ColumnType

_USUAL_MISSING = arrow.from_strings([*MISSING_WORDS, "nan", "NULL", "n/a"])
_TYPED_KINDS = {pa.bool_(): Kind.BOOLEAN, DURATION: Kind.TYPED_DURATION}


class TypedCells:
    """Numbers, booleans, dates, timestamps or durations from a format that has such types."""

    def __init__(self, column: pa.Array, options: ReadOptions, fixed: ColumnType | None) -> None:
        column, self._offsets = clocks.split(column) if column.type == clocks.WITH_OFFSET else (column, None)
        self.evidence = Evidence(timed=column.type == TIMESTAMP, zoned=self._offsets is not None)
        self._column = column
        if column.type == pa.float64():
            self._survey_numbers(options, fixed)
        else:
            self._sight(_TYPED_KINDS.get(column.type, Kind.DATE), arrow.present(column))

    def convert(self, reading: Reading) -> pa.Array:
        if self._column.null_count == len(self._column):
            return pa.nulls(len(self._column), reading.arrow_type)
        if reading.type == "text":
            return _spell(self._column)
        if reading.zoned:
            return clocks.joined(self._column.cast(TIMESTAMP), self._offsets)
        if reading.type == "boolean" or self._column.type == reading.arrow_type:
            return self._column
        return self._column.cast(reading.arrow_type, safe=False)

    def _survey_numbers(self, options: ReadOptions, fixed: ColumnType | None) -> None:
        values = arrow.view(self._column, np.float64)
        finite = np.isfinite(values)
        clean = not options.na and finite.all()
        if clean and fixed == "number":
            # Finite floats where numbers are wanted leave nothing to decide.
            return
        self.evidence.typed_numbers = True
        present = arrow.present(self._column)
        if not clean:
            sentinels = [float(word) for word in options.na if word.removeprefix("-").isdecimal()]
            present = present & ~np.isnan(values) & ~np.isin(values, sentinels)
            self._column = arrow.from_numpy(values, present)
            self._sight(Kind.INFINITE, present & ~finite)
        self._sight(Kind.UNMARKED, present & finite)
        _sample_numbers(self._column, self.evidence)

    def _sight(self, kind: Kind, mask: Mask) -> None:
        if count := int(np.count_nonzero(mask)):
            at = int(mask.argmax())
            text = self._column.slice(at, 1).cast(pa.string())[0].as_py()
            self.evidence.seen[kind] = Sighting(count, at + 1, text)


class TextCells:
    """Cells that arrived as text, which may spell any type."""

    def __init__(self, column: pa.Array, options: ReadOptions, fixed: ColumnType | None) -> None:
        self.evidence = Evidence()
        self._options = options
        self._column = column
        self._plain: pa.Array | None = None
        if options.na:
            self._column = _without(_trimmed(column), arrow.from_strings([w.strip() for w in options.na]))
        if self._column.null_count == len(column):
            return
        if fixed != "text" and self._survey_plain():
            if not fixed:
                _sample_numbers(self._plain, self.evidence)
            return
        if (unusable := arrow.is_true(pc.starts_with(column, UNUSABLE))).any():
            at = int(unusable.argmax())
            self.evidence.unusable = Sighting(1, at + 1, column[at].as_py()[1:40])
        elif fixed != "text":
            self._survey_each(any_duration=fixed == "duration")

    def convert(self, reading: Reading) -> pa.Array:
        if reading.type is None or self._column.null_count == len(self._column):
            return pa.nulls(len(self._column), reading.arrow_type)
        if self._plain is not None and reading.type in ("number", "boolean"):
            return self._plain
        texts, indices = self._distinct
        if reading.type == "text":
            return _composed(texts).take(indices)
        if reading.type == "duration":
            return durations.parse(texts).take(indices)
        if reading.type in ("date", "timestamp"):
            moments = dates.parse(texts, reading.date_order)
            values = moments.microseconds
            if reading.zoned:
                instants = arrow.from_numpy(values, moments.valid, TIMESTAMP)
                return clocks.joined(instants, moments.offsets).take(indices)
            if reading.type == "date":
                values = (values // dates.DAY).astype(np.int32)
            return arrow.from_numpy(values, moments.valid, reading.arrow_type).take(indices)
        return self._numbers(texts, reading.decimal).take(indices)

    @cached_property
    def _distinct(self) -> tuple[pa.Array, pa.Array]:
        """The different texts, trimmed, and which of them each cell holds."""
        encoded = self._column.dictionary_encode()
        return _trimmed(encoded.dictionary), encoded.indices

    def _survey_plain(self) -> bool:
        column = self._column
        parsed = numerals.parse_plain(column)
        if parsed is None and len(column) > 1000:
            # Spaces and NA are common enough in large files to deserve a second quick attempt.
            column = _without(_trimmed(column), _USUAL_MISSING)
            parsed = numerals.parse_plain(column)
        if parsed is None:
            return False
        self._plain, proof = parsed
        at = int(arrow.present(column).argmax()) if proof is None else proof
        text = column[at].as_py()
        kind = Kind.UNMARKED if proof is None else Kind.COMMA if "," in text else Kind.POINT
        self.evidence.seen[kind] = Sighting(len(column) - column.null_count, at + 1, text)
        return True

    def _survey_each(self, any_duration: bool) -> None:
        texts, indices = self._distinct
        self._kinds = classify(texts, self._options.date_order, any_duration, self.evidence)
        which = arrow.filled(indices, np.int32)
        of_cells = np.where(arrow.present(indices), self._kinds[which], Kind.EMPTY)
        for kind, count in enumerate(np.bincount(of_cells).tolist()):
            if count and kind != Kind.EMPTY:
                at = int((of_cells == kind).argmax())
                self.evidence.seen[Kind(kind)] = Sighting(count, at + 1, texts[int(which[at])].as_py())
        if Kind.POINT in self.evidence.seen or Kind.COMMA_OR_GROUP in self.evidence.seen:
            self.evidence.grouped = pc.any(pc.match_substring(texts, ",")).as_py()
        figures = np.flatnonzero(np.isin(self._kinds, [*NUMBERS, Kind.MEASURE]))
        self.evidence.figures = {texts[at].as_py() for at in figures[: FEW_LEVELS + 1].tolist()}

    def _numbers(self, texts: pa.Array, decimal: str) -> pa.Array:
        numeric = np.isin(self._kinds, list(NUMBERS))
        values = arrow.filled(numerals.parse(arrow.keep(texts, numeric), decimal), np.float64)
        true = arrow.is_true(pc.is_in(pc.ascii_lower(texts), value_set=TRUE_WORDS))
        negative = arrow.is_true(pc.match_substring_regex(texts, "^[-−]"))
        values = np.where(self._kinds == Kind.INFINITE, np.where(negative, -np.inf, np.inf), values)
        if (is_duration := self._kinds == Kind.DURATION).any():
            values = np.where(is_duration, arrow.view(durations.parse(texts), np.int64) / SECOND, values)
        return arrow.from_numpy(np.where(true, 1.0, values), self._kinds > Kind.WORD)


Cells = TypedCells | TextCells
"""`convert` takes a reading that allows every kind in `evidence`, and may give booleans as numbers."""


def cells_of(column: pa.Array, options: ReadOptions, fixed: ColumnType | None) -> Cells:
    if pa.types.is_dictionary(column.type):
        cells = cells_of(column.dictionary_decode(), options, fixed)
        cells.evidence.categorical = True
        return cells
    return (TextCells if column.type == pa.string() else TypedCells)(column, options, fixed)


def _sample_numbers(numbers: pa.Array, evidence: Evidence) -> None:
    sample = set(arrow.filled(numbers.slice(0, 200), np.float64).tolist())
    evidence.figures = {f"{value:.15g}" for value in list(sample)[: FEW_LEVELS + 1]}


def _trimmed(texts: pa.Array) -> pa.Array:
    texts = pc.utf8_trim(texts, PADDING)
    return arrow.keep(texts, (arrow.lengths(texts) > 0) | ~arrow.present(texts))


def _without(texts: pa.Array, words: pa.Array) -> pa.Array:
    return arrow.keep(texts, ~arrow.is_true(pc.is_in(texts, value_set=words)))


def _composed(texts: pa.Array) -> pa.Array:
    if not len(texts) or arrow.string_parts(texts)[1].max(initial=0) < 128:
        return texts
    return arrow.from_strings([text and tidy(text) for text in texts.to_pylist()])


def _spell(column: pa.Array) -> pa.Array:
    """Typed values as levels. A whole number has no point and no exponent."""
    if column.type == DURATION:
        return levels_of(column)
    if column.type != pa.float64():
        return column.cast(pa.string())
    values = arrow.filled(column, np.float64)
    is_whole = arrow.present(column) & (values == np.rint(values)) & (np.abs(values) < EXACT_INTEGERS)
    integers = arrow.from_numpy(np.where(is_whole, values, 0).astype(np.int64), is_whole)
    return pc.coalesce(integers.cast(pa.string()), arrow.keep(column, ~is_whole).cast(pa.string()))
