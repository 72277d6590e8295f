"""A whole file's way through the stages, and tables that are read into memory."""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any

import pyarrow as pa

from service.tables.columns import Columns
from service.tables.context import NO_MODEL, Context, Recipient
from service.tables.formats import arrow_ipc, detect, json_table, parquet, workbook
from service.tables.formats.delimited import DelimitedParser
from service.tables.formats.ndjson import NdjsonParser
from service.tables.layout.totals import Totals
from service.tables.limits import DEFAULT_LIMITS, TableLimits
from service.tables.options import NO_OPTIONS, ReadOptions
from service.tables.types.table import Survey, Table
from service.tables.unpack import archive
from service.tables.unpack.compression import Source, checked_size, chunks_of, gunzipped, on_disk, peek
from service.tables.unpack.encoding import Transcoder, marked_encoding

_BINARY = {"parquet": parquet.tables, "arrow": arrow_ipc.tables, "xls": workbook.tables}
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
    recipient: Recipient = NO_MODEL,
) -> Table:
    """A file in any accepted format. Given a model's `columns`, just those, under its names and types."""
    context = Context(options, limits, columns, content_type, filename, recipient)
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
    recipient: Recipient = NO_MODEL,
) -> Table:
    """A list of rows or an object of columns, already parsed."""
    return _from_json(value, Context(options, limits, columns, recipient=recipient))


def read_query(
    pairs: Iterable[tuple[str, str]], *, columns: Columns | None, limits: TableLimits = DEFAULT_LIMITS
) -> Table:
    """The rows of `?x=1&x=2&hour=7&hour=8`. Reader options among the pairs are honoured."""
    pairs = list(pairs)
    values: dict[str, list[str]] = {}
    for key, value in pairs:
        values.setdefault(key, []).append(value)
    context = Context(
        ReadOptions.from_query(pairs), limits, columns, recipient=Recipient(predicts=True), origin="query"
    )
    names = [key for key in values if key[:1] != "_" or key in (columns or ())]
    wanted = context.wanted(names)
    for name, own in wanted.items():
        if columns and (lost := _LOST_PLUS.get(columns[name] or "")):
            values[own] = [lost.sub(r"\1+", value) for value in values[own]]
    return _from_json({own: values[own] for own in wanted.values()} or [{}], context)


def raw_tables(source: Source, context: Context) -> Generator[pa.Table, None, None]:
    """A file in any format, as a run of tables whose text is not yet typed."""
    context.sent_bytes = checked_size(source, context.limits)
    with closing(_unpacked_tables(source, chunks_of(source), context)) as tables:
        yield from Totals(context).sifted(tables)


def _unpacked_tables(
    source: Source | None, chunks: Iterator[bytes], context: Context
) -> Generator[pa.Table, None, None]:
    """The chunks of a zip archive's member have no `source`."""
    in_archive = source is None
    packed, chunks = gunzipped(chunks, context.sent_bytes, context.limits)
    head, chunks = peek(chunks, 64)
    if (name := detect.binary_format(head)) is None:
        yield from _text_tables(chunks, context)
        return
    with ExitStack() as stack:
        if packed or source is None:
            source = stack.enter_context(on_disk(chunks, context.limits))
        if name != "zip":
            yield from _BINARY[name](source, context)
        elif workbook.is_workbook(zipped := stack.enter_context(archive.opened(source)), context):
            yield from workbook.tables(source, context)
        elif in_archive:
            raise detect.unsupported("a zip archive inside another")
        else:
            member = archive.only_table(zipped, context)
            context.content_type, context.filename = None, member.filename
            yield from _unpacked_tables(None, archive.chunks(zipped, member, context), context)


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
    lists, n_rows, has_totals = json_table.column_lists(value, context)
    if context.columns and not (context.options.na or context.spare or has_totals):
        plain = json_table.plain_table(lists, n_rows, context.columns)
        if plain is not None:
            return Table(plain)
    return Survey(context).typed(Totals(context).sifted([json_table.raw_table(lists, n_rows, context)]))
