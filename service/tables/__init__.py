"""The one table reader: bytes in any accepted format become typed Arrow tables.

They pass through `unpack`, `formats`, `layout` and `types`, driven by `reading` (into memory), `storing`
(into Parquet) or `stream` (in batches as they arrive). The rest of the service imports only from here.
"""

from service.tables.columns import Columns, tidy, with_inferred
from service.tables.context import Recipient
from service.tables.formats.json_table import may_hold_totals
from service.tables.formats.json_text import check_json_size, parse_json
from service.tables.limits import TableLimits
from service.tables.options import ReadOptions
from service.tables.reading import read_json_table, read_query, read_table
from service.tables.storing import StoredColumn, StoredTable, parquet_writer, store_json_table, store_table
from service.tables.stream import TableStream
from service.tables.types.table import Table
from service.tables.unpack.compression import GZIP_MAGIC, Inflater
from service.tables.writing import write_arrow, write_csv

__all__ = [
    "GZIP_MAGIC",
    "Columns",
    "Inflater",
    "ReadOptions",
    "Recipient",
    "StoredColumn",
    "StoredTable",
    "Table",
    "TableLimits",
    "TableStream",
    "check_json_size",
    "may_hold_totals",
    "parquet_writer",
    "parse_json",
    "read_json_table",
    "read_query",
    "read_table",
    "store_json_table",
    "store_table",
    "tidy",
    "with_inferred",
    "write_arrow",
    "write_csv",
]
