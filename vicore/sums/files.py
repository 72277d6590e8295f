"""Rows in Parquet files: read whole if they are few, else a row group at a time."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from vicore.columns.frame import Frame, to_frame
from vicore.columns.levels import EXACT_INTEGERS
from vicore.columns.reduce import holds_numbers
from vicore.columns.values import Labels
from vicore.errors import Error
from vicore.names import match_name
from vicore.sums.partitions import Local, Partitions

#: Small row groups are read together, up to about this many bytes.
_PART_BYTES = 32 * 2**20


def _parquet(path: Path, **options: Any) -> Any:
    from pyarrow.parquet import ParquetFile

    return ParquetFile(path, **options)


def _read(path: Path, groups: list[int], columns: list[str], text: list[str]) -> Frame:
    with _parquet(path, read_dictionary=text) as file:
        return to_frame(file.read_row_groups(groups, columns).combine_chunks())


def _may_be_long(kind: pa.DataType) -> bool:
    return bool(pa.types.is_decimal(kind) or kind in (pa.int64(), pa.uint64()))


def _is_short(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and abs(float(value)) < EXACT_INTEGERS


def _long_samples(path: Path, names: list[str]) -> dict[str, Any]:
    """For each of these columns that holds long ids, a row group of them. Statistics spare most reading."""
    samples = {}
    with _parquet(path) as file:
        places = {file.schema.column(place).path: place for place in range(len(file.schema))}
        for name in filter(places.__contains__, names):
            for group in range(file.num_row_groups):
                known = file.metadata.row_group(group).column(places[name]).statistics
                if known and known.has_min_max and _is_short(known.min) and _is_short(known.max):
                    continue
                frame = to_frame(file.read_row_group(group, [name]))
                if isinstance(frame.column(name), Labels):
                    samples[name] = frame.raw[name]
                    break
    return samples


@dataclass(frozen=True)
class ParquetFiles:
    """The rows of several files in order, matched by column name.

    If the needed columns take more than `memory_budget` bytes, they are read again for every pass, or
    held by the workers of the Dask `scheduler` if there is one. Those must see the same paths.
    """

    paths: Sequence[str | os.PathLike[str]]
    memory_budget: int = 512 * 2**20
    scheduler: str | None = None

    def _paths(self) -> list[Path]:
        paths = [self.paths] if isinstance(self.paths, str | os.PathLike) else self.paths
        if not paths:
            raise Error("invalid_data", "There are no files to read.")
        return [Path(path).absolute() for path in paths]

    def head(self) -> Frame:
        """No rows, but for integer columns that may be long ids, whose type only their values show."""
        with _parquet(self._paths()[0]) as file:
            schema = file.schema_arrow
        empty = to_frame(pa.Table.from_arrays([pa.nulls(0, field.type) for field in schema], schema=schema))
        wide = [f.name for f in schema if holds_numbers(f) and _may_be_long(f.type)]
        samples: dict[str, Any] = {}
        for path in self._paths() if wide else ():
            samples |= _long_samples(path, [name for name in wide if name not in samples])
        return replace(empty, raw={**empty.raw, **samples})

    @contextmanager
    def open(self, columns: Sequence[str]) -> Iterator[Partitions[Frame]]:
        row_bytes = 8 * len(columns)
        readers, n_rows = [], 0
        for path in self._paths():
            with _parquet(path) as file:
                schema, metadata = file.schema_arrow, file.metadata
            available = dict.fromkeys(schema.names)
            names = [found for name in columns if (found := match_name(name, available)) is not None]
            text = [name for name in names if pa.types.is_string(schema.field(name).type)]
            groups: list[int] = []
            gathered = 0
            for group in range(metadata.num_row_groups):
                groups.append(group)
                gathered += metadata.row_group(group).num_rows * row_bytes
                if (
                    gathered >= min(_PART_BYTES, self.memory_budget) / 2
                    or group == metadata.num_row_groups - 1
                ):
                    readers.append(partial(_read, path, groups, names, text))
                    groups, gathered = [], 0
            n_rows += metadata.num_rows
        fits = n_rows * row_bytes <= self.memory_budget
        if fits or self.scheduler is None:
            yield Local(readers, in_memory=fits)
            return
        try:
            from vicore.sums.cluster import connect, load
        except ImportError:
            raise Error(
                "unavailable", "A Dask scheduler is set, but Dask is missing. Install vifit[dask]."
            ) from None
        with connect(self.scheduler) as client:
            yield load(client, readers)
