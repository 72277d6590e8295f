"""What quotes say in delimited text: where a row ends, and whether NA is a word."""

import re
from collections.abc import Callable
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from service.tables.context import Context
from service.tables.limits import MB
from vicore.columns import arrow

_NA = arrow.from_strings(["NA"])
_QUOTED = "\x01"


class Quoting:
    """Finds where rows end, given that a quoted cell may hold line breaks."""

    def __init__(self, delimiter: str) -> None:
        mark = re.escape(delimiter).encode()
        cell_start = rb"(?<![^%b\r\n])" % mark
        # A cell that spans lines must close cleanly. Otherwise two stray quotes would swallow the rows
        # between them, as they do in a lenient parser.
        closed = rb'"[^"]*+(?:""[^"]*+)*+"(?=[ \t]*[%b\r\n])' % mark
        within_line = rb'"[^"\r\n]*+(?:""[^"\r\n]*+)*+"'
        literal = rb'(?<=[^%b\r\n])"' % mark
        row = rb'(?:[^"\r\n]++|%b|%b|%b)*+[\r\n]' % (literal, closed, within_line)
        self._rows = re.compile(rb"(?:%b)*+" % row)
        self._padded = re.compile(rb'%b *+("[^"]*+(?:""[^"]*+)*+(?:"|\Z))' % cell_start)
        self._pads = delimiter != " "

        self._beside_quote = np.zeros(256, bool)
        self._beside_quote[list(f'{delimiter}"\r\n'.encode())] = True

    def split(self, data: bytes) -> tuple[memoryview, bytes]:
        """The complete rows at the start of `data`, and the rest."""
        end = data.rfind(b"\n")
        end = max(end, data.rfind(b"\r", end + 1)) + 1
        if b'"' in data and not self.pair_up(np.frombuffer(data, np.uint8, end)):
            # R's write.table puts a backslash before a quote, where others double it.
            doubled = data[:end].replace(b'\\"', b'""') if b'\\"' in data else b""
            if doubled and self.pair_up(np.frombuffer(doubled, np.uint8)):
                return memoryview(doubled), data[end:]
            if self._pads and b' "' in data:
                # Spaces before an opening quote would make it an ordinary character.
                data = self._padded.sub(rb"\1", data)
            rows = self._rows.match(data)
            end = rows.end() if rows else 0
        return memoryview(data)[:end], data[end:]

    def pair_up(self, lines: NDArray[np.uint8]) -> bool:
        """Whether the quotes are all by the book, which is far quicker to see than where each row ends."""
        quotes = np.flatnonzero(lines == ord('"'))
        # Before the first byte, the index wraps round to the last, which is a line end.
        neighbours = lines[quotes[0::2] - 1], lines[quotes[1::2] + 1]
        return len(quotes) % 2 == 0 and all(self._beside_quote[side].all() for side in neighbours)


class BareNA:
    """R quotes all text, so a bare NA among it is a missing value. A model that has that level keeps it."""

    def __init__(self, names: list[str], quoted_header: bool, context: Context) -> None:
        self._names, self._context = names, context
        self._open = np.arange(len(names))
        """The columns in which nothing else has been bare."""
        self._quoted = np.full(len(names), quoted_header)

    def resolve(
        self, table: pa.Table, rows: memoryview, parse: Callable[[memoryview], pa.Table | None]
    ) -> pa.Table:
        """`parse` is what made the table of the rows."""
        if not (len(self._open) and table.num_rows):
            return table
        text = cast(bytes, rows.obj)
        if not (b'"' in text or self._quoted.any()):
            self._open = self._open[:0]
            return table
        # A second parse is worth its time only if it can matter.
        if len(rows) > MB and not (b"N" in text and pc.any(pc.is_in(self._cells(table), _NA)).as_py()):
            return table
        data = np.frombuffer(rows, np.uint8)
        quotes = data == ord('"')
        shape = parse(
            memoryview(np.where(np.logical_xor.accumulate(quotes) | quotes, ord(_QUOTED), data).tobytes())
        )
        if shape is None or shape.num_rows != table.num_rows:
            return table
        cells = self._cells(shape)
        is_na, quoted, present = (
            mask.reshape(len(self._open), -1)
            for mask in (
                arrow.is_true(pc.is_in(cells, value_set=_NA)),
                arrow.is_true(pc.starts_with(cells, _QUOTED)),
                arrow.present(cells),
            )
        )
        self._quoted[self._open] |= quoted.any(axis=1)
        still = (is_na | quoted | ~present).all(axis=1)
        self._open, is_na = self._open[still], is_na[still]
        columns = table.columns
        for at, missing in zip(self._open.tolist(), is_na, strict=True):
            if missing.any() and self._quoted[at] and not self._context.is_level(self._names[at], "NA"):
                columns[at] = arrow.keep(arrow.whole(columns[at]), ~missing)
        return pa.Table.from_arrays(columns, schema=table.schema)

    def _cells(self, table: pa.Table) -> pa.Array:
        return pa.concat_arrays([chunk for at in self._open.tolist() for chunk in table.column(at).chunks])
