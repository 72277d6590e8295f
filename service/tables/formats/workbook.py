"""An xlsx workbook: one sheet is exported as CSV, and from there read like any other."""

import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import orjson
import pyarrow as pa

from service.tables.context import Context
from service.tables.formats import sheet_export
from service.tables.formats.delimited import DelimitedParser
from service.tables.formats.detect import unsupported
from service.tables.limits import MB, in_units, too_large
from service.tables.unpack.compression import chunks_of
from vicore.errors import Error, Fault
from vicore.names import listing, quote, suggestion

_CURE = "Clear any stray cells far from the table, or save the sheet as CSV."
_INTERPRETER_BYTES = 64 * MB
_SECONDS = 600
_TOO_LARGE = re.compile(rb"memory allocation of|Cell limit exceeded")


def tables(workbook: Path, context: Context) -> Iterator[pa.Table]:
    """The workbook must be in a scratch folder, since the sheet is written beside it."""
    _check_archive(workbook, context)
    exported = workbook.with_suffix(".csv")
    _export_sheet(workbook, exported, context)
    as_csv = replace(context, options=context.options.model_copy(update={"delimiter": ","}))
    parser = DelimitedParser(as_csv)
    for chunk in chunks_of(exported):
        yield from parser.feed(chunk)
    yield from parser.finish()


def _export_sheet(workbook: Path, destination: Path, context: Context) -> None:
    wanted, memory = context.options.sheet or "", context.limits.memory_bytes
    request = {
        "source": str(workbook),
        "destination": str(destination),
        "sheet": wanted,
        "decimal": context.options.decimal or ".",
        "memory": memory + _INTERPRETER_BYTES,
    }
    command = [sys.executable, "-P", sheet_export.__file__]
    try:
        done = subprocess.run(command, input=orjson.dumps(request), capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise too_large(f"The workbook takes too long to read. {_CURE}") from None
    if done.returncode == sheet_export.OUT_OF_MEMORY or _TOO_LARGE.search(done.stderr):
        raise too_large(f"The sheet needs more than {in_units(memory)} of memory. {_CURE}")
    if done.returncode:
        raise _damaged()
    reply = orjson.loads(done.stdout)
    sheets, chosen = reply["sheets"], reply["chosen"]
    if chosen is None:
        message = f"The workbook has no sheet {quote(wanted)}. {suggestion(wanted, sheets)}"
        raise Error("invalid_data", message, [Fault(message, field="_sheet")])
    if not destination.stat().st_size:
        raise Error("invalid_data", f"The sheet {quote(chosen)} is empty. Choose another with _sheet.")
    if len(sheets) > 1 and not wanted:
        context.note(
            "sheet", f"Of the sheets {listing(sheets)}, {quote(chosen)} was read. Set _sheet for another."
        )


def _check_archive(workbook: Path, context: Context) -> None:
    try:
        with zipfile.ZipFile(workbook) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise unsupported("a zip archive but not an xlsx workbook")
            parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
            size = sum(part.file_size for part in parts)
            context.limits.check_unpacked(workbook.stat().st_size, size)
            context.limits.check_memory(size, "The workbook", _CURE)
            # Reading each part also proves that it is no larger than it claims.
            if sum(_has_error_cells(archive, part) for part in parts):
                context.note(
                    "error_cells", "Cells that show an error, such as #DIV/0!, were read as missing."
                )
    except Error:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise _damaged() from None


def _has_error_cells(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise _damaged()
    with archive.open(part) as file:
        found = sum(b' t="e"' in piece for piece in iter(lambda: file.read(4 * MB), b""))
    return bool(found) and "worksheets/" in part.filename


def _damaged() -> Error:
    return Error("malformed_body", "The workbook is cut short or damaged. Save it and send it again.")
