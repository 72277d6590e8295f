"""The rows in a request's body, read with a model's column types."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import pyarrow as pa

from service.tables import (
    Columns,
    ReadOptions,
    Recipient,
    Table,
    TableLimits,
    may_hold_totals,
    parse_json,
    read_json_table,
    read_table,
    tidy,
)
from service.web.bodies import ON_LOOP_BYTES, Body
from service.web.options import NO_READ_OPTIONS
from vicore.columns.levels import EXACT_INTEGERS
from vicore.errors import Error
from vicore.results import ColumnType, Notice

Batch: TypeAlias = dict[str, list[Any]] | pa.Table

FEW_ROWS = 16


@dataclass(frozen=True)
class Rows:
    batch: Batch
    count: int
    notices: Sequence[Notice] = ()

    @property
    def n_bytes(self) -> int:
        """A few plain rows count as nothing."""
        return 0 if isinstance(self.batch, dict) else int(self.batch.nbytes)


async def read_rows(
    body: Body, columns: Columns | None, options: ReadOptions, limits: TableLimits, recipient: Recipient
) -> Rows:
    """With no `columns`, as for a model that has seen no row, they are all read and their types inferred."""
    body.require_file()
    on_loop = body.size <= ON_LOOP_BYTES
    value = json_table(body, limits) if on_loop else None
    rows = plain_rows(value, columns) if value and columns and options is NO_READ_OPTIONS else None
    if rows and (rows.count < 3 or recipient.predicts or not may_hold_totals(value, rows.batch)):
        return rows

    def read() -> Table:
        if (parsed := value if on_loop else json_table(body, limits)) is not None:
            return read_json_table(
                parsed, options=options, limits=limits, columns=columns, recipient=recipient
            )
        return read_table(
            body.source,
            content_type=body.content_type,
            filename=body.filename,
            options=options,
            limits=limits,
            columns=columns,
            recipient=recipient,
        )

    table = await asyncio.to_thread(read)
    return Rows(table.arrow, table.arrow.num_rows, table.notices)


def json_table(body: Body, limits: TableLimits) -> Any:
    """The table of a body that is plainly a list of rows or {"data": …}, which spares it being sniffed."""
    if isinstance(body.source, bytes) and body.source.startswith((b"[", b'{"data"')):
        with suppress(Error):
            value = parse_json(body.source, limits)
            if type(value) is list:
                return value
            if len(value) == 1 and type(value["data"]) in (list, dict):
                return value["data"]
    return None


def plain_rows(table: Any, columns: Columns) -> Rows | None:
    """A few rows that need no reader, as every cell is just what its column's type says."""
    try:
        if type(table) is list:
            count, lists = len(table), {name: [row[name] for row in table] for name in columns}
        elif set(map(type, table.values())) == {list}:
            (count,), lists = set(map(len, table.values())), {name: table[name] for name in columns}
        else:
            return None
    except (KeyError, TypeError, ValueError):
        return None
    if not 0 < count <= FEW_ROWS:
        return None
    for name, kind in columns.items():
        for cell in lists[name]:
            if not is_plain(cell, kind):
                return None
        if kind == "number":
            lists[name] = list(map(float, lists[name]))
    return Rows(lists, count)


def is_plain(cell: Any, kind: ColumnType | None) -> bool:
    if kind == "number":
        return (
            math.isfinite(cell) if type(cell) is float else type(cell) is int and abs(cell) < EXACT_INTEGERS
        )
    if kind == "text":
        return type(cell) is str and cell != "" and tidy(cell) == cell
    return kind == "boolean" and type(cell) is bool
