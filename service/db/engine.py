"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import asyncio
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from service.settings import Settings
from vicore.errors import Error

P = ParamSpec("P")
T = TypeVar("T")

LOCK_WAIT_SECONDS = 20
POOL = {"pool_size": 8, "max_overflow": 24, "pool_timeout": 10, "hide_parameters": True}
POSTGRES_DEFAULTS = {
    "application_name": "vifit",
    "connect_timeout": "3",
    # A server that vanishes without closing its sockets is noticed in seconds, not hours.
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "15000",
}
# What a database that is down, read-only or out of space raises.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)


class Database:
    def __init__(self, settings: Settings) -> None:
        settings.spool_dir.mkdir(parents=True, exist_ok=True)
        url = database_url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = sqlite_engine(url) if self.is_sqlite else postgres_engine(url)
        self._writer = threading.Lock()

    def read(self) -> Connection:
        """A connection for a `with` block, whose every query sees all that was committed before it."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction, durable once the block ends. On SQLite it shuts out every other writer."""
        if not self.is_sqlite:
            with self.engine.begin() as connection:
                yield connection
            return
        # Threads queue here, so that only one of them at a time polls for SQLite's lock.
        deadline = time.monotonic() + LOCK_WAIT_SECONDS
        if not self._writer.acquire(timeout=LOCK_WAIT_SECONDS):
            raise busy()
        try:
            with self.engine.begin() as connection:
                execute_when_free(connection.connection.driver_connection, "BEGIN IMMEDIATE", deadline)
                yield connection
        finally:
            self._writer.release()

    async def reading(
        self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call `work(connection, …)` off the event loop."""
        return await asyncio.to_thread(call_within, self.read, work, *args, **kwargs)

    async def writing(
        self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call `work(connection, …)` off the event loop, as one transaction."""
        return await asyncio.to_thread(call_within, self.write, work, *args, **kwargs)

    def close(self) -> None:
        self.engine.dispose()


def call_within(connect: Callable[[], Any], work: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    with connect() as connection:
        return work(connection, *args, **kwargs)


def upsert(connection: Connection, table: Table, **values: object) -> None:
    """Insert a row, or overwrite the one that has its primary key."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    statement: Any = insert(table).values(values)
    connection.execute(statement.on_conflict_do_update(index_elements=table.primary_key, set_=values))


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir.resolve() / "vifit.db"))
    try:
        url = make_url(settings.database_url)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**POSTGRES_DEFAULTS, **url.query})
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise Error(
        "invalid_settings",
        "VIFIT_DATABASE_URL must look like postgresql://user:password@host/name or sqlite:///path/to/file.",
    )


def postgres_engine(url: URL) -> Engine:
    engine = create_engine(url, pool_pre_ping=True, **POOL)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute(f"SET lock_timeout = '{LOCK_WAIT_SECONDS}s'")
        # A replica whose machine dies inside a transaction would otherwise keep its locks for hours.
        connection.execute("SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5")
        connection.execute("SET tcp_keepalives_count = 3")
        connection.commit()

    return engine


def sqlite_engine(url: URL) -> Engine:
    # With no isolation level the driver begins no transaction by itself; `Database.write` does.
    engine = create_engine(url, connect_args={"isolation_level": None, "timeout": LOCK_WAIT_SECONDS}, **POOL)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        execute_when_free(connection, "PRAGMA journal_mode = WAL", time.monotonic() + LOCK_WAIT_SECONDS)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")

    return engine


def execute_when_free(driver: Any, statement: str, deadline: float) -> None:
    """Poll briskly for SQLite's lock.

    Its own waiting backs off to 100 ms, so that a busy process starves the others. And when two
    processes put a new file into WAL mode at once, it does not wait at all.
    """
    driver.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                driver.execute(statement).fetchall()
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise exc.OperationalError(statement, None, error) from error
            if time.monotonic() > deadline:
                raise busy()
            time.sleep(0.001)
    finally:
        driver.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_SECONDS * 1000}")


def busy() -> Error:
    return Error("busy", "Other writes are holding the database. Send the request again shortly.")
