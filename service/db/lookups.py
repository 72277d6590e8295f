"""Reads of one row by its key, for requests that cannot afford a connection and a thread each.

Requests that wait together share one round of queries. A round starts only after its requests
arrived, so each of them sees everything that was committed before it.
"""

import asyncio
import time
from contextlib import suppress
from typing import Any

from sqlalchemy import Executable, exc

from service.db.engine import Database

Found = tuple[Any, ...] | None
Question = tuple[str, str]
Waiting = dict[asyncio.Future[Found], Question]


class Lookups:
    """Use it from the event loop only."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._sql: dict[Executable, str] = {}
        self._waiting: Waiting = {}
        self._driver: Any = None
        self._round: asyncio.Handle | asyncio.Task[None] | None = None

    def first(self, query: Any, key: str) -> asyncio.Future[Found]:
        """The first row, in the driver's own types, of a constant query whose one parameter is `key`."""
        if query not in self._sql:
            self._sql[query] = str(query.compile(self._db.engine))
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[Found] = loop.create_future()
        self._waiting[answer] = self._sql[query], key
        if self._round is None:
            self._round = loop.call_soon(self._start_round)
        return answer

    def close(self) -> None:
        # A thread may still be using the connection, which then ends with the process.
        if not isinstance(self._round, asyncio.Task):
            self._disconnect()

    def _disconnect(self) -> None:
        driver, self._driver = self._driver, None
        if driver is not None:
            driver.close()

    def _start_round(self) -> None:
        # In WAL mode a read waits for no writer, and takes less time than a hop to a thread.
        if self._db.is_sqlite and self._driver is not None:
            with suppress(self._db.engine.dialect.loaded_dbapi.Error):
                settle(self._waiting, self._ask(self._waiting))
                self._waiting, self._round = {}, None
                return
        self._round = asyncio.create_task(self._rounds_in_thread())

    async def _rounds_in_thread(self) -> None:
        while self._waiting:
            waiting, self._waiting = self._waiting, {}
            try:
                settle(waiting, await asyncio.to_thread(self._ask_or_reconnect, waiting))
            except Exception as error:
                # Those that came meanwhile have waited too, and would wait as long again.
                waiting, self._waiting = waiting | self._waiting, {}
                for answer in waiting:
                    if not answer.done():
                        answer.set_exception(error)
        self._round = None

    def _ask(self, waiting: Waiting) -> dict[Question, Found]:
        found = {}
        for sql, key in set(waiting.values()):
            # Fetching every row ends SQLite's read, which would otherwise pin an old state of the file.
            rows = self._driver.execute(sql, (key,) if self._db.is_sqlite else {"key": key}).fetchall()
            found[sql, key] = rows[0] if rows else None
        return found

    def _ask_or_reconnect(self, waiting: Waiting) -> dict[Question, Found]:
        failure = self._db.engine.dialect.loaded_dbapi.Error
        started = time.monotonic()
        try:
            if self._driver is not None:
                try:
                    return self._ask(waiting)
                except failure:
                    if time.monotonic() - started > self._db.timeout:
                        raise
            self._disconnect()
            self._connect()
            return self._ask(waiting)
        except failure as error:
            raise exc.OperationalError(None, None, error) from error

    def _connect(self) -> None:
        pooled = self._db.engine.raw_connection()
        self._driver = pooled.driver_connection
        pooled.detach()
        if self._db.is_sqlite:
            self._driver.execute("PRAGMA busy_timeout = 100")


def settle(waiting: Waiting, found: dict[Question, Found]) -> None:
    for answer, question in waiting.items():
        if not answer.done():
            answer.set_result(found[question])
