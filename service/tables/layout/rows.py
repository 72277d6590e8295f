"""The rows that a spreadsheet has in and under its data, which must not be fitted: empty ones and totals."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables.columns import tidy
from service.tables.context import Context
from service.tables.layout.header import is_value
from vicore.columns import arrow
from vicore.names import match_name, quote
from vicore.numerics.arrays import Mask

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "итого", "合計"}
_SUMMARIES = _TOTALS | {"average", "avg", "mean", "median", "min", "max", "count", "sd", "stdev"}
_FOOTER_ROWS = 8
_RUN = 2**16


class EmptyRows:
    """Skips empty rows, except where one stands above other rows and may be a row of missing values.

    That is so in a table of one column, and in rows for a model, whose predictions must stay in step.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._held = 0

    def sift(self, table: pa.Table) -> Iterator[pa.Table]:
        empty = _are_empty(table)
        if not (self._context.columns or table.num_columns == 1):
            if empty.any():
                self._context.note(
                    "empty_rows", "Rows with nothing in them were skipped, and are not counted."
                )
                table = table.filter(arrow.from_numpy(~empty))
            yield table
        elif empty.all():
            self._held += table.num_rows
        else:
            for start in range(0, self._held, _RUN):
                nulls = pa.nulls(min(_RUN, self._held - start), pa.string())
                yield pa.Table.from_arrays([nulls] * table.num_columns, schema=table.schema)
            self._held = int(empty[::-1].argmin())
            yield table.slice(0, table.num_rows - self._held)


def _are_empty(table: pa.Table) -> Mask:
    empty = np.ones(table.num_rows, bool)
    for column in table.itercolumns():
        cells = arrow.whole(column)
        empty &= arrow.lengths(pc.ascii_trim_whitespace(cells)) == 0
        if table.num_columns == 1:
            # A quoted "" is how writers spell a missing value there, even in the last row.
            empty &= ~arrow.present(cells) | (arrow.lengths(cells) > 0)
        if not empty.any():
            break
    return empty


class TotalsRow:
    """Holds back a total, and the summaries and notes round it, until it is known whether they come last."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._held: tuple[pa.Table, str | None] | None = None
        self._n_rows = 0
        self._label_is_level = False

    def sift(self, table: pa.Table) -> Iterator[pa.Table]:
        if not table.num_rows:
            return
        self._n_rows += table.num_rows
        held, self._held = self._held, None
        if held:
            table = pa.concat_tables([held[0], table])
        if not self._label_is_level and (footer := self._footer(table)):
            start, label = footer
            self._held = table.slice(start), label
            table = table.slice(0, start)
        elif held and held[1]:
            self._label_is_level = True
        yield table

    def finish(self) -> Iterator[pa.Table]:
        if not self._held:
            return
        rows, label = self._held
        if label is None:
            yield rows
        else:
            which = "row was" if rows.num_rows == 1 else f"{rows.num_rows} rows were"
            self._context.note("totals_skipped", f"The last {which} left out, for the label {quote(label)}.")

    def _footer(self, table: pa.Table) -> tuple[int, str | None] | None:
        """Where the closing rows start, and the label of any total among them."""
        start, total = table.num_rows, None
        # At least two rows of data stand above a total.
        for row in reversed(range(start - min(_FOOTER_ROWS, start, self._n_rows - 2), start)):
            cells = ((at, tidy(column[row].as_py() or "")) for at, column in enumerate(table.itercolumns()))
            filled = ((at, cell) for at, cell in cells if cell)
            at, label = next(filled, (0, ""))
            word = label.rstrip(":").casefold()
            if word in _SUMMARIES:
                rest = [cell for _, cell in filled]
                if not (rest and all(map(is_value, rest)) and self._is_label(table, at, label)):
                    break
                start, total = row, label if word in _TOTALS else total
            elif total or is_value(label) or next(filled, None):
                break
        return (start, total) if start < table.num_rows else None

    def _is_label(self, table: pa.Table, at: int, label: str) -> bool:
        """Whether the text cannot be one of its column's levels."""
        known = self._context.columns or {}
        if known.get(match_name(table.column_names[at], known) or "") == "text":
            return False
        return bool(pc.sum(pc.match_substring(table.column(at), label)).as_py() == 1)
