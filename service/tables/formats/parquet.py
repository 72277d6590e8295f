"""Parquet, read as Arrow batches of about a block each."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from service.tables.context import Context
from service.tables.formats.arrow_ipc import TEXT_TYPES, Blocks, opened
from service.tables.limits import BLOCK_BYTES, CELL_BYTES, MB
from service.tables.unpack.compression import Source


def tables(source: Source, context: Context) -> Iterator[pa.Table]:
    with opened(source, "Parquet") as file:
        outline = pq.ParquetFile(file)
        schema, metadata = outline.schema_arrow, outline.metadata
        blocks = Blocks(schema, file.size(), context)
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        cells = sum(max(group.num_rows, 0) for group in groups) * metadata.num_columns
        unpacked = max(cells * CELL_BYTES, sum(group.total_byte_size for group in groups))
        context.limits.check_unpacked(file.size(), unpacked)
        # As dictionaries, repeated strings can be measured before they are spelt out.
        text = [field.name for field in schema if field.type in TEXT_TYPES]
        reader = pq.ParquetFile(
            file, metadata=metadata, read_dictionary=text, pre_buffer=False, buffer_size=MB // 4
        )
        for index, group in enumerate(groups):
            row_bytes = max(CELL_BYTES * len(schema), group.total_byte_size // max(1, group.num_rows), 1)
            rows = max(1, BLOCK_BYTES // row_bytes)
            for batch in reader.iter_batches(rows, row_groups=[index], columns=list(blocks.readable)):
                yield from blocks.split(batch)
        yield from blocks.finish()
