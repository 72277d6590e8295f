"""PostgreSQL, directly or through a pooler.

A pooler in transaction mode hands each transaction another session. So nothing is prepared, a read is a
single statement, and a write sets whatever it relies on as it begins.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg import errors, pq
from sqlalchemy import URL, Connection, create_engine, event, exc, text
from sqlalchemy.engine import ExceptionContext

from service.db.silence import BoundedConnection, Silence

#: Shares of the timeout. A frozen process loses its locks before those who wait for them give up.
IDLE_SHARE, LOCK_SHARE = 0.5, 0.9
#: The server's idle timeout does not run in the middle of a statement that is being sent or fetched.
END_STALLED = text("""
    SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
        AND application_name = current_setting('application_name')
        AND backend_xid IS NOT NULL AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite')
        AND query_start < now() - make_interval(secs => :seconds)
""")


class Postgres:
    def __init__(self, url: URL, timeout: float, **pool: Any) -> None:
        self._timeout, self._silence = timeout, Silence(timeout)
        self._pulse = Pulse(IDLE_SHARE * timeout / 5)
        self._begin = (
            "BEGIN ISOLATION LEVEL READ COMMITTED;"
            f"SET LOCAL lock_timeout = {1000 * LOCK_SHARE * timeout:.0f};"
            f"SET LOCAL idle_in_transaction_session_timeout = {1000 * IDLE_SHARE * timeout:.0f}"
        )
        driver = {"autocommit": True, "prepare_threshold": None}
        self.engine = create_engine(url, connect_args=driver, pool_pre_ping=True, **pool)
        event.listen(self.engine, "do_connect", self._connect)
        event.listen(self.engine, "handle_error", classify)

    def read(self) -> Connection:
        try:
            self._silence.check()
        except psycopg.Error as error:
            raise exc.OperationalError(None, None, error) from None
        return self.engine.connect()

    @contextmanager
    def write(self, *, patient: bool = False) -> Iterator[Connection]:
        with self.read() as connection, connection.begin():
            driver: Any = connection.connection.driver_connection
            connection.exec_driver_sql(self._begin + ";SET LOCAL lock_timeout = 0" * patient)
            driver.is_patient = patient
            try:
                with self._pulse.keeping(driver):
                    yield connection
            finally:
                driver.is_patient = False
            # COMMIT would roll a failed transaction back without a word.
            if driver.info.transaction_status != pq.TransactionStatus.INTRANS:
                raise exc.OperationalError(None, None, psycopg.OperationalError("the transaction was lost"))

    def end_stalled(self) -> None:
        with self.read() as connection:
            connection.execute(END_STALLED, {"seconds": self._timeout})

    def size(self) -> int:
        with self.read() as connection:
            return int(connection.scalar(text("SELECT pg_database_size(current_database())")))

    def close(self) -> None:
        self._silence.close()
        self._pulse.close()
        self.engine.dispose()

    def _connect(self, _: object, __: object, args: list[Any], options: dict[str, Any]) -> BoundedConnection:
        connection = self._silence.connect(*args, **options)
        # The sessions of a machine that has died would otherwise stay for hours.
        connection.execute("SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5")
        return connection


def classify(context: ExceptionContext) -> Exception | None:
    failure = context.original_exception
    if isinstance(failure, errors.ReadOnlySqlTransaction):
        # After a failover, new connections may reach the new primary.
        context.is_disconnect = True
    if isinstance(failure, errors.UndefinedTable):
        # A restore is under way.
        return exc.OperationalError(None, None, failure)
    return None


class Pulse:
    """Shows the server that a process which computes inside a transaction is not frozen."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._open: dict[BoundedConnection, threading.Lock] = {}
        self._closed = threading.Event()
        threading.Thread(target=self._beat, name="pulse", daemon=True).start()

    @contextmanager
    def keeping(self, driver: BoundedConnection) -> Iterator[None]:
        turn = self._open[driver] = threading.Lock()
        try:
            yield
        finally:
            del self._open[driver]
            # It is never released, so no beat follows.
            turn.acquire()

    def close(self) -> None:
        self._closed.set()

    def _beat(self) -> None:
        while not self._closed.wait(self._seconds):
            for driver, turn in self._open.copy().items():
                since = driver.idle_since
                if since and time.monotonic() - since > self._seconds and turn.acquire(blocking=False):
                    with suppress(psycopg.Error):
                        driver.execute("SELECT 1")
                    turn.release()
