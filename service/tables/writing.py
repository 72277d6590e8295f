"""Tables on their way out."""

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from vicore.columns import arrow

# A spreadsheet runs a cell that starts so as a formula, quoted or not. An apostrophe makes it text.
_FORMULA = r"^(\s*[-=+@＝＋－＠]|[\t\r])"


def write_csv(table: pa.Table) -> bytes:
    """UTF-8 CSV. A missing or non-finite number is an empty cell, and a list is joined with semicolons."""
    names = _inert(arrow.from_strings(table.column_names)).to_pylist()
    columns = [_for_csv(arrow.whole(column)) for column in table.columns]
    sink = pa.BufferOutputStream()
    plain_names = all(name and name.replace("_", "").isalnum() for name in names)
    options = arrow_csv.WriteOptions(include_header=not plain_names)
    if plain_names:
        # Arrow would put every name in quotes.
        sink.write(",".join(names).encode() + b"\n")
    arrow_csv.write_csv(pa.Table.from_arrays(columns, names=[name or "" for name in names]), sink, options)
    return bytes(sink.getvalue())


def write_arrow(table: pa.Table) -> bytes:
    """The Arrow IPC stream format."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _inert(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(texts, _FORMULA, r"'\1", max_replacements=1)


def _for_csv(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_list(column.type):
        column = pc.binary_join(column.cast(pa.list_(pa.string())), arrow.from_strings([";"])[0])
    if pa.types.is_floating(column.type):
        return arrow.keep(column, arrow.is_true(pc.is_finite(column)))
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        texts = _inert(column.cast(pa.string()))
        return arrow.keep(texts, arrow.lengths(texts) > 0)
    return column
