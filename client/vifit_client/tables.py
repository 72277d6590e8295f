"""A caller's rows or file as a request's body."""

import os
import stat
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from vifit_client.options import ReadOptions
from vifit_client.values import SPANS, is_sequence, plain, to_json

# The service parses a JSON body whole, and so limits it far below a file, which it reads in blocks.
LARGEST_JSON = 16 * 2**20


class Frame(Protocol):
    """A pandas, polars or Arrow table."""

    @property
    def columns(self) -> Any: ...


Row = Mapping[str, Any]
#: A path, or a file's content.
File = str | os.PathLike[str] | bytes
#: A mapping is one row, or a column for each name.
Table = File | Frame | Mapping[str, Any] | Iterable[Row]


@dataclass(frozen=True)
class Body:
    #: The keywords that make httpx send it. It can be sent any number of times.
    sending: dict[str, Any] = field(default_factory=dict)
    query: dict[str, Any] = field(default_factory=dict)


def json_body(value: object) -> Body:
    return Body({"content": to_json(plain(value))})


def one_row(data: Any) -> Row | None:
    if hasattr(data, "iloc") and data.ndim == 1:
        # One row of a pandas frame.
        data = data.to_dict()
    if isinstance(data, Mapping) and not all(map(is_sequence, data.values())):
        return data
    return None


@contextmanager
def table_body(
    data: Table, read: ReadOptions | None, *, as_lines: bool = False, **members: Any
) -> Iterator[Body]:
    """`members` go beside the rows, as JSON members or as form fields."""
    members = {name: plain(value) for name, value in members.items() if value is not None}
    form = {name: value if isinstance(value, str) else to_json(value) for name, value in members.items()}
    if isinstance(data, str | os.PathLike | bytes):
        with file_part(data) as part:
            yield Body({"data": form, "files": {"file": part}}, _read_query(read, []))
        return
    table, texts = _plain_table(data)
    content = to_json({"data": table, **members})
    if len(content) <= LARGEST_JSON and not as_lines:
        yield Body({"content": content}, _read_query(read, texts))
    else:
        content = b"\n".join(map(to_json, _rows(table)))
        part = ("rows.ndjson", content, "application/x-ndjson")
        yield Body({"data": form, "files": {"file": part}}, _read_query(read, texts))


@contextmanager
def file_part(file: File) -> Iterator[tuple[str, Any, str]]:
    """httpx reads an open file in chunks, and rewinds it for each attempt."""
    if isinstance(file, bytes):
        yield "file", file, "application/octet-stream"
        return
    path = Path(file).expanduser()
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError(f"{path} is not a regular file, so a retry could not read it again. Pass its bytes.")
    with path.open("rb") as opened:
        yield path.name.encode(errors="replace").decode(), opened, "application/octet-stream"


def _read_query(read: ReadOptions | None, texts: list[str]) -> dict[str, Any]:
    query = {f"_{name}": plain(value) for name, value in (read or {}).items()}
    if types := dict.fromkeys(texts, "text") | (query.get("_types") or {}):
        query["_types"] = to_json(types).decode()
    return query


def _plain_table(data: Any) -> tuple[Any, list[str]]:
    """Rows or columns, and the columns that must stay text however much they look like numbers."""
    if hasattr(type(data), "collect"):
        raise TypeError("A lazy frame has no rows yet. Pass frame.collect().")
    if (row := one_row(data)) is not None:
        return _plain_rows([row])
    if isinstance(data, Mapping):
        named = list(data.items())
        if all(isinstance(column, Mapping) for _, column in named):
            # What pandas' to_dict() gives: each column by the rows' labels.
            labels = dict.fromkeys(label for _, column in named for label in column)
            named = [(name, list(map(column.get, labels))) for name, column in named]
    elif hasattr(type(data), "column_names"):
        named = _arrow_columns(data)
    elif hasattr(data, "columns"):
        named = [(name, data[name]) for name in data.columns]
    else:
        return _plain_rows(data)
    if twice := [name for name, count in Counter(str(name) for name, _ in named).items() if count > 1]:
        raise ValueError(f"More than one column is named {twice[0]!r}. Rename them.")
    _check_paired(named)
    columns, codes = {}, []
    for name, column in named:
        cells = _cells(column)
        columns[str(name)] = list(map(_cell, cells))
        if str(name).strip() and (_holds_spans(cells) or _holds_codes(column, columns[str(name)])):
            codes.append(str(name))
    return columns, codes


