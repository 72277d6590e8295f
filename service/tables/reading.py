"""A whole file's way through the stages, and tables that are read into memory."""

import re
import tempfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from service.spool import spooled
from service.tables.columns import Columns
from service.tables.context import Context
from service.tables.formats import arrow_ipc, detect, json_table, parquet, workbook
from service.tables.formats.delimited import DelimitedParser
from service.tables.formats.ndjson import NdjsonParser
from service.tables.limits import DEFAULT_LIMITS, TableLimits
from service.tables.options import NO_OPTIONS, ReadOptions
from service.tables.types.table import Survey, Table
from service.tables.unpack.compression import Source, peek, unpack
from service.tables.unpack.encoding import Transcoder, marked_encoding

_COLUMNAR = {"parquet": parquet.tables, "arrow": arrow_ipc.tables}
_OFFSET = re.compile(r"(?i)(?<=:\d\d)((?:[.,]\d+)? ?(?:[AP]M)? ?(?:UTC|GMT)?) (?=\d\d(?::?\d\d)?$)")
#: A query's + arrives as a space. By type, the places where a space can have been nothing else.
_LOST_PLUS = {"number": re.compile(r"(?<=[\d.])([eE]) (?=\d+$)"), "date": _OFFSET, "timestamp": _OFFSET}


def read_table(
    source: Source,
    *,
    content_type: str | None = None,
    filename: str | None = None,
    options: ReadOptions = NO_OPTIONS,
    limits: TableLimits = DEFAULT_LIMITS,
    columns: Columns | None = None,
) -> Table:
    """A file in any accepted format. Given a model's `columns`, just those, under its names and types."""
    context = Context(options, limits, columns, content_type, filename)
    if isinstance(source, bytes) and (plain := arrow_ipc.plain_floats(source, context)) is not None:
        return Table(plain)
    with closing(raw_tables(source, context)) as tables:
        return Survey(context).typed(tables)


def read_json_table(
    value: Any,
    *,
    options: ReadOptions = NO_OPTIONS,
    limits: TableLimits = DEFAULT_LIMITS,
    columns: Columns | None = None,
) -> Table:
    """A list of rows or an object of columns, already parsed."""
    return _from_json(value, Context(options, limits, columns))


def read_query(
    pairs: Iterable[tuple[str, str]], *, columns: Columns | None, limits: TableLimits = DEFAULT_LIMITS
) -> Table:
    """The rows of `?x=1&x=2&hour=7&hour=8`. Reader options among the pairs are honoured."""
    pairs = list(pairs)
    values: dict[str, list[str]] = {}
    for key, value in pairs:
        values.setdefault(key, []).append(value)
    context = Context(ReadOptions.from_query(pairs), limits, columns, origin="query")
    names = [key for key in values if key[:1] != "_" or key in (columns or ())]
    wanted = context.wanted(names)
    for name, own in wanted.items():
        if columns and (lost := _LOST_PLUS.get(columns[name] or "")):
            values[own] = [lost.sub(r"\1+", value) for value in values[own]]
    return _from_json({own: values[own] for own in wanted.values()} or [{}], context)


def raw_tables(source: Source, context: Context) -> Generator[pa.Table, None, None]:
    """A file in any format, as a run of tables whose text is not yet typed."""
    packed, chunks = unpack(source, context.limits)
    head, chunks = peek(chunks, 64)
    name = detect.binary_format(head)
    if name is None:
        yield from _text_tables(chunks, context)
    elif name in _COLUMNAR and not packed:
        yield from _COLUMNAR[name](source, context)
    else:
        folder = context.limits.spool_dir or Path(tempfile.gettempdir())
        with spooled(folder, context.limits.spool_bytes, chunks) as unpacked:
            read = workbook.tables if name == "xlsx" else _COLUMNAR[name]
            yield from read(unpacked, context)


def _text_tables(chunks: Iterator[bytes], context: Context) -> Iterator[pa.Table]:
    head, chunks = peek(chunks, 2048)
    if not (marked_encoding(head) or context.options.encoding) and detect.looks_binary(head):
        raise detect.unsupported("binary data in an unknown format")
    head, text = peek(Transcoder(head, context).feed_all(chunks), context.limits.line_bytes + 1024)
    name = detect.text_format(head, context)
    if name == "json":
        yield from json_table.tables(text, context)
        return
    if name == "delimited":
        context.origin = "text"
    parser = NdjsonParser(context) if name == "ndjson" else DelimitedParser(context)
    for chunk in text:
        yield from parser.feed(chunk)
    yield from parser.finish()


def _from_json(value: Any, context: Context) -> Table:
    lists, n_rows = json_table.column_lists(value, context)
    if context.columns and not (context.options.na or context.spare):
        plain = json_table.plain_table(lists, n_rows, context.columns)
        if plain is not None:
            return Table(plain)
    return Survey(context).typed([json_table.raw_table(lists, n_rows, context)])
