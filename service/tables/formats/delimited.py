"""CSV and its relatives, parsed as they arrive into tables of untyped text."""

import csv
import io
from collections.abc import Iterator
from itertools import chain
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from service.tables.columns import PADDING, column_names, match_columns
from service.tables.context import Context
from service.tables.formats.detect import empty_body, text_above_json
from service.tables.formats.quoting import BareNA, Quoting
from service.tables.layout.empty import EmptyRows
from service.tables.layout.header import Layout, check_layout, find_layout
from service.tables.layout.lines import SAMPLE_LINES
from service.tables.limits import MB
from vicore.columns import arrow
from vicore.errors import Error, Fault, refusal
from vicore.names import listing, quote


class DelimitedParser:
    """Takes UTF-8. The rows before a bad one are yielded before it is refused."""

    def __init__(self, context: Context, eager: bool = False, delimiter: str | None = None) -> None:
        self._delimiter = delimiter or context.options.delimiter
        self._context = context
        self._eager = eager
        self._pending = b""
        self._retry_at = 0
        self._body: _Body | None = None

    def feed(self, chunk: bytes) -> Iterator[pa.Table]:
        self._pending += chunk
        if len(self._pending) < self._retry_at:
            return
        if body := self._body or self._begin(final=False):
            yield from self._complete_rows(body)
        self._context.limits.check_line(len(self._pending))
        # An endless row would otherwise be scanned afresh for every small chunk.
        self._retry_at = len(self._pending) * 5 // 4 if len(self._pending) > 2**16 else 0

    def finish(self) -> Iterator[pa.Table]:
        ended = self._pending.endswith((b"\n", b"\r"))
        self._pending += b"\n"
        if not (body := self._body or self._begin(final=True)):
            raise empty_body()
        body.may_be_cut = not ended
        yield from self._complete_rows(body)
        if self._pending:
            raise body.bad_row(
                "A quote is opened and never closed: the file is cut short, or the quote is a stray. "
                "Send the whole file, and double any quote inside a quoted cell."
            )
        yield from body.finish()

    def _complete_rows(self, body: "_Body") -> Iterator[pa.Table]:
        rows, self._pending = body.quoting.split(self._pending)
        if rows:
            self._context.limits.check_lines(cast(bytes, rows.obj), len(rows))
            yield from body.parse(rows)

    def _begin(self, final: bool) -> "_Body | None":
        limits = self._context.limits
        head = self._pending[: limits.line_bytes + 1]
        enough = final or len(head) > limits.line_bytes
        if not (enough or self._eager or len(head) > MB):
            return None
        layout = find_layout(head, self._context, self._delimiter)
        if layout is None or not (enough or self._is_settled(layout)):
            return None
        self._pending = self._pending[layout.start :]
        self._body = _Body(layout, self._context)
        return self._body

    def _is_settled(self, layout: Layout) -> bool:
        """A slow stream should not have to send a full sample before its first rows are learnt."""
        n_rows = len(layout.body)
        if n_rows >= SAMPLE_LINES // 2:
            return True
        may_be_row_names = n_rows < 3 and not layout.is_regular
        if layout.second_table or may_be_row_names or not (self._eager and n_rows):
            return False
        if columns := self._context.columns:
            return len(match_columns(columns, layout.header)) == len(columns)
        regular = layout.score == n_rows and len(layout.header) > 1 and all(layout.header[1:])
        return regular and (len(layout.header) > 2 or n_rows > 1)


