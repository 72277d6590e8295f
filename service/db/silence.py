"""Connections to PostgreSQL that wait only so long, and a process that notices when none gets an answer.

A paused server keeps its sockets open and enforces none of its own timeouts, so the deadline has to be ours.
A deadline for each wait is not enough, since a request can queue behind many. Once the whole server has been
silent for that long, therefore, everything fails at once, until a probe gets through.
"""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from typing import Any

import psycopg

PROBE_PAUSE, PROBE_PATIENCE = 0.1, 2
#: Lets the whole server's silence be noticed before that of one connection.
LEEWAY = 0.3


class SilenceError(psycopg.OperationalError):
    """The server did not answer in time."""


class Silence:
    """Shared by the connections of one process."""

    def __init__(self, patience: float, *, probes: bool = True) -> None:
        self.patience, self._probes = patience, probes
        self._since: float | None = None
        self._probing = threading.Lock()
        self._closed = False
        self._open: Callable[[], BoundedConnection]

    def connect(self, *args: Any, **options: Any) -> "BoundedConnection":
        self.check()
        self._open = partial(BoundedConnection.connect, *args, **options)
        self.asked()
        try:
            connection = self._open()
        except psycopg.OperationalError as error:
            # A refusal is an answer too.
            (self.is_over_long if isinstance(error, psycopg.errors.ConnectionTimeout) else self.heard)()
            raise
        # This is not yet an answer, since a pooler accepts a connection by itself.
        connection.silence = self
        return connection

    def check(self) -> None:
        if self._probing.locked():
            raise SilenceError("the server does not answer")

    def asked(self) -> None:
        self._since = self._since or time.monotonic()

    def heard(self) -> None:
        self._since = None

    def is_over_long(self) -> bool:
        since = self._probes and self._since
        if since and time.monotonic() - since > self.patience and self._probing.acquire(blocking=False):
            threading.Thread(target=self._probe, name="probe", daemon=True).start()
        return self._closed or self._probing.locked()

    def close(self) -> None:
        self._closed = True

    def _probe(self) -> None:
        try:
            while not self._closed and not self._answers():
                time.sleep(PROBE_PAUSE)
        finally:
            self.heard()
            self._probing.release()

    def _answers(self) -> bool:
        with suppress(psycopg.Error), self._open() as connection:
            connection.silence = Silence(PROBE_PATIENCE, probes=False)
            return bool(connection.execute("SELECT 1"))
        return False


class BoundedConnection(psycopg.Connection[Any]):
    silence: Silence
    #: For a migration, whose statements may take any time.
    is_patient = False
    #: When it last heard from the server; None while it waits.
    idle_since: float | None = None

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **options: Any) -> Any:
        """Every exchange with the server goes through here."""
        self.idle_since = None
        try:
            return super().wait(gen if self.is_patient else self._bounded(gen), *args, **options)
        except SilenceError:
            self.pgconn.finish()
            raise
        finally:
            self.idle_since = time.monotonic()

    def _bounded(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """The driver resumes it when the socket is ready, and with nothing after each tenth of a second."""
        silence, last = self.silence, time.monotonic()
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    silence.heard()
                    last = time.monotonic()
                else:
                    silence.asked()
                    if silence.is_over_long() or time.monotonic() - last > silence.patience + LEEWAY:
                        raise SilenceError("the server did not answer in time")
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value
