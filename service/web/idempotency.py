"""Idempotency-Key: a write that is sent twice happens once.

The key is stored in the transaction of the write itself, so its primary key alone rules out a
second write. That a request is still in flight is known from a lock on a file, which costs no
commit, and which the system releases the moment that a process dies.
"""

import asyncio
import fcntl
import hashlib
import os
import re
import time
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, delete, exc, insert, select, update
from starlette.requests import Request

from service.db.tables import idempotency_keys as keys
from service.web.bodies import ON_LOOP_BYTES, Body, Limit, read_body
from service.web.context import Context, context_of
from service.web.replies import to_json
from vicore.errors import Error, invalid_spec

LIFETIME_SECONDS = 24 * 3600
MAX_KEY_LENGTH = 255
COMPRESS_ABOVE = 1024
#: A structured field's string (RFC 8941), which is the form that the header's draft gives.
QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])*)"')

FIND = select(keys.c.fingerprint, keys.c.created_at, keys.c.outcome).where(keys.c.digest == bindparam("key"))
INSERT = insert(keys)


@dataclass(frozen=True)
class Key:
    """A request's key, which does nothing if the caller sent none. Outcomes are plain JSON data."""

    digest: str | None = None
    fingerprint: str = ""
    # What an earlier request with this key recorded. A route that finds one answers from it.
    earlier: Any = None

    def record(self, connection: Connection, outcome: object) -> None:
        """Call it in the transaction that makes the write."""
        record_all(connection, [(self, outcome)])

    def amend(self, connection: Connection, outcome: object, *, expected: object) -> None:
        """Replace the recorded outcome, which must still be `expected`."""
        if self.digest:
            mine = keys.c.digest == self.digest
            stored = connection.scalar(select(keys.c.outcome).where(mine).with_for_update())
            if stored is None or unpack(stored) != expected:
                raise in_flight()
            connection.execute(update(keys).where(mine).values(outcome=pack(outcome), created_at=time.time()))

    def forget(self, connection: Connection) -> None:
        if self.digest:
            connection.execute(delete(keys).where(keys.c.digest == self.digest))


def record_all(connection: Connection, outcomes: list[tuple[Key, object]]) -> None:
    now = time.time()
    rows = [
        {"digest": key.digest, "fingerprint": key.fingerprint, "created_at": now, "outcome": pack(outcome)}
        for key, outcome in outcomes
        if key.digest
    ]
    if rows:
        try:
            connection.execute(INSERT, rows)
        except exc.IntegrityError:
            # Only replicas whose file locks do not reach each other get this far.
            raise in_flight() from None


def pack(outcome: object) -> bytes:
    text = to_json(outcome)
    return b"z" + zlib.compress(text, 1) if len(text) > COMPRESS_ABOVE else text


def unpack(stored: bytes) -> Any:
    return orjson.loads(zlib.decompress(stored[1:]) if stored.startswith(b"z") else stored)


def prune_keys(connection: Connection, now: float, most: int = 1000) -> int:
    expired = select(keys.c.digest).where(keys.c.created_at < now - LIFETIME_SECONDS).limit(most)
    return connection.execute(delete(keys).where(keys.c.digest.in_(expired))).rowcount


def in_flight() -> Error:
    return Error("in_flight", "A request with this Idempotency-Key is still running. Send it again shortly.")


def conflict(how: str = "with another body or other options") -> Error:
    detail = f"This Idempotency-Key was used before {how}. Give each distinct request a key of its own."
    return Error("idempotency_conflict", detail)


class InFlight:
    """The keys being served, each as a lock on one byte of a shared, empty file."""

    def __init__(self, context: Context) -> None:
        self._file = os.open(context.settings.data_dir / "in-flight.lock", os.O_RDWR | os.O_CREAT, 0o666)
        # A process's own locks never block it.
        self._here: set[int] = set()

    @contextmanager
    def holding(self, digest: str) -> Iterator[None]:
        offset = int(digest[:15], 16)
        if offset in self._here:
            raise in_flight()
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, offset)
        except (BlockingIOError, PermissionError):
            raise in_flight() from None
        self._here.add(offset)
        try:
            yield
        finally:
            self._here.remove(offset)
            fcntl.lockf(self._file, fcntl.LOCK_UN, 1, offset)


@contextmanager
def claimed(request: Request) -> Iterator[str | None]:
    """Hold the request's key as in flight, and give its digest."""
    text = request.headers.get("idempotency-key")
    if text is None:
        yield None
        return
    if quoted := QUOTED.fullmatch(text):
        text = re.sub(r"\\(.)", r"\1", quoted[1])
    if not 0 < len(text) <= MAX_KEY_LENGTH:
        message = f"Idempotency-Key must have 1 to {MAX_KEY_LENGTH} characters; a UUID serves well."
        raise invalid_spec("Idempotency-Key", message)
    digest = digest_of(request, text)
    with context_of(request).part(InFlight).holding(digest):
        yield digest


def digest_of(request: Request, text: str) -> str:
    path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
    return hashlib.sha256(ascii((request.scope.get("caller", ""), path, text)).encode()).hexdigest()[:40]


async def look_up(request: Request, digest: str, content: bytes) -> Key:
    """The key with its earlier outcome, if any. `content` stands for the body."""
    context = context_of(request)
    options = ascii(sorted(request.query_params.multi_items())) if request.scope["query_string"] else "[]"
    key = Key(digest, hashlib.sha256(options.encode() + content).hexdigest()[:32])
    found = await context.lookups.first(FIND, digest)
    if found is None and QUOTED.fullmatch(text := request.headers["idempotency-key"]):
        # Format 1 stored a key with its quotes, and a retry may span the upgrade.
        digest = digest_of(request, text)
        found = await context.lookups.first(FIND, digest)
    if found is None:
        return key
    fingerprint, created_at, outcome = found
    if created_at < time.time() - LIFETIME_SECONDS:
        await context.db.writing(key.forget)
        return key
    if fingerprint != key.fingerprint:
        raise conflict()
    return Key(digest, fingerprint, unpack(outcome))


@asynccontextmanager
async def receive_once(
    request: Request, limit: Limit = "max_upload_bytes"
) -> AsyncIterator[tuple[Body, Key]]:
    """The body and the key of a POST that writes. The key is in flight until the block ends."""
    with claimed(request) as digest, await read_body(request, limit) as body:
        if digest is None:
            yield body, Key()
        else:
            content = (
                body.digest() if body.size <= 16 * ON_LOOP_BYTES else await asyncio.to_thread(body.digest)
            )
            yield body, await look_up(request, digest, content)
