"""Takes the rows that sum up other rows out of a table in any format, and says so. `ledger` judges them."""

from collections.abc import Generator, Iterable, Iterator
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables import numerals
from service.tables.columns import tidy
from service.tables.context import Context
from service.tables.layout import labels
from service.tables.layout.arithmetic import COUNT, MINUS_LOW, Figures, extended, tally
from service.tables.layout.ledger import Ledger, Rows
from vicore.columns import arrow
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats

#: A table of up to this many cells is judged whole. In a larger one, only a few columns are added up.
_CELLS, _FEW_COLUMNS = 300_000, 3
_FIRST_COLUMNS, _LAST_COLUMNS = 48, 16


class Totals:
    """Takes a table in parts. An `eager` one holds back only rows that may close it."""

    def __init__(self, context: Context, eager: bool = False) -> None:
        self._context, self._eager = context, eager
        self._figures = Figures(context.options.decimal)
        self._held: pa.Table | None = None
        self._names: list[str] = []
        self._ledger: Ledger | None = None
        self._skipped: list[str] = []
        self._n_skipped = self._n_passed = 0
        self._warned = False

    def sifted(self, tables: Iterable[pa.Table]) -> Generator[pa.Table, None, None]:
        for table in tables:
            yield from self.sift(table)
        yield from self.finish()

    def sift(self, table: pa.Table) -> Iterator[pa.Table]:
        context = self._context
        # A program that sends typed rows counts on an answer for each.
        as_sent = context.options.totals == "keep" or (
            context.recipient.predicts and context.origin in ("typed", "query")
        )
        if as_sent or not (table.num_rows and table.num_columns):
            yield table
            return
        if self._held is not None and self._held.schema != table.schema:
            yield from self._judge(self._held, final=False, hold=False)
        self._held = table if self._held is None else pa.concat_tables([self._held, table])
        if self._eager or self._held.num_rows * self._held.num_columns > _CELLS:
            yield from self._judge(self._held, final=False, hold=True)

    def finish(self) -> Iterator[pa.Table]:
        if self._held is not None:
            yield from self._judge(self._held, final=True, hold=False)
        if n := self._n_skipped:
            which = "1 row was" if n == 1 else f"{n:,} rows were"
            named = f": {listing(self._skipped, 5)}" if self._skipped else ""
            message = f"{which} left out for summing up others{named}. Set _totals=keep to read every row."
            self._context.note("totals_skipped", message)

    def _judge(self, table: pa.Table, final: bool, hold: bool) -> Iterator[pa.Table]:
        self._held = None
        if final and not self._ledger and table.num_rows < 2:
            yield table
            return
        ledger, rows = self._look(table)
        end = rows.closing_start() if final or hold else table.num_rows
        ledger = self._ledger = ledger.after(rows, end, final)
        if not final:
            self._held = table.slice(end) if end < table.num_rows else None
        elif (end := ledger.close(rows, end)) < table.num_rows:
            ledger.found |= {row: label for row, label in rows.labels.items() if row >= end}
            while end and not rows.fullness[end - 1]:
                end -= 1
        yield self._without(table.slice(0, end), ledger)

    def _look(self, table: pa.Table) -> tuple[Ledger, Rows]:
        names, n_rows = table.column_names, table.num_rows
        places = sorted({*range(len(names))[:_FIRST_COLUMNS], *range(len(names))[-_LAST_COLUMNS:]})
        columns = {names[at]: _plain(table.column(at)) for at in places}
        usual = "," if self._context.origin == "semicolons" else "."
        if self._ledger is None:
            self._names = list(columns)
            self._ledger = Ledger(
                tally(np.empty((0, len(columns))))[None], self._context.options.totals == "drop"
            )
        ledger = self._ledger

        def figures(n: int) -> Floats:
            return self._figures.of([columns.get(k, pa.nulls(n))[:n] for k in self._names], n, usual)

        if (ledger.n_rows + n_rows) * len(self._names) > _CELLS and len(self._names) > _FEW_COLUMNS:
            top = extended(ledger.runs, figures(min(n_rows, 100)))[0]
            # Amounts, which are never negative, are what people add up.
            best = np.lexsort([top[MINUS_LOW] > 0, top[COUNT] == 0])[:_FEW_COLUMNS]
            self._names, ledger.runs = [self._names[at] for at in best], ledger.runs[:, :, best]
        found = figures(n_rows)
        n_filled = np.sum([arrow.present(column) for column in columns.values()], axis=0)
        return ledger, Rows(found, self._labels(columns, n_rows), n_filled + (found == found).sum(axis=1))

    def _labels(self, columns: dict[str, pa.Array], n_rows: int) -> dict[int, str]:
        """The first label in each row that has one, unless the model knows it as a level."""
        worded = [(name, column) for name, column in columns.items() if _has_words(column)]
        if not worded:
            return {}
        cells = pa.concat_arrays([column for _, column in worded])
        is_label = numerals.matches(pc.utf8_lower(cells), labels.LABEL)
        places = np.flatnonzero(is_label & (arrow.lengths(cells) <= labels.LONGEST))
        texts = cells.take(arrow.from_numpy(places)).to_pylist()
        is_level, found = cache(self._context.is_level), dict[int, str]()
        for place, text in zip(places.tolist(), texts, strict=True):
            column, row = divmod(place, n_rows)
            if row not in found and not is_level(worded[column][0], label := tidy(text)):
                found[row] = label
        return dict(sorted(found.items()))

    def _without(self, table: pa.Table, ledger: Ledger) -> pa.Table:
        in_step, is_data = self._context.recipient.predicts, np.ones(table.num_rows, bool)
        is_data[found := [row for row in ledger.found if row < table.num_rows]] = False
        self._n_skipped += len(ledger.found)
        self._skipped = list(dict.fromkeys(filter(None, [*self._skipped, *ledger.found.values()])))[:5]
        if label := ledger.unexplained:
            message = (
                f"The row {quote(label)} is not the sum of the rows above. Remove any subtotals among them."
            )
            self._context.note("possible_totals", message)
        if ledger.doubts and not self._warned:
            row, self._warned = min(ledger.doubts), True
            number = self._n_passed + 1 + (row if in_step else int(is_data[:row].sum()))
            self._context.note(
                "possible_totals", f"Row {number:,} was read as data. It {ledger.doubts[row]}."
            )
        if found:
            places = arrow.from_numpy(np.arange(table.num_rows), is_data)
            table = table.take(places if in_step else places.drop_null())
        self._n_passed += table.num_rows
        return table


def _plain(column: pa.ChunkedArray) -> pa.Array:
    cells = arrow.whole(column)
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _has_words(column: pa.Array) -> bool:
    if column.type != pa.string():
        return False
    data = arrow.string_parts(column)[1]
    # The letters of 1e5, NA and NaN spell no label.
    return bool(data.max(initial=0) > ord("9") and data[data > ord("9")].tobytes().strip(b"eEnNaA"))
