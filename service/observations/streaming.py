"""`_commit_every`: a body of any length, committed a batch at a time as it arrives.

With an idempotency key, each commit also stores how far the body got and a hash of its rows so far.
A second attempt reads those rows again without learning them, and goes on only if the hash agrees.
The hash is of the rows and not of the bytes, so a bad row further on may be corrected in between.
"""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection
from starlette.requests import Request

import vicore
from service.models.rows import Rows
from service.models.store import Version
from service.observations.committer import Committer
from service.observations.learning import Observation, Receipt
from service.tables import ReadOptions, Table, TableStream
from service.web.bodies import arriving, no_file
from service.web.context import Context
from service.web.idempotency import Key, conflict
from service.web.multipart import is_multipart, split_parts
from vicore.columns import arrow
from vicore.errors import Error, shift_rows
from vicore.results import ColumnType


@dataclass(frozen=True)
class Progress:
    """What a body has achieved. It is stored with the key, as plain data."""

    receipt: Receipt
    columns: dict[str, ColumnType]
    # A model that had seen no row had no columns, so this many rows were read with inferred types.
    n_inferred: int = 0
    n_rows: int = 0
    digest: str = ""
    finished: bool = False

    @classmethod
    def starting_at(cls, version: Version) -> "Progress":
        model = version.model
        receipt = {"model_id": version.model_id, "version": version.number, "n_obs": model.n_obs}
        return cls(receipt | {"n_accepted": 0, "n_dropped": 0, "notices": []}, model.columns)

    def after(self, receipt: Receipt, model: vicore.Model, n_rows: int, digest: str) -> "Progress":
        totals = {name: self.receipt[name] + receipt[name] for name in ("n_accepted", "n_dropped")}
        # The latest notice of each kind; a ready model's earlier notices of warming no longer hold.
        notices = {notice["code"]: notice for notice in (*self.receipt["notices"], *receipt["notices"])}
        if model.status == "ready":
            notices.pop("warming", None)
        if "rows_dropped" in notices:
            message = (
                f"{totals['n_dropped']:,} of the body's rows were dropped, for a missing value or no weight."
            )
            notices["rows_dropped"] = {"code": "rows_dropped", "message": message}
        return replace(
            self,
            receipt=receipt | totals | {"notices": list(notices.values())},
            columns=self.columns or model.columns,
            n_inferred=self.n_inferred + (0 if self.columns else n_rows),
            n_rows=self.n_rows + n_rows,
            digest=digest,
        )


@dataclass
class Upload:
    """One attempt at a body."""

    context: Context
    key: Key
    progress: Progress
    expected: frozenset[int] | None
    _stored: bool = field(init=False)
    _n_read: int = 0
    _digest: str = ""

    def __post_init__(self) -> None:
        self._stored = self.key.earlier is not None

    async def run(self, request: Request, batch_rows: int, options: ReadOptions) -> Receipt:
        content_type = request.headers.get("content-type", "")
        chunks = arriving(request)
        if is_multipart(content_type):
            chunks, content_type = file_part(chunks, content_type), ""
        reader = TableStream(
            batch_rows,
            content_type=content_type or None,
            options=options,
            limits=self.context.settings.table_limits,
            columns=self._columns(),
        )
        async for chunk in chunks:
            await self._take(reader, reader.feed(chunk))
        await self._take(reader, reader.finish())
        if self._n_read < self.progress.n_rows:
            raise conflict("with a longer body")
        if self.key.digest and not self.progress.finished:
            await self.context.db.writing(self._store, replace(self.progress, finished=True))
        return self.progress.receipt

    async def _take(self, reader: TableStream, tables: Iterator[Table]) -> None:
        while table := await asyncio.to_thread(self._read, tables):
            if self._n_read == self.progress.n_rows and self._digest != self.progress.digest:
                raise conflict("with other rows")
            if self._n_read > self.progress.n_rows:
                if self.progress.finished or self._n_read - table.arrow.num_rows != self.progress.n_rows:
                    raise conflict("with a shorter body")
                await self._commit(table)
            reader.columns = self._columns()

    def _columns(self) -> dict[str, ColumnType] | None:
        return (self._n_read >= self.progress.n_inferred and self.progress.columns) or None

    def _read(self, tables: Iterator[Table]) -> Table | None:
        if table := next(tables, None):
            self._n_read += table.arrow.num_rows
            if self.key.digest:
                self._digest = chain(self._digest, table.arrow)
        return table

    async def _commit(self, table: Table) -> None:
        before = after = self.progress

        def store(connection: Connection, receipt: Receipt, model: vicore.Model) -> None:
            nonlocal after
            after = before.after(receipt, model, table.arrow.num_rows, self._digest)
            self._store(connection, after)

        rows = Rows(table.arrow, table.arrow.num_rows, table.notices)
        observation = Observation(rows, None if before.n_rows else self.expected, also=store)
        try:
            await self.context.part(Committer).observe(before.receipt["model_id"], observation)
        except Error as error:
            raise shift_rows(error, before.n_rows) from None
        self.progress, self._stored = after, True

    def _store(self, connection: Connection, progress: Progress) -> None:
        if self._stored:
            self.key.amend(connection, asdict(progress), expected=asdict(self.progress))
        else:
            self.key.record(connection, asdict(progress))


async def file_part(chunks: AsyncIterator[bytes], content_type: str) -> AsyncIterator[bytes]:
    found = False
    async for part, data in split_parts(chunks, content_type):
        if part.name == "file":
            found = True
            yield data
    if not found:
        raise no_file()


def chain(digest: str, table: pa.Table) -> str:
    """A hash of the values alone: Arrow's own bytes differ with how the body was cut into chunks."""
    total = hashlib.sha256(f"{digest} {table.num_rows} {table.column_names!a}".encode())
    for chunked in table.columns:
        column = arrow.whole(chunked)
        total.update(arrow.present(column).tobytes())
        for part in value_arrays(column.drop_null()):
            total.update(part.tobytes())
    return total.hexdigest()


def value_arrays(values: pa.Array) -> list[Any]:
    if not len(values):
        return []
    if pa.types.is_boolean(values.type):
        return [arrow.is_true(values)]
    if pa.types.is_primitive(values.type):
        return [arrow.view(values, f"<u{values.type.bit_width // 8}")]
    return list(arrow.string_parts(values.cast(pa.string())))
