"""Which format a file is in. Its first bytes decide; its content type and name only break ties."""

import re
from typing import Literal

from service.tables.context import Context
from vicore.errors import Error

_ACCEPTED = "Send JSON, CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip."
_BINARY = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
}
_FOREIGN = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh91AY": "compressed with bzip2",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"SQLite format 3": "a SQLite database",
    b"\x1f\x8b": "gzipped too many times",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|[a-z][\w:-]*(?:\s[^<>]*)?/?>\s*(?:<|$|[^<>,;\t]*</))", re.I)
_JSON_LIST = re.compile(rb"\s*\[\s*(?:[\[{\"]|\]\s*$|$|-?\d[\d.]*\s*(?:,|\]\s*$))")
_OBJECT = re.compile(rb"\s*\{")
_OBJECT_LINES = re.compile(rb"\s*\{[^\r\n]*\}[ \t]*[\r\n]\s*[^\s,\]}]")
_DOCUMENT = re.compile(rb'\s*(?:\[|\{\s*[\r\n]|\{\s*"(?:data|columns|schema)"\s*:\s*[\[{])')
_JSON_BELOW = re.compile(rb'(?:[^\r\n"]*[\r\n]++){1,5}?[ \t]*(?:\[\s*\{\s*"|\{[ \t]*[\r\n]\s*")')
_TWO_LINES = re.compile(rb"[^\r\n][\r\n]")


def unsupported(what: str) -> Error:
    return Error("unsupported_format", f"The body is {what}. {_ACCEPTED}")


def empty_body() -> Error:
    return Error("malformed_body", f"The body is empty. {_ACCEPTED}")


def text_above_json() -> Error:
    return Error("malformed_body", "The JSON has other text above it. Remove that text.")


def binary_format(head: bytes) -> str | None:
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise unsupported(what)
    if head.startswith(b"PAR1") and b"\0" in head[:64]:
        return "parquet"
    if head.startswith(b"PARE") and b"\0" in head[:8]:
        raise unsupported("encrypted Parquet")
    return next((name for magic, name in _BINARY.items() if head.startswith(magic)), None)


def looks_binary(head: bytes) -> bool:
    """A NUL or two may pad an exported cell, but text is not full of control characters."""
    sample = head[:2048]
    return len(_CONTROLS.findall(sample)) > max(2, len(sample) // 25) or b"\0" in sample[:1]


def text_format(head: bytes, context: Context) -> Literal["json", "ndjson", "delimited"]:
    """The format of UTF-8 text, from a head that holds its first line and the start of the next."""
    if not head or head.isspace():
        raise empty_body()
    if looks_binary(head):
        raise unsupported("binary data in an unknown format")
    if _MARKUP.match(head[:2048]):
        raise unsupported("XML or HTML")
    if _OBJECT.match(head):
        return "ndjson" if _OBJECT_LINES.match(head) else "json"
    if _JSON_LIST.match(head):
        return "json"
    if _JSON_BELOW.match(head[:2048]):
        raise text_above_json()
    if not _TWO_LINES.search(head):
        if context.claims("json"):
            return "json"
        if context.claims("parquet", "arrow", "sheet", "xlsx", "gzip", "pdf", "xml", "image/"):
            raise unsupported("not a table, and not what its content type or name says")
    return "delimited"


def is_json_document(head: bytes) -> bool:
    """Whether JSON text starts as a whole table does, and not as a line of NDJSON."""
    return bool(_DOCUMENT.match(head))
