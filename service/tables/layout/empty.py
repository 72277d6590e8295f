"""Rows with nothing in them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables.context import Context
from vicore.columns import arrow
from vicore.numerics.arrays import Mask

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
