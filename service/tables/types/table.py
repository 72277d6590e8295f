"""A whole table typed: evidence is gathered block by block, types are chosen, blocks are converted."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import orjson
import pyarrow as pa

from service.tables.columns import REPEATED, UNNAMED, filled_with, match_columns
from service.tables.context import Context
from service.tables.limits import CELL_BYTES
from service.tables.types.choose import Habits, Judge, Reading
from service.tables.types.classify import DATES, MARKED, Evidence, Kind
from service.tables.types.convert import Cells, cells_of
from vicore.columns import arrow
from vicore.errors import Fault, refusal
from vicore.names import quote, suggestion
from vicore.results import ColumnType, Notice

_ROWS_WORTH_THREADS = 10_000
_CELLS_AT_ONCE = 30_000
_NOTICES_OF_A_KIND = 20

Readings = Mapping[str, Reading]


@dataclass(frozen=True)
class Table:
    arrow: pa.Table
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Block:
    cells: Mapping[str, Cells]
    rows_before: int
    n_rows: int


class Survey:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._evidence: dict[str, Evidence] = {}
        self._fixed: dict[str, ColumnType] = {}
        self.n_rows = 0

    def typed(self, tables: Iterable[pa.Table]) -> Table:
        """The next rows as one table in memory, typed on the evidence of these and all before them."""
        blocks, size, width, n_rows = [], 0, 1, 0
        for table in tables:
            size, width, n_rows = size + table.nbytes, max(width, table.num_columns), n_rows + table.num_rows
            needed = max(size, n_rows * width * CELL_BYTES)
            self._context.limits.check_memory(needed, "The table", "Send fewer rows at a time.")
            blocks.append(self.add(table))
        readings = self.conclude()
        converted = [convert(block, readings) for block in blocks if block.n_rows or block is blocks[-1]]
        if not readings:
            converted = [arrow.table_of([], [], n_rows)]
        whole = converted[0] if len(converted) == 1 else pa.concat_tables(converted)
        lacks_column = len(readings) < len(self._context.columns or ())
        if lacks_column and (spare := [name for name in self._context.spare if name not in readings]):
            # They hold nothing, and are there for the model's refusal to suggest.
            fields = [*whole.schema, *(pa.field(name, pa.null()) for name in spare)]
            whole = pa.table([*whole.columns, *[pa.nulls(n_rows)] * len(spare)], schema=pa.schema(fields))
        return Table(whole, self.notices(readings))

    def add(self, table: pa.Table) -> Block:
        named: dict[str, pa.ChunkedArray | None] = {}
        for name, own in zip(table.column_names, table.columns, strict=True):
            named[name] = None if name in named else own
        sources = self._sources(dict.fromkeys(named))
        by_type: dict[ColumnType | None, list[str]] = {}
        for name in sources:
            by_type.setdefault(self._fixed.get(name), []).append(name)
        step = max(1, _CELLS_AT_ONCE // max(1, table.num_rows))
        groups = [names[at : at + step] for names in by_type.values() for at in range(0, len(names), step)]

        def look(names: list[str]) -> list[Cells]:
            given = (named[sources[name]] for name in names)
            columns = [filled_with(REPEATED, table.num_rows) if c is None else arrow.whole(c) for c in given]
            return cells_of(columns, self._context.options, self._fixed.get(names[0]))

        if table.num_rows < _ROWS_WORTH_THREADS:
            found = list(map(look, groups))
        else:
            with ThreadPoolExecutor(pa.cpu_count()) as pool:
                found = list(pool.map(look, groups))
        cells = dict(zip(chain.from_iterable(groups), chain.from_iterable(found), strict=True))
        cells = {name: cells[name] for name in sources}
        for name, column in cells.items():
            self._evidence.setdefault(name, Evidence()).add(column.evidence, self.n_rows)
        self._context.limits.check_columns(len(self._evidence))
        self.n_rows += table.num_rows
        return Block(cells, self.n_rows - table.num_rows, table.num_rows)

    def readings(self) -> Readings:
        """How each column is to be read, on the evidence so far."""
        habits = Habits.of(self._evidence.values(), self._context)
        readings, ids = {}, match_columns(self._context.recipient.ids, self._evidence).values()
        for name in self._context.columns or self._evidence:
            if name in self._evidence:
                judge = Judge(name, self._evidence[name], habits, self._context)
                reading = judge.read_as(self._fixed[name]) if name in self._fixed else judge.infer()
                if name in ids and name not in self._fixed:
                    reading = judge.as_ids(reading)
                if reading.type or not name.startswith(UNNAMED):
                    readings[name] = reading
        return readings

    def conclude(self) -> Readings:
        """The readings, once every column whose type is fixed is known to hold values of that type."""
        readings = self.readings()
        faults = [
            replace(r.doubt, column=name) for name, r in readings.items() if r.doubt and name in self._fixed
        ]
        if faults:
            raise refusal("invalid_data", faults)
        if not self._context.columns:
            self._check_type_names()
        for name, reading in readings.items():
            evidence = self._evidence[name]
            if reading.type == "number" and evidence.count(MARKED):
                evidence.decimal = reading.decimal
            if reading.type in ("date", "timestamp") and evidence.count(DATES - {Kind.DATE}):
                evidence.date_order = reading.date_order
        return readings

    def notices(self, readings: Readings) -> list[Notice]:
        by_code: dict[str, dict[str, Notice]] = {}
        for name, reading in readings.items():
            for notice in _notices(name, reading):
                by_code.setdefault(notice.code, {})[notice.message] = notice
        shown = (notice for alike in by_code.values() for notice in list(alike.values())[:_NOTICES_OF_A_KIND])
        return [*self._context.notices, *shown]

    def _sources(self, names: dict[str, None]) -> dict[str, str]:
        """For each column to be read, its name in the file. Also records which types are fixed."""
        columns = self._context.columns or {}
        if types := self._context.options.types:
            self._fixed |= {own: types[name] for name, own in match_columns(types, columns or names).items()}
        self._fixed |= {name: type for name, type in columns.items() if type}
        return self._context.wanted(names)

    def _check_type_names(self) -> None:
        types, names = self._context.options.types or {}, self._evidence
        known = match_columns(types, names)
        faults = [
            Fault(
                f"The option _types names {quote(name)}, which is not a column. {suggestion(name, names)}",
                "_types",
            )
            for name in types
            if name not in known
        ]
        if faults:
            raise refusal("unknown_column", faults)


def convert(block: Block, readings: Readings) -> pa.Table:
    fields, columns, faults = [], [], []
    for name, reading in readings.items():
        cells = block.cells.get(name)
        column = cells.convert(reading) if cells else pa.nulls(block.n_rows, reading.arrow_type)
        if reading.type == "boolean" and column.type != pa.bool_():
            values = arrow.filled(column, np.float64)
            for at in np.flatnonzero((values != 0) & (values != 1))[:1].tolist():
                message = f"Column {quote(name)} holds {values[at]:g}. Give true or false, or 1 or 0."
                faults.append(Fault(message, row=block.rows_before + at + 1, column=name))
            column = column.cast(pa.bool_())
        fields.append(_field(name, reading))
        columns.append(column)
    if faults:
        raise refusal("invalid_data", faults)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _field(name: str, reading: Reading) -> pa.Field:
    """A doubt rides on the column's field, so that it blocks only a model that uses the column."""
    metadata = {b"numeric": b"true"} if reading.by_value else {}
    if doubt := reading.doubt:
        metadata[b"doubt"] = orjson.dumps(
            {"row": doubt.row, "message": doubt.message, "unusable": reading.unusable}
        )
    return pa.field(name, reading.arrow_type, metadata=metadata or None)


def _notices(name: str, reading: Reading) -> Iterable[Notice]:
    if doubt := reading.doubt:
        message = f"Row {doubt.row}: {doubt.message}" if doubt.row else doubt.message
        return [Notice(code="doubtful_column", message=message)]
    if name.startswith(UNNAMED):
        message = f"A column has no name. It is called {quote(name)}, and is never a default feature."
        return [Notice(code="unnamed_column", message=message)]
    return reading.notices
