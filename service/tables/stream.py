"""A body of any length, handed over in batches as it arrives."""

from collections import deque
from collections.abc import Iterable, Iterator

import pyarrow as pa

from service.tables.columns import Columns
from service.tables.context import NO_MODEL, Context, Recipient
from service.tables.formats import detect
from service.tables.formats.delimited import DelimitedParser
from service.tables.formats.ndjson import NdjsonParser
from service.tables.layout.totals import Totals
from service.tables.limits import DEFAULT_LIMITS, TableLimits
from service.tables.options import NO_OPTIONS, ReadOptions
from service.tables.types.table import Survey, Table
from service.tables.unpack.compression import GZIP_MAGIC, Inflater
from service.tables.unpack.encoding import HEAD_BYTES, Transcoder
from vicore.errors import Error
from vicore.results import Notice

_CURE = "Only CSV, TSV and NDJSON can be committed as they arrive. Send one of those, or send it whole."


class TableStream:
    """A push parser for CSV, TSV and NDJSON, gzipped or not.

    Every batch but the last has exactly `batch_rows` rows. `feed` and `finish` work only as they are
    iterated, so `columns` may be set between batches. The batches before a bad row come before its error.
    """

    def __init__(
        self,
        batch_rows: int,
        *,
        content_type: str | None = None,
        options: ReadOptions = NO_OPTIONS,
        limits: TableLimits = DEFAULT_LIMITS,
        columns: Columns | None = None,
        recipient: Recipient = NO_MODEL,
    ) -> None:
        self._batch_rows = batch_rows
        self._context = Context(options, limits, columns, content_type, recipient=recipient)
        self._survey = Survey(self._context)
        self._totals = Totals(self._context, eager=True)
        self._held = b""
        """The start of the body, kept back until the next stage has enough of it to recognise."""
        self._begun = False
        self._inflater: Inflater | None = None
        self._transcoder: Transcoder | None = None
        self._parser: DelimitedParser | NdjsonParser | None = None
        self._waiting: deque[pa.Table] = deque()
        self._n_waiting = 0
        self._waiting_bytes = 0

    @property
    def columns(self) -> Columns | None:
        return self._context.columns

    @columns.setter
    def columns(self, columns: Columns | None) -> None:
        self._context.columns = columns

    @property
    def notices(self) -> list[Notice]:
        """On the file's layout. Some may come only after the last batch."""
        return self._context.notices

    def feed(self, chunk: bytes) -> Iterator[Table]:
        for piece in self._unpacked(chunk, final=False):
            yield from self._batches(self._sifted(piece, final=False))

    def finish(self) -> Iterator[Table]:
        rest = b"".join(self._unpacked(b"", final=True))
        yield from self._batches(self._sifted(rest, final=True))
        if self._n_waiting:
            yield self._take(self._n_waiting)

    def _unpacked(self, chunk: bytes, final: bool) -> Iterator[bytes]:
        if not self._begun:
            self._held += chunk
            if len(self._held) < len(GZIP_MAGIC) and not final:
                return
            chunk, self._held, self._begun = self._held, b"", True
            if chunk.startswith(GZIP_MAGIC):
                self._inflater = Inflater(self._context.limits)
        yield from self._inflater.feed(chunk) if self._inflater else [chunk]
        if final and self._inflater:
            self._inflater.finish()

    def _sifted(self, chunk: bytes, final: bool) -> Iterator[pa.Table]:
        for table in self._parsed(chunk, final):
            yield from self._totals.sift(table)
        if final:
            yield from self._totals.finish()

    def _parsed(self, chunk: bytes, final: bool) -> Iterator[pa.Table]:
        if self._transcoder is None:
            self._held += chunk
            if len(self._held) < HEAD_BYTES and not final:
                return
            chunk, self._held = self._held, b""
            if detect.binary_format(chunk):
                raise Error("unsupported_format", f"The body is a binary table. {_CURE}")
            self._transcoder = Transcoder(chunk, self._context)
        text = self._transcoder.feed(chunk, final)
        if self._parser is None:
            self._held += text
            start = self._held.lstrip()
            if not (final or b"\n" in start or b"\r" in start):
                self._context.limits.check_line(len(self._held))
                return
            text, self._held = self._held, b""
            self._parser = self._parser_for(text)
        yield from self._parser.feed(text)
        if final:
            yield from self._parser.finish()

    def _parser_for(self, head: bytes) -> DelimitedParser | NdjsonParser:
        if detect.text_format(head, self._context) == "delimited":
            self._context.origin = "text"
            return DelimitedParser(self._context, eager=True)
        if detect.is_json_document(head):
            raise Error("unsupported_format", f"The body is one JSON document. {_CURE}")
        return NdjsonParser(self._context)

    def _batches(self, tables: Iterable[pa.Table]) -> Iterator[Table]:
        for table in tables:
            self._waiting.append(table)
            self._n_waiting += table.num_rows
            self._waiting_bytes += table.nbytes
            self._context.limits.check_memory(
                self._waiting_bytes, "One batch", "Commit fewer rows at a time."
            )
            while self._n_waiting >= self._batch_rows:
                yield self._take(self._batch_rows)

    def _take(self, n_rows: int) -> Table:
        self._n_waiting -= n_rows
        self._waiting_bytes = 0
        parts = []
        while n_rows:
            table = self._waiting.popleft()
            if table.num_rows > n_rows:
                self._waiting.appendleft(table.slice(n_rows, table.num_rows - n_rows))
                table = table.slice(0, n_rows)
            parts.append(table)
            n_rows -= table.num_rows
        if parts[0].num_columns and all(part.schema == parts[0].schema for part in parts):
            parts = [pa.concat_tables(parts)]
        return self._survey.typed(parts)
