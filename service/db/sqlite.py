"""SQLite: one writer at a time, and a way out of a full disk.

Deleting is a write too, and needs room in the log. A file beside the database holds that room in reserve.
"""

import math
import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, create_engine, event, exc

from vicore.errors import Error

T = TypeVar("T")

#: Twice what the log holds between checkpoints, or this share of a small disk.
RESERVE_BYTES, RESERVE_SHARE = 8 * 2**20, 0.25
TIGHT_BYTES = 2**30
SHRINK_PAGES = 100
NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


class Sqlite:
    def __init__(self, url: URL, timeout: float, **pool: Any) -> None:
        self._timeout, self._writer = timeout, threading.Lock()
        self._file, self._reserve = Path(str(url.database)), Path(f"{url.database}-reserve")
        # With no isolation level the driver begins no transaction by itself; `write` does.
        self.engine = create_engine(url, connect_args={"isolation_level": None, "timeout": timeout}, **pool)
        event.listen(self.engine, "connect", self._configure)
        self.fill_reserve()

    def read(self) -> Connection:
        return self.engine.connect()

    @contextmanager
    def write(self, *, patient: bool = False) -> Iterator[Connection]:
        # Threads queue here, so that only one of them at a time polls for SQLite's lock.
        deadline = time.monotonic() + (math.inf if patient else self._timeout)
        if not self._writer.acquire(timeout=self._timeout):
            raise busy()
        try:
            with self.engine.begin() as connection:
                self._when_free(connection.connection.driver_connection, "BEGIN IMMEDIATE", deadline)
                yield connection
        finally:
            self._writer.release()

    def free(self, work: Callable[[Connection], T]) -> T:
        if shutil.disk_usage(self._reserve.parent).free > TIGHT_BYTES:
            with self.write() as connection:
                return work(connection)
        try:
            return self._sparingly(work)
        except exc.OperationalError as error:
            if getattr(error.orig, "sqlite_errorcode", 0) & 0xFF not in NO_ROOM:
                raise
        self._reserve.unlink(missing_ok=True)
        return self._sparingly(work)

    def _sparingly(self, work: Callable[[Connection], T]) -> T:
        """With no overwriting of what is deleted, which some builds do, and no checkpoint that cannot end."""
        self._empty_log()
        with self.write() as connection:
            # These settings must not outlive the transaction.
            connection.detach()
            connection.exec_driver_sql("PRAGMA secure_delete = 0")
            connection.exec_driver_sql("PRAGMA wal_autocheckpoint = 0")
            return work(connection)

    def shrink(self) -> bool:
        """A file from format 1 cannot, and keeps its free pages for later rows."""

        def some_pages(connection: Connection) -> bool:
            n_pages = min(pragma(connection, "freelist_count"), SHRINK_PAGES) * (
                pragma(connection, "auto_vacuum") > 0
            )
            # The driver takes one step of a statement that has no columns, and each step frees one page.
            for _ in range(n_pages):
                connection.exec_driver_sql("PRAGMA incremental_vacuum(1)")
            return n_pages == SHRINK_PAGES

        if self.free(some_pages):
            return True
        self._empty_log()
        self.fill_reserve()
        return False

    def checkpoint(self) -> None:
        """Holds no writer up. On a tight disk it might not end, and is not begun."""
        with suppress(OSError, exc.SQLAlchemyError):
            if shutil.disk_usage(self._file.parent).free > TIGHT_BYTES:
                self._empty_log()

    def fill_reserve(self) -> None:
        """Only where as much again is free, so that the reserve is never what fills the disk."""
        with suppress(OSError):
            disk = shutil.disk_usage(self._reserve.parent)
            with self._reserve.open("ab") as file:
                size = min(RESERVE_BYTES, int(RESERVE_SHARE * disk.total), (disk.free + file.tell()) // 2)
                if (lacking := size - file.tell()) > 0 and hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, size)
                elif lacking > 0:
                    file.write(os.urandom(lacking))

    def size(self) -> int:
        with self.read() as connection:
            return pragma(connection, "page_count") * pragma(connection, "page_size")

    def close(self) -> None:
        self.engine.dispose()

    def _empty_log(self) -> None:
        """Unless the file would outgrow the disk: half a checkpoint takes all the room, and frees none."""
        free = shutil.disk_usage(self._file.parent).free
        if self.size() - self._file.stat().st_size < free:
            # Truncating waits for readers, and holds writers up meanwhile.
            mode = "PASSIVE" if free > TIGHT_BYTES else "TRUNCATE"
            with suppress(exc.OperationalError), self.read() as connection:
                connection.exec_driver_sql(f"PRAGMA wal_checkpoint({mode})").all()

    def _configure(self, connection: sqlite3.Connection, _: object) -> None:
        deadline = time.monotonic() + self._timeout
        if self._when_free(connection, "PRAGMA page_count", deadline) == [(0,)]:
            self._when_free(connection, "PRAGMA auto_vacuum = INCREMENTAL", deadline)
        self._when_free(connection, "PRAGMA journal_mode = WAL", deadline)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")

    def _when_free(self, driver: Any, statement: str, deadline: float) -> Any:
        """Poll briskly for SQLite's lock.

        Its own waiting backs off to 100 ms, so that a busy process starves the others. And when two
        processes put a new file into WAL mode at once, it does not wait at all.
        """
        driver.execute("PRAGMA busy_timeout = 0")
        try:
            while True:
                try:
                    return driver.execute(statement).fetchall()
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                        raise exc.OperationalError(statement, None, error) from error
                if time.monotonic() > deadline:
                    raise busy()
                time.sleep(0.001)
        finally:
            driver.execute(f"PRAGMA busy_timeout = {self._timeout * 1000:.0f}")


def pragma(connection: Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())


def busy() -> Error:
    return Error("busy", "Other writes are holding the database. Send the request again shortly.")
