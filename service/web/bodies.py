"""Request bodies: received within their limits, and kept in memory or, when large, in a file."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal, Self, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect, Request

from service.settings import Settings
from service.spool import Spool
from service.web.access import only_reads
from service.web.context import context_of
from service.web.multipart import Part, is_multipart, split_parts
from vicore.errors import Error, refusal
from vicore.spec.records import faults_of

M = TypeVar("M", bound=BaseModel)
Limit = Literal["max_json_bytes", "max_upload_bytes", "max_import_bytes"]

IN_MEMORY_BYTES = 8 * 2**20
# Parsing more than this is worth a hop to a thread, to keep the event loop prompt.
ON_LOOP_BYTES = 16 * 2**10


@dataclass
class Body:
    """The raw body, or of a multipart one the field `file`. Use it in a `with`, which deletes its file."""

    source: bytes | Path = b""
    size: int = 0
    content_type: str | None = None
    filename: str | None = None
    multipart: bool = False
    has_file: bool = True
    fields: dict[str, bytes] = field(default_factory=dict)
    spool: Spool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.spool:
            self.spool.close()

    def content(self) -> bytes:
        self.require_file()
        return self.source if isinstance(self.source, bytes) else self.source.read_bytes()

    def require_file(self) -> None:
        if not self.has_file:
            raise no_file()

    def digest(self) -> bytes:
        """Equal for equal content, whatever boundary a multipart body was given this time."""
        if isinstance(self.source, bytes):
            total = hashlib.sha256(self.source)
        else:
            with self.source.open("rb") as file:
                total = hashlib.file_digest(file, "sha256")
        return total.digest() + (repr(sorted(self.fields.items())).encode() if self.fields else b"")


def no_file() -> Error:
    return Error("malformed_body", "The multipart body has no field `file`. Send it as -F file=@rows.csv.")


def too_large(settings: Settings, limit: Limit) -> Error:
    cure = "Send less at once"
    if limit == "max_json_bytes":
        cure = "Send a large table as a CSV, NDJSON or Parquet file, under its own Content-Type"
    size = f"{getattr(settings, limit):,} bytes"
    return Error(
        "too_large", f"The body is over the limit of {size}. {cure}, or raise VIFIT_{limit.upper()}."
    )


async def arriving(request: Request, limit: Limit | None = None) -> AsyncIterator[bytes]:
    """The body's chunks. A caller who falls silent is given up on, which frees its idempotency key."""
    settings = context_of(request).settings
    room = getattr(settings, limit) if limit else float("inf")
    if limit and float(request.headers.get("content-length", 0)) > room:
        raise too_large(settings, limit)
    more = True
    while more:
        try:
            async with asyncio.timeout(settings.max_idle_seconds):
                message = await request.receive()
        except TimeoutError:
            silence = f"Nothing of the body arrived for {settings.max_idle_seconds:g} s."
            cure = "Send it again, or raise VIFIT_MAX_IDLE_SECONDS."
            raise Error("malformed_body", f"{silence} {cure}") from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunk, more = message.get("body", b""), message.get("more_body", False)
        room -= len(chunk)
        if limit and room < 0:
            raise too_large(settings, limit)
        if chunk:
            yield chunk


async def read_body(request: Request, limit: Limit = "max_upload_bytes") -> Body:
    settings = context_of(request).settings
    content_type = request.headers.get("content-type", "")
    if limit == "max_upload_bytes" and content_type.partition(";")[0].strip().lower() == "application/json":
        limit = "max_json_bytes"
    body = Body(content_type=content_type or None, multipart=is_multipart(content_type))
    chunks = arriving(request, limit)
    if body.multipart:
        chunks = file_chunks(split_parts(chunks, content_type), body, settings)
    # Requests that only read get half the room, so they cannot shut writes out.
    room = settings.max_spool_bytes // (2 if only_reads(request.scope) else 1)
    try:
        await spool(chunks, body, partial(Spool, settings.spool_dir, room))
    except BaseException:
        body.__exit__()
        raise
    return body


async def spool(chunks: AsyncIterator[bytes], body: Body, new_spool: Callable[[], Spool]) -> None:
    held: list[bytes] = []
    written = 0

    def write() -> None:
        body.spool = body.spool or new_spool()
        body.source = body.spool.path
        body.spool.write(held)

    async for chunk in chunks:
        held.append(chunk)
        body.size += len(chunk)
        if body.size - written > IN_MEMORY_BYTES:
            await asyncio.to_thread(write)
            held, written = [], body.size
    if written:
        await asyncio.to_thread(write)
    else:
        body.source = b"".join(held)


async def file_chunks(
    pieces: AsyncIterator[tuple[Part, bytes]], body: Body, settings: Settings
) -> AsyncIterator[bytes]:
    """The field `file`. The other fields are gathered in `body`."""
    room = settings.max_json_bytes
    body.has_file = False
    fields: dict[str, bytearray] = {}
    async for part, data in pieces:
        if part.name == "file":
            body.has_file, body.filename, body.content_type = True, part.filename, part.content_type
            yield data
        elif (room := room - len(data)) < 0:
            raise too_large(settings, "max_json_bytes")
        else:
            fields.setdefault(part.name, bytearray()).extend(data)
    body.fields = {name: bytes(value) for name, value in fields.items()}


def validated(schema: type[M], value: object) -> M:
    if not isinstance(value, dict):
        fields = ", ".join(schema.model_fields)
        raise Error("invalid_spec", f"The body must be a JSON object, with the fields {fields}.")
    try:
        return schema.model_validate(value)
    except ValidationError as error:
        raise refusal("invalid_spec", faults_of(error)) from None


async def parse_body(body: Body, schema: type[M], settings: Settings) -> M:
    """A JSON body as `schema`, under any content type, since `curl -d` claims to send a form."""
    from service.tables import parse_json

    def parse() -> M:
        return validated(schema, parse_json(body.content(), settings.table_limits))

    return parse() if body.size <= ON_LOOP_BYTES else await asyncio.to_thread(parse)
