"""Arrow files and streams: their batches are cut into blocks and reduced to the reader's few types."""

import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables.columns import DURATION, REPEATED, TIMESTAMP, UNNAMED, UNUSABLE, column_names, filled_with
from service.tables.context import Context
from service.tables.limits import BLOCK_BYTES, CELL_BYTES
from service.tables.unpack.compression import Source
from vicore.columns import arrow, clocks
from vicore.columns.reduce import PERIOD, STRINGS, extension_of, is_readable, pandas_categories, reduce
from vicore.errors import Error, Fault, refusal
from vicore.names import quote

TEXT_TYPES = (*STRINGS, pa.binary(), pa.large_binary(), pa.binary_view())
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"
_FAILURES = (pa.ArrowException, OSError, ValueError, EOFError, OverflowError, KeyError, struct.error)
_SMALLER = "Write it in smaller batches or row groups."
# Positions in Arrow's Message.fbs and File.fbs.
_MESSAGE_HEADER = 2
_DICTIONARY_DATA = 1
_BATCH_NODES, _BATCH_BUFFERS, _BATCH_COMPRESSION = 1, 2, 3
_FOOTER_DICTIONARIES, _FOOTER_BATCHES = 2, 3


def tables(source: Source, context: Context) -> Iterator[pa.Table]:
    with opened(source, "Arrow") as file:
        has_footer = file.read_at(6, 0) == b"ARROW1"
        total = 0
        file.seek(0)
        for size in _unpacked_sizes(file, has_footer):
            total += size
            context.limits.check_unpacked(context.sent_bytes, total)
            context.limits.check_memory(size, "One batch of the Arrow file", _SMALLER)
        if not has_footer and file.read_at(8, file.size() - 8) != _END_OF_STREAM:
            context.note("no_end_marker", "The Arrow stream has no end marker, so it may be cut short.")
        file.seek(0)
        reader = pa.ipc.open_file(file) if has_footer else pa.ipc.open_stream(file)
        blocks = Blocks(reader.schema, context)
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if has_footer else reader:
            yield from blocks.split(batch)
        yield from blocks.finish()


def plain_floats(body: bytes, context: Context) -> pa.Table | None:
    """A model's columns at once, from an uncompressed Arrow stream of just those, all finite floats."""
    columns, limits = context.columns, context.limits
    if not (columns and body.startswith(_END_OF_STREAM[:4]) and body.endswith(_END_OF_STREAM)):
        return None
    if context.options.na or set(columns.values()) != {"number"}:
        return None
    with opened(body, "Arrow") as file:
        room = min(limits.upload_bytes, limits.memory_bytes)
        if not sum(_unpacked_sizes(file, has_footer=False)) <= len(body) <= room:
            return None
        reader = pa.ipc.open_stream(body)
        if sorted(reader.schema.names) != sorted(columns) or set(reader.schema.types) != {pa.float64()}:
            return None
        table = reader.read_all()
        table.validate(full=True)
        tensors = (batch.to_tensor(null_to_nan=True, row_major=False) for batch in table.to_batches())
        return table if table.num_rows and all(np.isfinite(t.to_numpy()).all() for t in tensors) else None


@contextmanager
def opened(source: Source, name: str) -> Iterator[pa.NativeFile]:
    """The file, with any failure of the library to read it turned into a refusal."""
    with pa.OSFile(str(source)) if isinstance(source, Path) else pa.BufferReader(source) as file:
        try:
            yield file
        except Error:
            raise
        except _FAILURES as error:
            said = str(error).strip().partition("\n")[0]
            message = f"pyarrow cannot read the {name} file: {quote(said, 150)}."
            if isinstance(error, pa.ArrowNotImplementedError) or "implemented" in said:
                raise Error("unsupported_format", f"{message} Write it with other settings.") from None
            raise Error("malformed_body", f"{message} It is cut short or damaged; send it again.") from None


