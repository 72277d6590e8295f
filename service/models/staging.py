"""All of a model's rows as Parquet files, which is how a refit reads them."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby
from pathlib import Path

import pyarrow as pa

from service.datasets.files import dataset_path
from service.db.engine import Database
from service.models.lineage import last_spans, lineage, observed_batches
from service.models.store import Version, find_model
from service.settings import Settings
from service.tables import ReadOptions, parquet_writer, read_json_table
from service.web.rows import Batch
from vicore.model import upkeep
from vicore.results import ColumnType

ROW_GROUP_BYTES = 16 * 2**20
# A stream of tiny batches would otherwise gather more Arrow objects than rows.
ROW_GROUP_TABLES = 1000
AS_LEARNT = ReadOptions(totals="keep")
CELL_TYPES: dict[type, ColumnType] = {float: "number", str: "text", bool: "boolean"}


@contextmanager
def staged_rows(
    db: Database,
    settings: Settings,
    version: Version,
    tick: Callable[[], None],
    n_skipped: int = 0,
    newer: Sequence[Batch] = (),
) -> Iterator[list[Path]]:
    """The rows of a version in order, perhaps without the `n_skipped` or folded oldest; and then `newer`."""
    n_skipped = max(n_skipped, upkeep.n_folded(version.model))
    with db.read() as connection:
        dataset_id = find_model(connection, version.model_id).dataset_id
        recent = last_spans(connection, version, version.model.n_obs - n_skipped) if n_skipped else None
        spans = lineage(connection, version.model_id, version.number) if recent is None else recent

    def tables() -> Iterator[pa.Table]:
        for batch in chain(observed_batches(db, version.model_id, spans), newer):
            tick()
            yield as_table(batch)

    first = [dataset_path(settings, dataset_id)] if dataset_id and recent is None else []
    with tempfile.TemporaryDirectory(dir=settings.spool_dir.absolute()) as folder:
        yield first + write_files(tables(), Path(folder))


def as_table(batch: Batch) -> pa.Table:
    if not isinstance(batch, dict):
        return batch
    return read_json_table(
        batch, options=AS_LEARNT, columns={name: CELL_TYPES[type(cells[0])] for name, cells in batch.items()}
    ).arrow


def write_files(tables: Iterable[pa.Table], folder: Path) -> list[Path]:
    """The tables in order. A new file begins wherever the columns or their types change."""
    paths: list[Path] = []
    for schema, alike in groupby(map(without_dictionaries, tables), key=lambda table: table.schema):
        paths.append(folder / f"{len(paths)}.parquet")
        with parquet_writer(paths[-1], schema) as writer:
            for group in gathered(alike):
                n_groups = 1 + group.nbytes // (2 * ROW_GROUP_BYTES)
                writer.write_table(group, row_group_size=1 + group.num_rows // n_groups)
    return paths


def without_dictionaries(table: pa.Table) -> pa.Table:
    fields = (f.with_type(f.type.value_type) if pa.types.is_dictionary(f.type) else f for f in table.schema)
    return table.cast(pa.schema(fields))


def gathered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    pending, size = [], 0
    for table in tables:
        pending.append(table)
        size += table.nbytes
        if size >= ROW_GROUP_BYTES or len(pending) >= ROW_GROUP_TABLES:
            yield pa.concat_tables(pending)
            pending, size = [], 0
    if pending:
        yield pa.concat_tables(pending)
