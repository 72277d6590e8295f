"""Parquet, read as Arrow batches of about a block each."""

from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from service.tables.context import Context
from service.tables.formats.arrow_ipc import TEXT_TYPES, Blocks, opened
from service.tables.limits import BLOCK_BYTES, CELL_BYTES, MB
from service.tables.unpack.compression import Source

_FEWEST_ROWS = 16


def tables(source: Source, context: Context) -> Iterator[pa.Table]:
    with opened(source, "Parquet") as file:
        # In nanoseconds, Spark's timestamps would wrap round after the year 2262.
        reading = partial(
            pq.ParquetFile, file, pre_buffer=False, buffer_size=MB // 4, coerce_int96_timestamp_unit="us"
        )
        plain = reading()
        schema, metadata = plain.schema_arrow, plain.metadata
        blocks = Blocks(schema, context)
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        cells = sum(max(group.num_rows, 0) for group in groups) * metadata.num_columns
        unpacked = max(cells * CELL_BYTES, sum(group.total_byte_size for group in groups))
        context.limits.check_unpacked(context.sent_bytes, unpacked)
        text = {
            f.name: None for f in schema if f.name in blocks.readable and _value_type(f.type) in TEXT_TYPES
        }
        paths = (metadata.schema.column(at).path for at in range(metadata.num_columns))
        places = [at for at, path in enumerate(paths) if path in text]
        # As dictionaries, repeated strings can be measured before they are spelt out.
        compact = reading(metadata=metadata, read_dictionary=list(text))
        for index, group in enumerate(groups):
            row_bytes = max(CELL_BYTES * len(schema), group.total_byte_size // max(1, group.num_rows), 1)
            reader, rows = compact, max(1, BLOCK_BYTES // row_bytes)
            chunks = [group.column(at) for at in places]
            if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
                # The library cannot give these as dictionaries. No string is longer than its column's chunk.
                longest = max(1, sum(chunk.total_uncompressed_size for chunk in chunks))
                reader, rows = (
                    plain,
                    min(rows, max(_FEWEST_ROWS, context.limits.memory_bytes // 2 // longest)),
                )
            batches = reader.iter_batches(rows, row_groups=[index], columns=list(blocks.readable))
            for batch in batches if reader is compact else _gathered(batches):
                yield from blocks.split(batch)
        yield from blocks.finish()


def _value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        size += batch.get_total_buffer_size()
        if size >= BLOCK_BYTES:
            yield batch if len(held) == 1 else pa.concat_batches(held)
            held, size = [], 0
    if held:
        yield pa.concat_batches(held)
