"""From a request's body to a Parquet file."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from service.datasets.store import Writer
from service.settings import Settings
from service.tables import ReadOptions, store_table
from service.tables.context import NO_MODEL, Recipient
from service.web.bodies import Body
from service.web.context import Context

T = TypeVar("T")

LARGE_AT_ONCE = 2


def file_writer(
    body: Body, options: ReadOptions, settings: Settings, recipient: Recipient = NO_MODEL
) -> Writer:
    body.require_file()
    return partial(
        store_table,
        body.source,
        content_type=body.content_type,
        filename=body.filename,
        options=options,
        limits=settings.table_limits,
        recipient=recipient,
    )


class Uploads:
    """Each conversion takes a bounded amount of memory; this bounds how many large ones there are."""

    def __init__(self, context: Context) -> None:
        self._turns = asyncio.Semaphore(LARGE_AT_ONCE)
        #: Called as a large upload is converted, since a large fit is likely to follow.
        self.on_large: Callable[[], None] = lambda: None

    async def convert(self, body: Body, work: Callable[[], T]) -> T:
        if isinstance(body.source, bytes):
            return await asyncio.to_thread(work)
        async with self._turns:
            self.on_large()
            return await asyncio.to_thread(work)
