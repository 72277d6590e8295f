"""One JSON object a line, parsed as it arrives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import json as arrow_json

from service.tables.columns import column_names
from service.tables.context import Context
from service.tables.formats import json_text
from service.tables.formats.json_table import table_of
from service.tables.limits import MB
from vicore.columns import arrow
from vicore.columns.levels import EXACT_INTEGERS
from vicore.errors import Error, Fault, refusal

_ARROW_TYPES = {int: pa.float64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}
_STEP = 4 * MB


class NdjsonParser:
    """Takes UTF-8. The rows before a bad one are yielded before it is refused."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._pending = b""
        self._n_rows = 0

    def feed(self, chunk: bytes) -> Iterator[pa.Table]:
        for start in range(0, len(chunk), _STEP):
            step = chunk[start : start + _STEP]
            end = max(step.rfind(b"\n"), step.rfind(b"\r")) + 1
            lines, self._pending = (
                (self._pending + step[:end], step[end:]) if end else (b"", self._pending + step)
            )
            yield from self._parse(lines)
            self._context.limits.check_line(len(self._pending))

    def finish(self) -> Iterator[pa.Table]:
        yield from self._parse(self._pending)

    def _parse(self, text: bytes) -> Iterator[pa.Table]:
        if not (text := text.strip()):
            return
        self._context.limits.check_lines(text, len(text))
        uniform = self._parse_uniform(text) if len(text) > 4096 else None
        for table in self._parse_each(text) if uniform is None else [uniform]:
            self._n_rows += table.num_rows
            yield table

    def _parse_uniform(self, text: bytes) -> pa.Table | None:
        """Arrow's parser, where every line is flat and has the keys and types of the first."""
        try:
            first = self._row(text[: text.find(b"\n") + 1] or text)
        except Error:
            return None
        if not first or len(first) > self._context.limits.columns:
            return None
        n_lines = text.count(b"\n") + 1
        if text.count(b"\n{") + 1 != n_lines or n_lines * len(first) > len(text):
            return None
        schema = pa.schema([(key, _ARROW_TYPES.get(type(cell), pa.float64())) for key, cell in first.items()])
        try:
            table = arrow_json.read_json(
                pa.py_buffer(text),
                arrow_json.ReadOptions(use_threads=len(text) > MB),
                arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error"),
            )
            table.validate(full=True)
        except pa.ArrowInvalid:
            return None
        numbers = (arrow.whole(column) for column in table.columns if column.type == pa.float64())
        if table.num_rows != n_lines or any(
            (np.abs(arrow.filled(column, np.float64)) >= EXACT_INTEGERS).any() for column in numbers
        ):
            return None
        return table.rename_columns(column_names(first))

    def _parse_each(self, text: bytes) -> Iterator[pa.Table]:
        lines = [line for line in text.splitlines() if not line.isspace() and line]
        try:
            rows = json_text.load(b"[%b]" % b",".join(lines), self._context.limits, table=True)
        except Error:
            rows = []
        if len(rows) == len(lines) and set(map(type, rows)) == {dict}:
            yield table_of(rows, self._context)
            return
        rows = []
        for line in lines:
            try:
                rows.append(self._row(line))
            except Error as error:
                if rows:
                    yield table_of(rows, self._context)
                raise refusal(error.code, [Fault(error.detail, row=self._n_rows + 1)]) from None
        yield table_of(rows, self._context)

    def _row(self, line: bytes) -> dict[str, Any]:
        row = json_text.load(line, self._context.limits, table=True)
        if not isinstance(row, dict):
            raise Error("invalid_data", 'Each line must be one object, such as {"x": 1, "y": 2}.')
        return row
