"""`_commit_every`: a body of any length, committed a batch at a time as it arrives.

With an idempotency key, each commit also stores how far the body got and a hash of its rows so far.
A second attempt reads those rows again without learning them, and goes on only if the hash agrees.
The hash is of the rows and not of the bytes, so a bad row further on may be corrected in between.
"""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from starlette.requests import Request

from service.models.options import Expected
from service.observations.committer import Committer
from service.observations.learning import Observation
from service.observations.progress import Instalment, Progress, Receipt
from service.tables import ReadOptions, Recipient, Table, TableStream
from service.web.bodies import arriving, no_file
from service.web.context import Context
from service.web.idempotency import Key, conflict
from service.web.multipart import is_multipart, split_parts
from service.web.rows import Rows
from vicore.columns import arrow
from vicore.errors import Error, shift_rows
from vicore.results import ColumnType


@dataclass
class Upload:
    """One attempt at a body."""

    context: Context
    key: Key
    progress: Progress
    expected: Expected
    _n_read: int = 0
    _digest: str = ""

    async def run(
        self, request: Request, batch_rows: int, options: ReadOptions, recipient: Recipient
    ) -> Receipt:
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
            recipient=recipient,
        )
        async for chunk in chunks:
            await self._take(reader, reader.feed(chunk))
        await self._take(reader, reader.finish())
        if self._n_read < self.progress.n_rows:
            raise conflict("with a longer body")
        done = self.progress.finish(reader.notices)
        if self.key.digest and not self.progress.finished:
            await self.context.db.writing(done.store, self.key, self.progress)
        return done.receipt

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
        before, rows = self.progress, Rows(table.arrow, table.arrow.num_rows, table.notices)
        expected = None if before.n_rows else self.expected
        observation = Observation(rows, expected, self.key, Instalment(before, self._digest))
        try:
            accepted = await self.context.part(Committer).observe(before.receipt["model_id"], observation)
        except Error as error:
            raise shift_rows(error, before.n_rows) from None
        assert accepted.progress
        self.progress = accepted.progress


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
    if pa.types.is_struct(values.type):
        # Times with offsets. Their instants alone give the hash that a released version stored.
        return value_arrays(values.flatten()[0])
    if pa.types.is_primitive(values.type):
        return [arrow.view(values, f"<u{values.type.bit_width // 8}")]
    return list(arrow.string_parts(values.cast(pa.string())))
