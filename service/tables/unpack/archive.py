"""Zip archives: a workbook's parts, or one table, unpacked under the same limits as gzip."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from service.tables.context import Context
from service.tables.limits import BLOCK_BYTES
from service.tables.unpack.compression import Source
from vicore.errors import Error
from vicore.names import listing, quote

_CLUTTER = ("thumbs.db", "desktop.ini")
_NOTES = ("readme", "read_me", "license", "licence", "notes", "codebook")
_DOCUMENTS = (".md", ".pdf", ".doc", ".docx", ".rtf", ".html", ".xml", ".rels", ".png", ".jpg")


@contextmanager
def opened(source: Source) -> Iterator[zipfile.ZipFile]:
    with _as_refusal():
        archive = zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source))
    with archive:
        yield archive


def only_table(archive: zipfile.ZipFile, context: Context) -> zipfile.ZipInfo:
    """The one file that is neither what a system adds, such as __MACOSX, nor a document about the table."""
    paths = {member: PurePosixPath(member.filename.lower()) for member in archive.infolist()}
    files = [
        member
        for member, path in paths.items()
        if not (member.filename.endswith("/") or "__macosx" in path.parts or path.name in _CLUTTER)
        and not path.name.startswith((".", "~$"))
    ]
    tables = [m for m in files if paths[m].suffix not in _DOCUMENTS]
    tables = [m for m in tables if not paths[m].name.startswith(_NOTES)] or tables
    if len(tables) != 1:
        held = listing((member.filename for member in tables or files), 5) or "no file"
        raise Error("unsupported_format", f"The zip archive holds {held}. Send one that holds one table.")
    if len(files) > 1:
        context.note("zip_member", f"Of the files in the zip archive, {quote(tables[0].filename)} was read.")
    return tables[0]


def chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, context: Context) -> Iterator[bytes]:
    """No more is unpacked than the member claims to hold, so its claim can be checked first."""
    context.limits.check_unpacked(context.sent_bytes, member.file_size)
    if member.flag_bits & 1:
        raise Error("unsupported_format", "The zip archive has a password. Send it without one.")
    # Python unpacks the other methods without any bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Error(
            "unsupported_format", "The zip archive is not compressed with Deflate. Use that, or gzip."
        )
    with _as_refusal(), archive.open(member) as file:
        yield from iter(lambda: file.read(BLOCK_BYTES), b"")


@contextmanager
def _as_refusal() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        message = "The workbook or zip archive is cut short or damaged. Save it and send it again."
        raise Error("malformed_body", message) from None
