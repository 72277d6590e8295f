"""A process's copy of the keys, so that checking one costs no query."""

import asyncio
import os
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from service.db.engine import OUTAGES, Database
from service.keys.store import all_keys, digest_of
from service.settings import Settings

#: No request is judged by a copy older than this. `vifit keys` waits as long before it returns.
FRESH_SECONDS = 0.5


class Caller(NamedTuple):
    key_id: str
    scope: str


class Keyring:
    def __init__(self, db: Database, settings: Settings) -> None:
        self._db = db
        self._fixed: dict[str, Caller] = {}
        if settings.api_key:
            key = os.fsencode(settings.api_key.get_secret_value()).strip()
            self._fixed[digest_of(key)] = Caller("environment", "write")
        # A thread of its own, since every request would wait if this queued behind slow work.
        self._thread = ThreadPoolExecutor(1)
        self._loading: asyncio.Future[None] | None = None
        self._load()

    def find(self, key: bytes) -> Caller | None:
        return self._callers.get(digest_of(key)) if key else None

    def is_fresh(self) -> bool:
        """Starts a reload halfway to going stale, so that under steady traffic no request waits for one."""
        age = time.monotonic() - self._loaded_at
        if age > FRESH_SECONDS / 2:
            self._reloading()
        return age < FRESH_SECONDS

    async def refresh(self) -> None:
        oldest = time.monotonic() - FRESH_SECONDS
        while self._loaded_at < oldest:
            await asyncio.shield(self._reloading())

    def _reloading(self) -> asyncio.Future[None]:
        if self._loading is None or self._loading.done():
            self._loading = asyncio.get_running_loop().run_in_executor(self._thread, self._reload)
        return self._loading

    def _reload(self) -> None:
        try:
            self._load()
        except OUTAGES:
            # No key can change while the database is down, and /metrics should go on answering.
            self._loaded_at = time.monotonic()

    def _load(self) -> None:
        started = time.monotonic()
        with self._db.read() as connection:
            rows = all_keys(connection)
        live = {row.digest: Caller(row.id, row.scope) for row in rows if row.revoked_at is None}
        self._callers = live | self._fixed
        #: Whether callers need a key. A revoked key counts.
        self.is_locked = bool(rows or self._fixed)
        self._loaded_at = started
