"""The different texts of some columns, each judged and parsed once.

Arrow compiles a pattern on every use, which takes longer than matching a thousand cells. So short columns
share one lexicon, and the time goes with the cells and not with the columns.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables import numerals
from service.tables.columns import PADDING, TIMESTAMP, tidy
from service.tables.options import ReadOptions
from service.tables.types import dates, durations
from service.tables.types.choose import Reading
from service.tables.types.classify import NUMBERS, TRUE_WORDS, Kind, Traits, classify
from vicore.columns import arrow, clocks
from vicore.columns.durations import SECOND
from vicore.results import ColumnType


class Lexicon:
    def __init__(self, columns: Sequence[pa.Array], options: ReadOptions, fixed: ColumnType | None) -> None:
        encoded = (columns[0] if len(columns) == 1 else pa.concat_arrays(columns)).dictionary_encode()
        self._options, self._fixed = options, fixed
        self._converted: dict[object, pa.Array] = {}
        self.texts = trimmed(encoded.dictionary)
        starts = np.cumsum([0, *map(len, columns)]).tolist()
        self.indices = [encoded.indices.slice(at, len(c)) for at, c in zip(starts, columns, strict=False)]
        """For each column, which of the texts each cell holds."""

    @cached_property
    def traits(self) -> Traits:
        return classify(self.texts, self._options, self._fixed)

    def read(self, reading: Reading) -> pa.Array:
        """Every text under this reading, with null for those that do not fit it."""
        key = reading.type, reading.decimal, reading.date_order, reading.zoned
        if key not in self._converted:
            self._converted[key] = self._convert(reading)
        return self._converted[key]

    def _convert(self, reading: Reading) -> pa.Array:
        if reading.type == "text":
            return _composed(self.texts)
        if reading.type == "duration":
            return durations.parse(self.texts)
        if reading.type not in ("date", "timestamp"):
            return self._numbers(reading.decimal)
        dated = arrow.keep(self.texts, self.traits.kinds >= Kind.DATE)
        moments = dates.parse(dated, reading.date_order, self._options.first_year)
        if reading.type == "date":
            days = (moments.microseconds // dates.DAY).astype(np.int32)
            return arrow.from_numpy(days, moments.valid, pa.date32())
        instants = arrow.from_numpy(moments.microseconds, moments.valid, TIMESTAMP)
        return clocks.joined(instants, moments.offsets) if reading.zoned else instants

    def _numbers(self, decimal: str) -> pa.Array:
        texts, kinds = self.texts, self.traits.kinds
        numeric = np.isin(kinds, list(NUMBERS - {Kind.COMMA if decimal == "." else Kind.POINT}))
        values = numerals.parse(arrow.keep(texts, numeric & (self.traits.units == 0)), decimal)
        values = arrow.filled(values, np.float64).copy()
        if amounts := self.traits.amounts:
            fits = numeric[amounts.places]
            values[amounts.places[fits]] = amounts.values(decimal, fits)
        if (infinite := kinds == Kind.INFINITE).any():
            values[infinite] = np.where(numerals.matches(texts, "^[-−]"), -np.inf, np.inf)[infinite]
        if (is_duration := kinds == Kind.DURATION).any():
            values[is_duration] = arrow.view(durations.parse(texts), np.int64)[is_duration] / SECOND
        values[arrow.is_true(pc.is_in(pc.ascii_lower(texts), value_set=TRUE_WORDS))] = 1
        return arrow.from_numpy(values, kinds > Kind.WORD)


def trimmed(texts: pa.Array) -> pa.Array:
    texts = pc.utf8_trim(texts, PADDING)
    return arrow.keep(texts, (arrow.lengths(texts) > 0) | ~arrow.present(texts))


def _composed(texts: pa.Array) -> pa.Array:
    if not len(texts) or arrow.string_parts(texts)[1].max(initial=0) < 128:
        return texts
    return arrow.from_strings([text and tidy(text) for text in texts.to_pylist()])
