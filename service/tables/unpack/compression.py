"""A file as chunks of bytes, and gzip unpacked piece by piece."""

import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path

from service.spool import spooled
from service.tables.limits import BLOCK_BYTES, MB, TableLimits, in_units, too_large
from vicore.errors import Error

Source = bytes | Path

GZIP_MAGIC = b"\x1f\x8b"
_GZIP_FRAMING = 16 + zlib.MAX_WBITS
_STEP = 2**16
# A .gz file may be gzipped again in transit.
_GZIP_LAYERS = 2


def checked_size(source: Source, limits: TableLimits) -> int:
    size = source.stat().st_size if isinstance(source, Path) else len(source)
    if size > limits.upload_bytes:
        limit = in_units(limits.upload_bytes)
        raise too_large(f"The file is larger than the limit of {limit}. Compress it, or send it as Parquet.")
    return size


def gunzipped(chunks: Iterator[bytes], size: int, limits: TableLimits) -> tuple[bool, Iterator[bytes]]:
    """Whether the chunks were gzipped, and the bytes of the table in them."""
    packed = False
    for _ in range(_GZIP_LAYERS):
        head, chunks = peek(chunks, 64)
        if head.startswith(GZIP_MAGIC):
            packed, chunks = True, _inflated(chunks, size, limits)
    return packed, chunks


def chunks_of(source: Source) -> Iterator[bytes]:
    if isinstance(source, Path):
        with source.open("rb") as file:
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")
    else:
        yield from (source[start : start + BLOCK_BYTES] for start in range(0, len(source), BLOCK_BYTES))


def on_disk(chunks: Iterable[bytes], limits: TableLimits) -> AbstractContextManager[Path]:
    """For what cannot be read as a stream."""
    return spooled(limits.spool_dir or Path(tempfile.gettempdir()), limits.spool_bytes, chunks)


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes, and the chunks again from the start."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= size:
            break
    return head[:size], chain([head], chunks)


def _inflated(chunks: Iterator[bytes], size: int, limits: TableLimits) -> Iterator[bytes]:
    inflater = Inflater(limits)
    for chunk in chunks:
        for piece in inflater.feed(chunk):
            limits.check_unpacked(size, inflater.unpacked)
            yield piece
    inflater.finish()


class Inflater:
    def __init__(self, limits: TableLimits) -> None:
        self._limits = limits
        self._member = zlib.decompressobj(_GZIP_FRAMING)
        self._packed = 0
        self.unpacked = 0

    def feed(self, chunk: bytes) -> Iterator[bytes]:
        held: list[bytes] = []
        released = self.unpacked
        for start in range(0, len(chunk), _STEP):
            step = chunk[start : start + _STEP]
            self._packed += len(step)
            for piece in self._inflate(step):
                held.append(piece)
                self.unpacked += len(piece)
                self._limits.check_expansion(self._packed, self.unpacked)
            # What looks like a bomb is held back, so that it is refused before time goes on parsing it.
            plausible = self.unpacked <= self._packed * self._limits.expansion
            if plausible and self.unpacked - released >= BLOCK_BYTES:
                yield from _blocks(held)
                held, released = [], self.unpacked
        yield from _blocks(held)

    def finish(self) -> None:
        if not self._member.eof:
            raise Error("malformed_body", "The gzip file is cut short. Send the whole file again.")

    def _inflate(self, data: bytes) -> Iterator[bytes]:
        piece = b""
        while data or (len(piece) == MB and not self._member.eof):
            if self._member.eof:
                # Files joined with cat hold several members, and tape-style writers pad with zeros.
                if not (data := data.lstrip(b"\0")):
                    return
                self._member = zlib.decompressobj(_GZIP_FRAMING)
            try:
                piece = self._member.decompress(data, MB)
            except zlib.error:
                raise Error("malformed_body", "The gzip file is damaged. Compress it again.") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
            yield piece


def _blocks(pieces: list[bytes]) -> Iterator[bytes]:
    data = b"".join(pieces)
    pieces.clear()
    count = max(1, round(len(data) / BLOCK_BYTES))
    size = max(1, -(-len(data) // count))
    return (data[start : start + size] for start in range(0, len(data), size))