class Blocks:
    """Takes batches, and gives the wanted columns in blocks of bounded size."""

    def __init__(self, schema: pa.Schema, context: Context) -> None:
        context.limits.check_columns(len(schema))
        self._context = context
        self._unpacked = 0
        names = column_names("" if name.startswith("__index_level_") else name for name in schema.names)
        wanted = {own: name for name, own in context.wanted(dict.fromkeys(names)).items()}
        self._fields = {name: field for name, field in zip(names, schema, strict=True) if name in wanted}
        self._categories = set() if context.columns else pandas_categories(schema)
        self._counts = Counter(names)
        self.readable = {
            f.name: None for n, f in self._fields.items() if self._counts[n] == 1 and is_readable(f)
        }
        types = context.columns or {}
        self._ordinals = {
            name
            for name, field in self._fields.items()
            if types.get(wanted[name]) == "number" and _is_counted(name, field, context)
        }

    def finish(self) -> Iterator[pa.Table]:
        """A file with no rows still has columns."""
        if not self._unpacked:
            yield self._reduced(None, 0)

    def split(self, batch: pa.RecordBatch) -> Iterator[pa.Table]:
        batch = batch.select(list(self.readable))
        batch.validate(full=True)
        size = batch.num_rows * CELL_BYTES * max(1, len(self._fields)) + sum(map(_text_bytes, batch.columns))
        self._unpacked += size
        self._context.limits.check_unpacked(self._context.sent_bytes, self._unpacked)
        step = max(1, batch.num_rows // max(1, size // BLOCK_BYTES))
        for start in range(0, batch.num_rows, step):
            yield self._reduced(batch.slice(start, step), min(step, batch.num_rows - start))

    def _reduced(self, batch: pa.RecordBatch | None, n_rows: int) -> pa.Table:
        columns = []
        for name, field in self._fields.items():
            if batch is None:
                column = pa.nulls(0)
            elif self._counts[name] > 1:
                column = filled_with(REPEATED, n_rows)
            elif field.name not in self.readable:
                column = _unusable(f"values of type {str(field.type)[:20]}", n_rows)
            else:
                column = self._column(name, field, batch.column(field.name))
            columns.append(column)
        return arrow.table_of(list(self._fields), columns, n_rows)

    def _column(self, name: str, field: pa.Field, column: pa.Array) -> pa.Array:
        """As float64, bool, string, date32, timestamp, duration or null; or a dictionary of categories."""
        if name in self._ordinals:
            return getattr(column, "storage", column).cast(pa.float64(), safe=False)
        # The levels of a column that its writer called categorical stay levels, even if they are numbers.
        categorical = field.name in self._categories or pa.types.is_dictionary(field.type)
        column = reduce(column, field, categorical)
        if pa.types.is_dictionary(column.type) and (name.startswith(UNNAMED) or not categorical):
            return column.dictionary_decode()
        if pa.types.is_timestamp(column.type) or clocks.has_offsets(column.type):
            instants, offsets = clocks.split(column)
            instants = instants.cast(TIMESTAMP, safe=False)
            return instants if offsets is None else clocks.joined(instants, offsets)
        if pa.types.is_duration(column.type):
            return _in_nanoseconds(column)
        is_period = extension_of(field)[0] == PERIOD
        return column.dictionary_encode() if is_period else column


def _in_nanoseconds(column: pa.Array) -> pa.Array:
    try:
        return column.cast(DURATION)
    except pa.ArrowInvalid:
        return _unusable("durations of over 292 years", len(column))


def _unusable(what: str, n_rows: int) -> pa.Array:
    return filled_with(UNUSABLE + what, n_rows)


def _is_counted(name: str, field: pa.Field, context: Context) -> bool:
    """Whether these are periods for a model that reads numbers, as one fitted on their ordinals does."""
    extension, options = extension_of(field)
    if extension != PERIOD or pa.types.is_dictionary(field.type) or not is_readable(field):
        return False
    if str(options["freq"]).lstrip("0123456789")[0] in "YA":
        message = (
            f"Column {quote(name)} holds yearly periods where the model reads a number, which might be the "
            "year or the years since 1970. Send the numbers that the model was fitted on."
        )
        raise refusal("invalid_data", [Fault(message, column=name)])
    context.note(
        "read_as_number",
        f"The model reads {quote(name)} as a number, so its periods were counted from 1970.",
    )
    return True


def _text_bytes(column: pa.Array) -> int:
    if pa.types.is_primitive(column.type):
        return 0
    if column.type == pa.string_view():
        lengths = arrow.view(column, np.dtype((np.int32, 4)))[:, 0] if len(column) else np.empty(0)
        return int(lengths[arrow.present(column)].sum())
    if pa.types.is_dictionary(column.type) and column.type.value_type in TEXT_TYPES:
        lengths = pc.binary_length(column.dictionary.cast(pa.large_binary()))
        return int(pc.sum(lengths.take(column.indices)).as_py() or 0)
    return int(column.nbytes) if column.type in TEXT_TYPES else 0


def _unpacked_sizes(file: pa.NativeFile, has_footer: bool) -> Iterator[int]:
    """The size in bytes of each batch and dictionary, found without unpacking it.

    pyarrow allocates whatever a compressed buffer claims to need, and offers no way to ask first.
    """
    for message in _listed_messages(file) if has_footer else pa.ipc.MessageReader.open_stream(file):
        if message.type not in ("record batch", "dictionary"):
            continue
        meta = message.metadata.to_pybytes()
        batch = _child(meta, _follow(meta, 0), _MESSAGE_HEADER)
        if message.type == "dictionary":
            batch = _child(meta, batch, _DICTIONARY_DATA)
        # Null and run-length columns take no room however long they are, until they are converted.
        cells = sum(max(length, 0) for length, _ in _structs(meta, batch, _BATCH_NODES, "<qq"))
        buffers = [(start, size) for start, size in _structs(meta, batch, _BATCH_BUFFERS, "<qq") if size > 0]
        if _child(meta, batch, _BATCH_COMPRESSION):
            body = message.body
            sizes = [max(struct.unpack_from("<q", body, start)[0], size) for start, size in buffers]
        else:
            sizes = [size for _, size in buffers]
        yield max(cells, sum(sizes))


def _listed_messages(file: pa.NativeFile) -> Iterator[pa.Message]:
    end = file.size() - len(b"ARROW1") - 4
    (length,) = struct.unpack("<i", file.read_at(4, end))
    if not 0 < length <= end:
        raise ValueError("no footer")
    footer = file.read_at(length, end - length)
    for slot in (_FOOTER_DICTIONARIES, _FOOTER_BATCHES):
        for offset, _, _ in _structs(footer, _follow(footer, 0), slot, "<qi4xq"):
            file.seek(offset)
            yield pa.ipc.read_message(file)


def _follow(data: bytes, at: int) -> int:
    return at + int(struct.unpack_from("<I", data, at)[0])


def _child(data: bytes, table: int, slot: int) -> int:
    """Where a FlatBuffers table's field points, or 0 if the field is absent."""
    vtable = table - struct.unpack_from("<i", data, table)[0]
    entry = 4 + 2 * slot
    if entry >= struct.unpack_from("<H", data, vtable)[0]:
        return 0
    (offset,) = struct.unpack_from("<H", data, vtable + entry)
    return _follow(data, table + offset) if offset else 0


def _structs(data: bytes, table: int, slot: int, layout: str) -> list[tuple[Any, ...]]:
    if not (vector := _child(data, table, slot)):
        return []
    size = struct.unpack_from("<I", data, vector)[0] * struct.calcsize(layout)
    return list(struct.iter_unpack(layout, data[vector + 4 : vector + 4 + size]))
