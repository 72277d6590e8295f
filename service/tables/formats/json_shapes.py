"""The other shapes that pandas gives a table in JSON, as a list of rows or an object of columns."""

import re
from itertools import chain
from typing import Any

from service.tables.columns import REPEATED, match_columns
from service.tables.context import Context
from service.tables.layout.header import NO_HEADER
from service.tables.limits import CELL_BYTES
from vicore.errors import Fault, refusal

_INDEX_LABEL = re.compile(r"-?\d+(?:\.\d+)?|\d{4}-\d\d-\d\d.*|\(.*,.*\)")


def is_described(value: dict[str, Any]) -> bool:
    """Whether `data` comes with the names of its columns, as in pandas' "split" and "table"."""
    data = value.get("data")
    if not isinstance(data, list):
        return False
    if isinstance(value.get("columns"), list) and value.keys() <= {"columns", "index", "data"}:
        return all(type(row) is list for row in data)
    return isinstance(schema := value.get("schema"), dict) and "pandas_version" in schema


def is_nested(value: dict[str, Any]) -> bool:
    """Whether it is cells by two labels, as in pandas' "columns" and "index"."""
    if not value or type(next(iter(value.values()))) is not dict or set(map(type, value.values())) != {dict}:
        return False
    return "data" not in value or not any(type(cell) is list for cell in value["data"].values())


def reshaped(value: Any, context: Context) -> Any:
    if isinstance(value, list):
        return _from_grid(value, context) if value and type(value[0]) is list else value
    if not isinstance(value, dict):
        return value
    if is_nested(value):
        return _from_nested(value, context)
    if not is_described(value):
        return value
    if "schema" not in value:
        return _with_index(_columns(value["columns"], value["data"], context), value.get("index"))
    if value["schema"].get("primaryKey") != ["index"] or "index" in (context.columns or ()):
        return value["data"]
    # pandas calls an index that has no name "index", which must not become a feature.
    rows = (row.items() if type(row) is dict else () for row in value["data"])
    return [{"" if k == "index" else k: v for k, v in row if k != "index" or type(v) is str} for row in rows]


def _from_grid(rows: list[Any], context: Context) -> Any:
    if (header := context.options.header) is False:
        return _columns([f"x{place}" for place in range(len(rows[0]))], rows, context)
    below = chain.from_iterable(row for row in rows[1:3] if type(row) is list)
    if header or (set(map(type, rows[0])) == {str} and {int, float} & set(map(type, below))):
        return _columns(rows[0], rows[1:], context)
    raise refusal(
        "invalid_data", [Fault(f"A row must be an object, or have a header over it. {NO_HEADER}", row=1)]
    )


def _columns(names: list[Any], rows: list[Any], context: Context) -> dict[str, list[Any]]:
    context.limits.check_columns(len(names))
    for number, row in enumerate(rows, 1):
        if type(row) is not list or len(row) != len(names):
            message = f"The row is ragged. Give it one cell for each of the {len(names):,} columns."
            raise refusal("invalid_data", [Fault(message, row=number)])
    columns: dict[str, list[Any]] = {}
    for place, name in enumerate(map(str, names)):
        columns[name] = [REPEATED if name in columns else row[place] for row in rows]
    return columns


def _from_nested(outer: dict[str, dict[str, Any]], context: Context) -> dict[str, list[Any]]:
    inner = dict.fromkeys(chain.from_iterable(outer.values()))
    by_row = _is_by_row(outer, inner, context)
    context.limits.check_columns(len(inner if by_row else outer))
    # Labels that differ from one object to the next would multiply.
    size = len(outer) * len(inner) * CELL_BYTES
    context.limits.check_expansion(CELL_BYTES * sum(map(len, outer.values())), size)
    context.limits.check_memory(size, "The table", "Send it as CSV or Parquet.")
    if by_row:
        return _with_index({name: [row.get(name) for row in outer.values()] for name in inner}, list(outer))
    return _with_index({name: list(map(cells.get, inner)) for name, cells in outer.items()}, list(inner))


def _is_by_row(outer: dict[str, dict[str, Any]], inner: dict[str, None], context: Context) -> bool:
    """Both orientations are an object of objects, so the evidence is taken in order of its weight."""
    first, wanted = next(iter(outer.values())), context.columns or ()
    down = [cells.get(next(iter(first), "")) for cells in outer.values()]

    def are_labels(keys: dict[str, Any]) -> bool:
        return all(map(_INDEX_LABEL.fullmatch, keys))

    def is_mixed(cells: Any) -> bool:
        return len({type(cell) is str for cell in cells if cell is not None}) > 1

    for for_rows, for_columns in (
        (len(match_columns(wanted, inner)), len(match_columns(wanted, outer))),
        (is_mixed(first.values()), is_mixed(down)),
        (are_labels(outer), are_labels(inner)),
    ):
        if for_rows != for_columns:
            return for_rows > for_columns
    by_row = len(outer) > len(inner)
    message = f"The JSON's outer keys were taken for its {'rows' if by_row else 'columns'}."
    context.note("orientation", f'{message} If that is wrong, write it with orient="records".')
    return by_row


def _with_index(columns: dict[str, list[Any]], index: Any) -> dict[str, list[Any]]:
    """Row labels that are words are kept, as a column with no name, like those of a CSV."""
    labels = index if type(index) is list else ()
    worded = any(type(label) is str and not _INDEX_LABEL.fullmatch(label) for label in labels)
    return {"": index} | columns if worded else columns
