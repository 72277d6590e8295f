"""JSON, as rows or as columns, turned into a table whose text is not yet typed."""

import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from service.tables.columns import (
    ARROW_TYPES,
    UNUSABLE,
    Columns,
    column_names,
    match_columns,
    tidy,
)
from service.tables.context import Context
from service.tables.formats import json_shapes, json_text
from service.tables.formats.sheet_export import number_text
from service.tables.layout.labels import LONGEST, has_label
from service.tables.limits import CELL_BYTES, too_large
from vicore.columns import arrow
from vicore.columns.levels import EXACT_INTEGERS
from vicore.errors import Error, Fault, refusal
from vicore.names import quote
from vicore.results import ColumnType

Lists = dict[str, Sequence[Any]]

_LABEL_COLUMNS, _SPARE_COLUMNS = 4, 64
#: Up to this many rows are turned into columns in one sweep.
_CACHED_ROWS = 2000
_SHAPES = 'Send a list of rows, [{"x": 1, "y": 2}], or an object of columns, {"x": [1], "y": [2]}.'


def tables(text: Iterable[bytes], context: Context) -> Iterator[pa.Table]:
    body = bytearray()
    for piece in text:
        body += piece
        json_text.check_json_size(len(body), context.limits)
    yield table_of(_unwrapped(json_text.load(bytes(body), context.limits, table=True), context), context)


def table_of(value: Any, context: Context) -> pa.Table:
    lists, n_rows, _ = column_lists(value, context)
    return raw_table(lists, n_rows, context)


def column_lists(value: Any, context: Context) -> tuple[Lists, int, bool]:
    """The wanted columns under the table's own names, the number of rows, and whether any may be a total.

    If one may, the other columns come too, since they bear on that.
    """
    value = json_shapes.reshaped(value, context)
    if isinstance(value, list):
        lists, n_rows = _from_rows(value, context), len(value)
    elif isinstance(value, dict):
        context.limits.check_columns(len(value))
        n_rows = _common_length(value)
        lists = {name: value[name] for name in context.wanted(value).values()}
    else:
        raise Error("invalid_data", f"The data is not a table. {_SHAPES}")
    as_sent = context.recipient.predicts or context.options.totals == "keep"
    if as_sent or not (n_rows and context.columns and may_hold_totals(value, lists)):
        return lists, n_rows, False
    names = value if isinstance(value, dict) else value[0] | value[-1]
    others = [name for name in names if name not in lists][:_SPARE_COLUMNS]
    return lists | {name: _cells(value, name) for name in others}, n_rows, True


def may_hold_totals(table: Any, lists: Mapping[str, Sequence[Any]]) -> bool:
    """A glance at rows or columns, which spares ordinary ones the search: for a label, or a closing sum."""
    last = table[-1] if type(table) is list else {name: cells[-1] for name, cells in table.items() if cells}
    worded = [name for name, cell in last.items() if type(cell) is str][:_LABEL_COLUMNS]
    texts = {cell for name in worded for cell in _cells(table, name) if type(cell) is str}
    if texts and has_label("\n".join(text for text in texts if len(text) <= LONGEST)):
        return True
    for cells in lists.values():
        with suppress(TypeError, OverflowError):
            if len(cells) > 2 and abs(sum(cells) - 2 * cells[-1]) < abs(cells[-1]) / 50:
                return True
    return False


def _cells(table: Any, name: str) -> list[Any]:
    return [row.get(name) for row in table] if type(table) is list else table[name]


def raw_table(lists: Lists, n_rows: int, context: Context) -> pa.Table:
    columns = [_array(values, context.options.decimal or ".") for values in lists.values()]
    return arrow.table_of(column_names(lists), columns, n_rows)


def plain_table(lists: Lists, n_rows: int, columns: Columns) -> pa.Table | None:
    """A model's columns at once, if they hold just what their types say. This is the path of `observe`."""
    if not (n_rows and lists and lists.keys() <= columns.keys()):
        return None
    pack = struct.Struct(f"{n_rows}d").pack
    packed, built = [], []
    number = pa.float64()
    for name, values in lists.items():
        if columns[name] == "number":
            try:
                packed.append(pack(*values))
            except (struct.error, OverflowError):
                return None
            built.append(pa.Array.from_buffers(number, n_rows, [None, pa.py_buffer(packed[-1])]))
        elif columns[name] == "text" and set(map(type, values)) == {str}:
            built.append(arrow.from_strings(list(map(tidy, values))))
        elif columns[name] == "boolean" and set(map(type, values)) == {bool}:
            built.append(arrow.from_numpy(np.array(values)))
        else:
            return None
    if not (np.abs(np.frombuffer(b"".join(packed))) < EXACT_INTEGERS).all():
        return None
    return pa.Table.from_arrays(built, schema=_schema(tuple((name, columns[name]) for name in lists)))


