"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import URL, Connection, Table, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from service.db.sqlite import Sqlite
from service.settings import Settings
from vicore.errors import Error

if TYPE_CHECKING:
    from service.db.postgres import Postgres

P = ParamSpec("P")
T = TypeVar("T")

POOL = {"pool_size": 8, "max_overflow": 24, "hide_parameters": True}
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
        self.timeout = timeout = settings.database_timeout
        self._kind: Sqlite | Postgres
        if self.is_sqlite:
            self._kind = Sqlite(url, timeout, pool_timeout=timeout, **POOL)
        else:
            # Its driver is slow to load.
            from service.db import postgres

            self._kind = postgres.Postgres(url, timeout, pool_timeout=timeout, **POOL)
        self.engine = self._kind.engine

    def read(self) -> Connection:
        """A connection for a `with` block, whose every query sees all that was committed before it."""
        return self._kind.read()

    def write(self, *, patient: bool = False) -> AbstractContextManager[Connection]:
        """A transaction, durable once the block ends. On SQLite it shuts out every other writer.

        One that is `patient` has no timeout.
        """
        return self._kind.write(patient=patient)

    def free(self, work: Callable[[Connection], T]) -> T:
        """A small transaction that deletes, and that SQLite can make on a full disk. It may run twice."""
        return self._kind.free(work) if isinstance(self._kind, Sqlite) else call_within(self.write, work)

    def shrink(self) -> bool:
        """Give some of SQLite's free pages back to the disk. Whether there are more."""
        return isinstance(self._kind, Sqlite) and self._kind.shrink()

    def checkpoint(self) -> None:
        """Copy SQLite's log into its file now, so that no commit has to stop for that."""
        if isinstance(self._kind, Sqlite):
            self._kind.checkpoint()

    def fill_reserve(self) -> None:
        if isinstance(self._kind, Sqlite):
            self._kind.fill_reserve()

    def end_stalled(self) -> None:
        """End the transactions of processes that froze in the middle of a statement. SQLite cannot."""
        if not isinstance(self._kind, Sqlite):
            self._kind.end_stalled()

    def size(self) -> int:
        """In bytes."""
        return self._kind.size()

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
        self._kind.close()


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
