"""Tables of any size, written to Parquet in flat memory."""

from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from service.tables.context import NO_MODEL, Context, Recipient
from service.tables.formats import json_table
from service.tables.layout.totals import Totals
from service.tables.limits import DEFAULT_LIMITS, MB, TableLimits
from service.tables.options import NO_OPTIONS, ReadOptions
from service.tables.reading import raw_tables
from service.tables.types.table import Readings, Survey, convert
from service.tables.unpack.compression import Source
from vicore.errors import Error
from vicore.results import ColumnType, Notice

_ROW_GROUP_BYTES = 32 * MB

Tables = Generator[pa.Table, None, None]


class StoredColumn(NamedTuple):
    name: str
    type: ColumnType
    n_missing: int


@dataclass(frozen=True)
class StoredTable:
    n_rows: int
    columns: list[StoredColumn]
    notices: list[Notice]


def store_table(
    source: Source,
    destination: Path,
    *,
    content_type: str | None = None,
    filename: str | None = None,
    options: ReadOptions = NO_OPTIONS,
    limits: TableLimits = DEFAULT_LIMITS,
    recipient: Recipient = NO_MODEL,
) -> StoredTable:
    """Writes a file in any accepted format as Parquet. On failure nothing is left at `destination`."""
    context = Context(options, limits, None, content_type, filename, recipient)
    return _store(lambda: _read_ahead(raw_tables(source, context)), destination, context)


def store_json_table(
    value: Any,
    destination: Path,
    *,
    options: ReadOptions = NO_OPTIONS,
    limits: TableLimits = DEFAULT_LIMITS,
    recipient: Recipient = NO_MODEL,
) -> StoredTable:
    context = Context(options, limits, recipient=recipient)
    table = json_table.table_of(value, context)
    return _store(lambda: Totals(context).sifted([table]), destination, context)


def _read_ahead(tables: Tables) -> Tables:
    """Parses each block while the one before is being typed."""
    with closing(tables), ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, tables, None)
        while (table := coming.result()) is not None:
            coming = thread.submit(next, tables, None)
            yield table


def _store(read: Callable[[], Tables], destination: Path, context: Context) -> StoredTable:
    """Writes on the first block's types, and reads the file again only if later rows overturn them."""
    try:
        survey = Survey(context)
        with closing(read()) as tables, closing(_Writer(destination)) as writer:
            assumed: Readings | None = None
            overturned = False
            for table in tables:
                block = survey.add(table)
                if block.n_rows and not overturned:
                    assumed = assumed or survey.readings()
                    overturned = survey.readings() != assumed
                    if not overturned:
                        writer.write(convert(block, assumed))
        readings = survey.conclude()
        if not (survey.n_rows and readings):
            raise Error(
                "invalid_data", "The table has no rows. Send a header with at least one row under it."
            )
        if overturned:
            again = Survey(context)
            with closing(read()) as tables, closing(_Writer(destination)) as writer:
                for table in tables:
                    writer.write(convert(again.add(table), readings))
    except BaseException:
        destination.unlink(missing_ok=True)
        raise
    columns = [StoredColumn(name, r.type or "number", writer.missing[name]) for name, r in readings.items()]
    return StoredTable(survey.n_rows, columns, survey.notices(readings))


def parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Numbers are written plain: compression, dictionaries and statistics would only cost time."""
    text = [field.name for field in schema if field.type == pa.string()]
    return pq.ParquetWriter(
        path, schema, compression="none", use_dictionary=text, write_statistics=False, write_batch_size=2**14
    )


class _Writer:
    """Gathers blocks into row groups, and writes each while the next is being parsed."""

    def __init__(self, destination: Path) -> None:
        self._destination = destination
        self._file: pq.ParquetWriter | None = None
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._pending: list[pa.Table] = []
        self._pending_bytes = 0
        self.missing: dict[str, int] = {}

    def write(self, table: pa.Table) -> None:
        if not (table.num_rows and table.num_columns):
            return
        for name, column in zip(table.column_names, table.columns, strict=True):
            self.missing[name] = self.missing.get(name, 0) + column.null_count
        if self._pending_bytes + table.nbytes > _ROW_GROUP_BYTES:
            self._flush()
        self._pending.append(table)
        self._pending_bytes += table.nbytes

    def close(self) -> None:
        try:
            self._flush()
            self._wait()
        finally:
            self._thread.shutdown()
            if self._file:
                self._file.close()

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()

    def _flush(self) -> None:
        if not self._pending:
            return
        table = pa.concat_tables(self._pending)
        groups = -(-self._pending_bytes // _ROW_GROUP_BYTES) or 1
        self._pending, self._pending_bytes = [], 0
        self._file = self._file or parquet_writer(self._destination, table.schema)
        self._wait()
        self._writing = self._thread.submit(self._file.write_table, table, -(-table.num_rows // groups))