@lru_cache(maxsize=256)
def _schema(columns: tuple[tuple[str, ColumnType], ...]) -> pa.Schema:
    return pa.schema([(name, ARROW_TYPES[kind]) for name, kind in columns])


def _unwrapped(value: Any, context: Context) -> Any:
    """The table in `{"data": TABLE}`, or the one row of a single line of NDJSON."""
    if not isinstance(value, dict) or not value or json_shapes.is_described(value):
        return value
    if json_shapes.is_nested(value) and ("data" not in value or _shares_labels(value)):
        return value
    if "data" in value:
        data = value["data"]
        is_column = isinstance(data, list) and bool(data) and not isinstance(data[0], dict | list)
        if len(value) == 1 or (isinstance(data, dict | list) and not is_column):
            return data
    is_row = not all(isinstance(cell, list) for cell in value.values())
    said_json = context.claims("json") and not context.claims("ndjson", "jsonl")
    return [value] if is_row and (context.columns or not said_json) else value


def _shares_labels(value: dict[str, dict[str, Any]]) -> bool:
    return len(value) > 1 and all(cells.keys() == value["data"].keys() for cells in value.values())


def _common_length(columns: dict[str, Any]) -> int:
    first, n_rows = None, 0
    for name, values in columns.items():
        if not isinstance(values, list):
            message = f"Column {quote(name)} is not a list of values. {_SHAPES}"
            raise refusal("invalid_data", [Fault(message, column=name)])
        if first is None:
            first, n_rows = name, len(values)
        elif len(values) != n_rows:
            message = (
                f"The columns are ragged: {quote(name)} has {len(values)} values and {quote(first)} has "
                f"{n_rows}. Give every column one value for each row."
            )
            raise refusal("invalid_data", [Fault(message, column=name)])
    return n_rows


def _from_rows(rows: list[Any], context: Context) -> Lists:
    if not rows:
        return dict.fromkeys(context.columns or (), ())
    if set(map(type, rows)) != {dict}:
        row = next(number for number, row in enumerate(rows, 1) if type(row) is not dict)
        raise refusal("invalid_data", [Fault(f"A row must be an object. {_SHAPES}", row=row)])
    context.limits.check_columns(len(rows[0]))
    if context.columns and (lists := _uniform(rows, list(context.columns))):
        return lists
    keys = dict.fromkeys(chain.from_iterable(rows))
    context.limits.check_columns(len(keys))
    names = list(context.wanted(keys).values())
    cells = len(names) * len(rows)
    context.limits.check_memory(cells * CELL_BYTES, "The table", "Send it as CSV or Parquet.")
    if cells > max(5_000_000, 20 * sum(map(len, rows))):
        raise too_large(f"The rows have {len(keys):,} different keys. Use the same keys in every row.")
    return _uniform(rows, names) or _sparse(rows, names, keys, context)


def _uniform(rows: list[dict[str, Any]], names: list[str]) -> Lists | None:
    # The parser gives all rows the same key objects, and a key is found fastest by its identity.
    own = {key: key for key in rows[0]}
    try:
        keys = [own[name] for name in names]
        if len(keys) > 1 and len(rows) <= _CACHED_ROWS:
            return dict(zip(keys, zip(*map(itemgetter(*keys), rows), strict=True), strict=True))
        return {key: list(map(itemgetter(key), rows)) for key in keys}
    except KeyError:
        return None


def _sparse(rows: list[dict[str, Any]], names: list[str], keys: dict[str, Any], context: Context) -> Lists:
    """Rows that leave keys out. For a model, they may also spell a key in different ways."""
    lists: Lists = {name: [row.get(name) for row in rows] for name in names}
    if context.columns:
        own = match_columns(context.columns, keys)
        others = [key for key in keys if key not in lists]
        for name, other in match_columns(own, others).items():
            lists[own[name]] = [row.get(own[name], row.get(other)) for row in rows]
    return lists


def _array(values: Sequence[Any], decimal: str) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    if not kinds:
        return pa.nulls(len(values))
    if kinds == {str}:
        return arrow.from_strings(values)
    if kinds == {bool} or kinds <= {int, float}:
        numbers = np.array(values, np.float64)
        if kinds == {bool}:
            return arrow.from_numpy(numbers == 1, ~np.isnan(numbers))
        large = np.flatnonzero(np.abs(numbers) >= EXACT_INTEGERS).tolist()
        if not any(type(values[at]) is int for at in large) or (numbers > np.floor(numbers)).any():
            return arrow.from_numpy(numbers, ~np.isnan(numbers))
    spell: dict[type, Callable[[Any], str]] = {
        bool: lambda value: "true" if value else "false",
        float: lambda value: number_text(value, decimal),
        type(None): lambda _: "",
        list: lambda _: f"{UNUSABLE}a list",
        dict: lambda _: f"{UNUSABLE}an object",
    }
    return arrow.from_strings([spell.get(type(value), str)(value) for value in values])
