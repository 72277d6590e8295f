"""One column of one block: the evidence in its cells, and their conversion under the chosen reading."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables import numerals
from service.tables.columns import DURATION, TIMESTAMP
from service.tables.options import ReadOptions
from service.tables.types.choose import Reading
from service.tables.types.classify import MISSING_WORDS, NUMBERS, Evidence, Kind, Sighting, Style
from service.tables.types.lexicon import Lexicon, trimmed
from vicore.columns import arrow, clocks
from vicore.columns.levels import EXACT_INTEGERS, FEW_LEVELS
from vicore.columns.reduce import levels_of
from vicore.numerics.arrays import Mask
from vicore.results import ColumnType

_IS_NUMBER = np.isin(np.arange(len(Kind)), list(NUMBERS))
_USUAL_MISSING = arrow.from_strings([*MISSING_WORDS, "nan", "NULL", "n/a"])
_TYPED_KINDS = {pa.bool_(): Kind.BOOLEAN, DURATION: Kind.TYPED_DURATION}


class TypedCells:
    """Numbers, booleans, dates, timestamps or durations from a format that has such types."""

    def __init__(self, column: pa.Array, options: ReadOptions, fixed: ColumnType | None) -> None:
        column, self._offsets = clocks.split(column) if column.type == clocks.WITH_OFFSET else (column, None)
        self.evidence = Evidence()
        if column.type == TIMESTAMP:
            self.evidence.styles = Style.TIMED if self._offsets is None else Style.TIMED | Style.ZONED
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
            present = present & ~np.isnan(values) & ~np.isin(values, numerals.sentinels(options.na))
            self._column = arrow.from_numpy(values, present)
            self._sight(Kind.INFINITE, present & ~finite)
        self._sight(Kind.UNMARKED, present & finite)
        _sample_numbers(self._column, self.evidence)
        if (bare := self.evidence.seen.get(Kind.UNMARKED)) and values.any():
            self.evidence.units[""] = bare

    def _sight(self, kind: Kind, mask: Mask) -> None:
        if count := int(np.count_nonzero(mask)):
            at = int(mask.argmax())
            text = self._column.slice(at, 1).cast(pa.string())[0].as_py()
            self.evidence.seen[kind] = Sighting(count, at + 1, text)


class TextCells:
    """Cells that arrived as text, which may spell any type. All but plain numbers need a `survey`."""

    def __init__(self, column: pa.Array, options: ReadOptions, fixed: ColumnType | None) -> None:
        self.evidence = Evidence()
        self._options = options
        self.column = column
        self._plain: pa.Array | None = None
        self._lexicon: Lexicon | None = None
        if options.na:
            self.column = _without(trimmed(column), arrow.from_strings([w.strip() for w in options.na]))
        self.is_surveyed = self.column.null_count == len(column) or (fixed != "text" and self._survey_plain())
        if self._plain is not None and not fixed:
            _sample_numbers(self._plain, self.evidence)

    def convert(self, reading: Reading) -> pa.Array:
        if reading.type is None or self.column.null_count == len(self.column):
            return pa.nulls(len(self.column), reading.arrow_type)
        if self._plain is not None and reading.type in ("number", "boolean"):
            values = self._plain
        elif self._lexicon:
            values = self._lexicon.read(reading).take(self._indices)
        else:
            lexicon = Lexicon([self.column], self._options, reading.type)
            values = lexicon.read(reading).take(lexicon.indices[0])
        if reading.type == "number" and (sentinels := numerals.sentinels(self._options.na)):
            return arrow.keep(values, ~np.isin(arrow.view(values, np.float64), sentinels))
        return values

    def _survey_plain(self) -> bool:
        column = self.column
        parsed = numerals.parse_plain(column)
        if parsed is None and len(column) > 1000:
            # Spaces and NA are common enough in large files to deserve a second quick attempt.
            column = _without(trimmed(column), _USUAL_MISSING)
            parsed = numerals.parse_plain(column)
        if parsed is None:
            return False
        self._plain, proof = parsed
        at = int(arrow.present(column).argmax()) if proof is None else proof
        text = column[at].as_py()
        kind = Kind.UNMARKED if proof is None else Kind.COMMA if "," in text else Kind.POINT
        self.evidence.seen[kind] = Sighting(len(column) - column.null_count, at + 1, text)
        if text.strip("0.,") or arrow.filled(self._plain, np.float64).any():
            self.evidence.units[""] = self.evidence.seen[kind]
        return True

    def survey(self, lexicon: Lexicon, indices: pa.Array) -> None:
        self._lexicon, self._indices = lexicon, indices
        evidence, traits, texts = self.evidence, lexicon.traits, lexicon.texts
        rows = np.flatnonzero(arrow.present(indices))
        which = arrow.view(indices, np.int32)[rows]

        def sighting(mask: Mask) -> Sighting:
            at = int(mask.argmax())
            return Sighting(int(np.count_nonzero(mask)), int(rows[at]) + 1, texts[int(which[at])].as_py())

        kinds = traits.kinds[which]
        if (unusable := kinds == Kind.UNUSABLE).any():
            first = sighting(unusable)
            evidence.unusable = first._replace(text=first.text[1:60])
            return
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            if kind != Kind.EMPTY:
                evidence.seen[Kind(kind)] = sighting(kinds == kind)
        evidence.styles = Style(int(np.bitwise_or.reduce(traits.styles[which])))
        numbers = _IS_NUMBER[kinds]
        if (figures := numbers | (kinds == Kind.MEASURE)).any():
            few = np.unique(which[figures])[: FEW_LEVELS + 1]
            evidence.figures = set(texts.take(arrow.from_numpy(few)).to_pylist())
            units = np.where(numbers & ~traits.zeros[which], traits.units[which], -1)
            for unit in np.flatnonzero(np.bincount(units + 1)[1:]).tolist():
                evidence.units[traits.unit_names[unit]] = sighting(units == unit)


Cells = TypedCells | TextCells
"""`convert` takes a reading that allows every kind in `evidence`, and may give booleans as numbers."""


def cells_of(columns: Sequence[pa.Array], options: ReadOptions, fixed: ColumnType | None) -> list[Cells]:
    cells: list[Cells] = []
    for column in columns:
        if categorical := pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        cells.append((TextCells if column.type == pa.string() else TypedCells)(column, options, fixed))
        cells[-1].evidence.categorical = categorical
    if waiting := [each for each in cells if isinstance(each, TextCells) and not each.is_surveyed]:
        lexicon = Lexicon([each.column for each in waiting], options, fixed)
        for each, indices in zip(waiting, lexicon.indices, strict=True):
            each.survey(lexicon, indices)
    return cells


def _sample_numbers(numbers: pa.Array, evidence: Evidence) -> None:
    sample = set(arrow.filled(numbers.slice(0, 200), np.float64).tolist())
    evidence.figures = {f"{value:.15g}" for value in list(sample)[: FEW_LEVELS + 1]}


def _without(texts: pa.Array, words: pa.Array) -> pa.Array:
    return arrow.keep(texts, ~arrow.is_true(pc.is_in(texts, value_set=words)))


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
