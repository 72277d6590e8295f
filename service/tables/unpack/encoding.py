"""Text in any encoding, turned into valid UTF-8 piece by piece."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice

from service.tables.context import Context
from service.tables.options import charset_name
from vicore.errors import Error
from vicore.names import quote

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CHARSET = re.compile(r"charset\s*=\s*\"?([\w.:-]+)", re.IGNORECASE)
_HIGH_RUN = re.compile(rb"[\x81-\x9f\xa1-\xff]+")
_UTF8_ACCENT = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x90-\xa6]")
_ACCENTED_WORD = re.compile(r"\w{0,20}[^\x00-\x7f]\w{0,20}")
_CURE = "Save it as UTF-8, or name its encoding, as in _encoding=cp1251."
HEAD_BYTES = 8
"""The first piece must be this long, unless it is the whole text."""


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:HEAD_BYTES:2], head[1:HEAD_BYTES:2]
    if len(odd) >= 2 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) >= 2 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _is_other_script(text: bytes) -> bool:
    """Western words have an accent here and there. In other scripts whole words are high bytes."""
    runs = [len(run[0]) for run in islice(_HIGH_RUN.finditer(text), 1000)]
    return 2 * sum(length for length in runs if length >= 4) > sum(runs)


class Transcoder:
    """With no mark and no option, text is UTF-8, or else what its content type says, or Windows-1252."""

    def __init__(self, head: bytes, context: Context) -> None:
        self._context = context
        marked, given = marked_encoding(head), context.options.encoding
        self._name = marked or given or "utf-8"
        self._decoder = codecs.getincrementaldecoder(self._name)()
        self._may_switch = not (marked or given)
        self._started = False
        if marked and marked != "utf-8":
            context.note("encoding", f"The text was read as {marked[:6].upper()}.")

    def feed(self, chunk: bytes, final: bool = False) -> bytes:
        unfinished = self._decoder.getstate()[0]
        if self._name == "utf-8" and not unfinished and chunk.isascii():
            self._started |= bool(chunk)
            return chunk
        try:
            text = self._decoder.decode(chunk, final)
        except UnicodeDecodeError as error:
            if not (self._may_switch and error.object[: error.start].isascii()):
                raise self._undecodable(error) from None
            return self._switch(unfinished + chunk, final)
        except UnicodeError:
            raise Error("invalid_data", f"The file is not valid {self._name}. {_CURE}") from None
        self._may_switch &= text.isascii()
        if text and not self._started:
            text, self._started = text.lstrip("\ufeff"), True
        return text.encode(errors="replace")

    def feed_all(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        yield from map(self.feed, chunks)
        yield self.feed(b"", final=True)

    def _switch(self, chunk: bytes, final: bool) -> bytes:
        label = _CHARSET.search(self._context.content_type or "")
        declared = charset_name(label[1]) if label else None
        # Browsers and many clients say ISO-8859-1 or UTF-8 whatever the file holds.
        if declared and not declared.startswith(("utf", "ascii", "iso8859-1")):
            self._name = declared
        elif _is_other_script(chunk):
            raise Error("invalid_data", f"The file is neither UTF-8 nor Western European text. {_CURE}")
        elif _UTF8_ACCENT.search(chunk):
            raise Error("invalid_data", f"The file mixes UTF-8 with another encoding. {_CURE}")
        else:
            self._name = "cp1252"
        self._decoder = codecs.getincrementaldecoder(self._name)()
        self._may_switch = False
        text = self.feed(chunk, final)
        word = _ACCENTED_WORD.search(text.decode())
        self._context.note(
            "encoding",
            f"The file is not UTF-8 and was read as {self._name}, giving {quote(word[0] if word else '')}. "
            "If that is wrong, name the encoding, as in _encoding=cp1250.",
        )
        return text

    def _undecodable(self, error: UnicodeDecodeError) -> Error:
        if error.reason in ("unexpected end of data", "truncated data"):
            return Error("malformed_body", "The file is cut short inside a character. Send it again.")
        before = error.object[max(0, error.start - 40) : error.start].decode(self._name, "ignore")
        return Error("invalid_data", f"The file is not valid {self._name} after {quote(before)}. {_CURE}")