def _plain_rows(data: Iterable[object]) -> tuple[list[Any], list[str]]:
    rows = []
    spans: dict[str, bool] = {}
    for row in map(checked_row, data):
        rows.append({str(name): _cell(cell) for name, cell in row.items()})
        spans |= {str(name): True for name, cell in row.items() if type(cell).__name__ in SPANS}
    return rows, list(spans)


def _arrow_columns(table: Any) -> list[tuple[str, Any]]:
    """In an Arrow table, only pandas' notes say which numbers are categories or periods."""
    notes = (table.schema.pandas_metadata or {}).get("columns", ())
    categories = {note["field_name"] for note in notes if note["pandas_type"] == "categorical"}
    named = []
    for about, column in zip(table.schema, table.columns, strict=True):
        if (about.metadata or {}).get(b"ARROW:extension:name", b"").startswith(b"pandas."):
            raise TypeError(f"Only pandas can read the column {about.name!r}. Pass the table's file instead.")
        is_marked = about.name in categories and "extension<" not in str(about.type)
        named.append((about.name, column.dictionary_encode() if is_marked else column))
    return named


def _check_paired(named: list[tuple[Any, Any]]) -> None:
    """Rows are paired by position, so the labels of pandas series must not pair them otherwise."""
    distinct: dict[Any, Any] = {}
    for name, index in ((name, column.index) for name, column in named if hasattr(column, "iloc")):
        if any(index.equals(seen) for seen in distinct.values()):
            continue
        for other, seen in distinct.items():
            if _is_reordered(seen.to_flat_index(), index.to_flat_index()):
                raise ValueError(
                    f"The pandas indexes of {other!r} and {name!r} have their rows in different orders. Pair "
                    "them by label with reindex(), or by position with to_numpy()."
                )
        distinct[name] = index


def _is_reordered(one: Any, other: Any) -> bool:
    ours, theirs = one[one.isin(other)], other[other.isin(one)]
    if not len(ours) or ours.equals(theirs):
        return False
    # An index that was reset shares some labels with any other by chance.
    was_reset = any(
        index.dtype.kind == "i" and index.tolist() == [*range(len(index))] for index in (one, other)
    )
    return not was_reset or len(ours) == len(theirs) == len(one)


def checked_row(row: object) -> Row:
    if not isinstance(row, Mapping):
        raise TypeError(f"A row must be a mapping from column names to values, not {type(row).__name__}.")
    return row


def _cell(value: Any) -> Any:
    cell = plain(value)
    # The service's JSON parser would round an integer of over 64 bits.
    return str(cell) if type(cell) is int and not -(2**63) <= cell < 2**64 else cell


def _cells(column: Any) -> list[Any]:
    if "extension<pandas." in str(getattr(column, "type", "")):
        # Arrow itself would give a period's ordinal.
        chunks = getattr(column, "chunks", [column])
        decoded = (chunk.dictionary_decode() if hasattr(chunk, "indices") else chunk for chunk in chunks)
        return [cell for chunk in decoded for cell in _as_pandas(chunk)]
    if str(getattr(column, "dtype", "")) == "category":
        # Beside a missing value, pandas would turn integers into floats.
        values = getattr(column, "array", column)
        levels = [*values.categories, None]
        return [levels[code] for code in values.codes.tolist()]
    # A whole column converts much faster than its cells do one by one.
    for method in ("to_pylist", "to_list"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column.tolist() if getattr(getattr(column, "dtype", None), "kind", "O") in "fiub" else column)


def _as_pandas(chunk: Any) -> list[Any]:
    # Beside a missing value, pandas would turn an interval's integers into floats.
    present = iter(chunk.drop_null().to_pandas())
    return [next(present) if valid else None for valid in chunk.is_valid().to_pylist()]


def _holds_codes(column: Any, cells: list[Any]) -> bool:
    """Other text is left to the service, which knows a date, and a typo among numbers, when it sees one."""
    kind = str(getattr(column, "dtype", getattr(column, "type", ""))).lower()
    if kind.startswith(("categor", "enum", "dictionary")):
        return True
    digits = (isinstance(cell, str) and cell.isdigit() for cell in cells if cell is not None)
    return bool(kind) and any(cells) and all(digits)


def _holds_spans(cells: list[Any]) -> bool:
    return any(kind.__name__ in SPANS for kind in set(map(type, cells)))


def _rows(table: Any) -> Iterable[Row]:
    if isinstance(table, list):
        return table
    return (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
