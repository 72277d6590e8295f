"""One view of every kind of table that a caller may pass."""

from collections import Counter
from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from vicore.columns.clocks import OFFSETS_OF
from vicore.columns.convert import REPEATED, Described, doubt_of, to_column
from vicore.columns.indexes import check_paired, index_of
from vicore.columns.reduce import pandas_categories
from vicore.columns.values import Column, Labels
from vicore.errors import Error, Fault, refusal
from vicore.names import match_name, nearest, quote, suggestion


@dataclass
class Frame:
    """Columns by name, each converted only when it is first asked for."""

    raw: Mapping[str, Any]
    n_rows: int
    doubts: Mapping[str, Fault] = field(default_factory=dict)
    #: Text columns that were categories of numbers before they were stored.
    numeric: Collection[str] = ()
    #: Whether a caller gave the table. In the rows that a model keeps, dates have become bare numbers.
    given: bool = False
    #: The pandas indexes that the rows came with, by what a message calls their owners.
    indexes: Mapping[str, Any] = field(default_factory=dict)
    _columns: dict[str, Column] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        return list(self.raw)

    def column(self, name: str) -> Column | None:
        found = name if name in self.raw else match_name(name, self.raw)
        if found is None:
            return None
        if (column := self._columns.get(found)) is None:
            column = self._columns[found] = to_column(self.raw[found], found)
            if isinstance(column, Labels):
                column.doubt = self.doubts.get(found)
                column.numeric |= found in self.numeric
            else:
                column.typed = self.given
                if not self.given and OFFSETS_OF + found in self.raw:
                    column.offsets = np.array(self.raw[OFFSETS_OF + found], float)
        return column

    def with_column(self, name: str, values: Any) -> "Frame":
        if not hasattr(values, "__len__") or len(values) != self.n_rows:
            raise Error("invalid_data", f"The response needs one value for each of the {self.n_rows} rows.")
        check_paired({**self.indexes, "y": index_of(values)})
        if getattr(values, "shape", ())[1:] == (1,):
            values = next(iter(to_frame(values).raw.values()))
        return replace(self, raw={**self.raw, name: values})


def unknown_columns(names: list[str], available: list[str], cure: str | None = None) -> Error:
    """`cure` is for a name that nothing resembles; without one, the available names are listed."""
    faults = []
    for name in names[:100]:
        hint = cure if cure and nearest(name, available) is None else suggestion(name, available)
        faults.append(Fault(f"There is no column {quote(name)}. {hint}", column=name))
    return refusal("unknown_column", faults)


def is_array(table: Any) -> bool:
    """Whether the table has columns by position and not by name."""
    if isinstance(table, list | tuple):
        return bool(table) and not isinstance(table[0], Mapping)
    return isinstance(table, np.ndarray) and not table.dtype.names


def to_frame(table: Any) -> Frame:
    if isinstance(table, Frame):
        return table
    frame = _from_table(table)
    frame.given = True
    return frame


def _from_table(table: Any) -> Frame:
    if isinstance(table, Mapping):
        return _from_columns(table)
    if is_array(table):
        return _from_array(table)
    if isinstance(table, list | tuple):
        if not all(isinstance(row, Mapping) for row in table):
            raise Error("invalid_data", "Every row must be a mapping from column names to values.")
        names = dict.fromkeys(name for row in table for name in row)
        return Frame({str(name): [row.get(name) for row in table] for name in names}, len(table))
    if isinstance(table, np.ndarray):
        return Frame({name: table[name] for name in table.dtype.names or ()}, len(table))
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        columns = _by_name([str(name) for name in table.columns], [s for _, s in table.items()])
        return Frame(columns, len(table), indexes={"the table": table.index})
    if hasattr(type(table), "get_columns") and hasattr(table, "height"):
        # One at a time, so that a column that Arrow cannot hold harms no other.
        return Frame(_by_name(table.columns, table.get_columns()), table.height)
    if hasattr(table, "__arrow_c_stream__"):
        return _from_arrow(table if isinstance(table, pa.Table) else pa.table(table))
    raise Error(
        "invalid_data",
        f"A {type(table).__name__} is not a table. Pass a dict of columns, a list of rows, "
        "a 2-D array, or a pandas, polars or Arrow table.",
    )


def _from_arrow(table: pa.Table) -> Frame:
    fields, categories = list(table.schema), pandas_categories(table.schema)
    noted = [column for column in fields if column.metadata]
    doubts = {column.name: doubt for column in noted if (doubt := doubt_of(column))}
    numeric = {column.name for column in noted if b"numeric" in column.metadata}
    columns = [Described(c, f, f.name in categories) for c, f in zip(table.columns, fields, strict=True)]
    return Frame(_by_name(table.column_names, columns), table.num_rows, doubts, numeric)


def _by_name(names: list[str], columns: list[Any]) -> dict[str, Any]:
    counts = Counter(names)
    return {name: REPEATED if counts[name] > 1 else each for name, each in zip(names, columns, strict=True)}


def _from_columns(table: Mapping[Any, Any]) -> Frame:
    if table and all(isinstance(values, Mapping) for values in table.values()):
        # What pandas' to_dict() gives: each column by the rows' labels.
        labels = dict.fromkeys(label for values in table.values() for label in values)
        table = {name: list(map(values.get, labels)) for name, values in table.items()}
    lengths, indexes = {}, {}
    for name, values in table.items():
        if type(values) is not list and (isinstance(values, str | bytes) or not isinstance(values, Sized)):
            raise Error("invalid_data", f"{quote(str(name))} must be a list of values, even for one row.")
        lengths[len(values)] = str(name)
        if (index := index_of(values)) is not None:
            indexes[quote(str(name))] = index
    if len(lengths) > 1:
        sizes = ", ".join(f"{quote(name)} has {length}" for length, name in lengths.items())
        raise Error("invalid_data", f"The columns must have the same number of rows, but {sizes}.")
    check_paired(indexes)
    columns = {str(name): values for name, values in table.items()}
    return Frame(columns, next(iter(lengths), 0), indexes=indexes)


def _from_array(table: Any) -> Frame:
    if not isinstance(table, np.ndarray):
        # Taken apart first, a row keeps its mask and the unit of its durations.
        table = np.array(
            [list(row) if isinstance(row, np.ndarray) and row.ndim else row for row in table], dtype=object
        )
    matrix = table if isinstance(table, np.ma.MaskedArray) else np.asarray(table)
    if matrix.ndim not in (1, 2):
        raise Error("invalid_data", f"An array of features needs 2 dimensions, not {matrix.ndim}.")
    if matrix.dtype.kind in "fb":
        matrix = matrix.astype(float, copy=False)
    columns = matrix.T if matrix.ndim == 2 else [matrix]
    return Frame({f"x{position}": column for position, column in enumerate(columns)}, len(matrix))