class _Body:
    """The rows under a known header."""

    def __init__(self, layout: Layout, context: Context) -> None:
        header = list(layout.header)
        while len(header) > context.limits.columns and not header[-1]:
            header.pop()
        context.limits.check_columns(len(header))
        if header[0].startswith(('{"', '[{"')):
            raise text_above_json()
        self._names = column_names(header)
        self._named = max(position for position, name in enumerate(header, 1) if name)
        self._delimiter = layout.delimiter
        self._context = context
        self._split, self._commented = layout.split, layout.commented
        self._bare_na = BareNA(self._names, '"' in layout.top.text, context)
        self._empty_rows = EmptyRows(context)
        self._after_return = False
        self._n_rows = 0
        self.quoting = Quoting(layout.delimiter)
        self.may_be_cut = False
        check_layout(layout, context)

    def parse(self, rows: memoryview) -> Iterator[pa.Table]:
        # A chunk may end between the two bytes of a Windows line end.
        if self._after_return and rows[0] == ord("\n"):
            rows = rows[1:]
        self._after_return = bytes(rows[-1:]) == b"\r"
        for table in chain.from_iterable(map(self._empty_rows.sift, self._tables(rows))):
            self._n_rows += table.num_rows
            yield table

    def finish(self) -> Iterator[pa.Table]:
        if self._n_rows:
            return
        # Any line of text is a header with no rows, but a form such as x=1&y=2 must not pass for a table.
        is_header = self._context.wanted(self._names) if self._context.columns else "=" not in self._names[0]
        if not is_header:
            raise Error(
                "malformed_body",
                f"The body has no rows, and its one line, {listing(self._names)}, names no column. "
                'Send a header with rows under it, or JSON such as [{"x": 1, "y": 2}].',
            )
        yield self._table_of([])

    def bad_row(self, message: str) -> Error:
        return refusal("invalid_data", [Fault(message, row=self._n_rows + 1)])

    def _tables(self, rows: memoryview) -> Iterator[pa.Table]:
        odd = self._split or (self._commented and b"#" in cast(bytes, rows.obj))
        if not odd and (table := self._parse_regular(rows)) is not None:
            yield self._bare_na.resolve(self._checked(table, rows), rows, self._parse_regular)
            return
        # The slow parser gets only the megabyte that has an odd row in it.
        while len(rows) > MB and (part := self.quoting.split(bytes(rows[:MB]))[0]):
            yield from self._tables(part)
            rows = rows[len(part) :]
        for table in self._parse_irregular(rows):
            yield self._bare_na.resolve(
                self._checked(table, rows), rows, lambda r: next(self._parse_irregular(r))
            )

    def _checked(self, table: pa.Table, rows: memoryview) -> pa.Table:
        """Quoted line breaks make a row longer than any of its lines."""
        if len(rows) > self._context.limits.line_bytes and b'"' in cast(bytes, rows.obj):
            sizes = np.zeros(table.num_rows, np.int64)
            for column in table.itercolumns():
                sizes += arrow.filled(arrow.whole(pc.binary_length(column)), np.int32)
            self._context.limits.check_line(sizes.max(initial=0))
        return table

    def _parse_regular(self, rows: memoryview) -> pa.Table | None:
        try:
            return arrow_csv.read_csv(
                pa.py_buffer(rows),
                arrow_csv.ReadOptions(
                    column_names=self._names, use_threads=len(rows) > MB, block_size=2 * MB
                ),
                arrow_csv.ParseOptions(
                    delimiter=self._delimiter,
                    newlines_in_values=not isinstance(rows.obj, bytes) or b'"' in rows.obj,
                    ignore_empty_lines=len(self._names) > 1,
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(self._names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=len(self._names) > 1,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _parse_irregular(self, rows: memoryview) -> Iterator[pa.Table]:
        """Forgives blank lines and empty cells at the end of a row, and refuses any other raggedness."""
        width = len(self._names)
        good: list[list[str]] = []
        lines = io.StringIO(str(rows, "utf-8"), newline="")
        reader = map(self._split, lines) if self._split else csv.reader(lines, delimiter=self._delimiter)
        for cells in reader:
            if (
                self._delimiter == " "
                and len(cells) > width
                and len(words := [*filter(None, cells)]) == width
            ):
                cells = words
            is_blank = not "".join(cells).strip(PADDING)
            if (is_blank and (self._split or len(cells) != width)) or (
                self._commented and "".join(cells)[:1] == "#"
            ):
                continue
            if len(cells) < self._named or "".join(cells[width:]).strip(PADDING):
                yield self._table_of(good)
                raise self._ragged(cells, last=self.may_be_cut and not any(reader))
            good.append(cells[:width] + [""] * (width - len(cells)))
            if len(good) * width > MB:
                yield self._table_of(good)
                good = []
        yield self._table_of(good)

    def _ragged(self, cells: list[str], last: bool) -> Error:
        counts = f"the header has {self._named} cells and this row has {len(cells)}"
        shown = quote(self._delimiter.join(cells), 60)
        if last and len(cells) < self._named:
            return self.bad_row(f"The file is cut short at {shown}: {counts}. Send the whole file.")
        note = " Remove it if it is a note." if len(cells) == 1 else ""
        return self.bad_row(
            f"The row {shown} is ragged: {counts}.{note} Give every row one cell for each column and "
            "quote cells that hold the delimiter, or set _delimiter or _skip_rows if the header is misjudged."
        )

    def _table_of(self, rows: list[list[str]]) -> pa.Table:
        columns = zip(*rows, strict=True) if rows else [()] * len(self._names)
        return pa.Table.from_arrays([arrow.from_strings(column) for column in columns], names=self._names)
