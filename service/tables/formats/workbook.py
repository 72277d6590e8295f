"""A workbook in xlsx, xls or ods: one sheet is exported as CSV, and from there read like any other."""

import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import orjson
import pyarrow as pa

from service.tables.context import Context
from service.tables.formats import sheet_export
from service.tables.formats.delimited import DelimitedParser
from service.tables.formats.detect import unsupported
from service.tables.limits import MB, in_units, too_large
from service.tables.unpack import archive
from service.tables.unpack.compression import Source, chunks_of, on_disk
from vicore.errors import Error, Fault
from vicore.names import listing, quote, suggestion

_CURE = "Clear any stray cells far from the table, or save the sheet as CSV."
_INTERPRETER_BYTES = 64 * MB
_SECONDS = 600
_TOO_LARGE = re.compile(rb"memory allocation of|Cell limit exceeded")


def is_workbook(zipped: zipfile.ZipFile, context: Context) -> bool:
    """Also checks a workbook's parts against the limits."""
    names = set(zipped.namelist())
    if "xl/workbook.bin" in names:
        raise unsupported("a binary xlsb workbook")
    if not ("xl/workbook.xml" in names or {"mimetype", "content.xml"} <= names):
        return False
    parts = [part for part in zipped.infolist() if part.filename.lower().endswith((".xml", ".rels"))]
    size = sum(part.file_size for part in parts)
    context.limits.check_unpacked(context.sent_bytes, size)
    context.limits.check_memory(size, "The workbook", _CURE)
    for part in parts:
        # Reading each part also proves that it is no larger than it claims.
        pieces = archive.chunks(zipped, part, context)
        found = sum(b' t="e"' in piece or b'value-type="error"' in piece for piece in pieces)
        if found and ("worksheets/" in part.filename or part.filename == "content.xml"):
            context.note("error_cells", "Cells that show an error, such as #DIV/0!, were read as missing.")
    return True


def tables(workbook: Source, context: Context) -> Iterator[pa.Table]:
    with ExitStack() as stack:
        if isinstance(workbook, bytes):
            workbook = stack.enter_context(on_disk([workbook], context.limits))
        exported = stack.enter_context(on_disk([], context.limits))
        _export_sheet(workbook, exported, context)
        parser = DelimitedParser(context, delimiter=",")
        for chunk in chunks_of(exported):
            yield from parser.feed(chunk)
        yield from parser.finish()


def run_export(request: dict[str, Any]) -> subprocess.CompletedProcess[bytes]:
    command = [sys.executable, "-P", sheet_export.__file__]
    try:
        return subprocess.run(command, input=orjson.dumps(request), capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise too_large(f"The workbook takes too long to read. {_CURE}") from None


def _export_sheet(workbook: Path, destination: Path, context: Context) -> None:
    wanted, limits = context.options.sheet or "", context.limits
    done = run_export(
        {
            "source": str(workbook),
            "destination": str(destination),
            "sheet": wanted,
            "decimal": context.options.decimal or ".",
            "memory": limits.memory_bytes + _INTERPRETER_BYTES,
            "most": min(limits.most_unpacked(context.sent_bytes), limits.spool_bytes),
        }
    )
    if done.returncode == sheet_export.OUT_OF_MEMORY or _TOO_LARGE.search(done.stderr):
        raise too_large(f"The sheet needs more than {in_units(limits.memory_bytes)} of memory. {_CURE}")
    if b"PasswordError" in done.stderr:
        raise unsupported("a workbook with a password")
    if done.returncode:
        message = (
            "The workbook is cut short or damaged, or is another kind of document. Save it and send it again."
        )
        raise Error("malformed_body", message)
    reply = orjson.loads(done.stdout)
    sheets, chosen = reply["sheets"], reply["chosen"]
    if chosen is None:
        message = f"The workbook has no sheet {quote(wanted or 'to show')}. {suggestion(wanted, sheets)}"
        raise Error("invalid_data", message, [Fault(message, field="_sheet")])
    # A cell may stand for any number of copies of a long text.
    limits.check_unpacked(context.sent_bytes, size := destination.stat().st_size)
    if size > limits.spool_bytes:
        raise too_large(
            f"The sheet takes more than the {in_units(limits.spool_bytes)} that uploads may. Send CSV."
        )
    if not size:
        raise Error("invalid_data", f"The sheet {quote(chosen)} is empty. Choose another with _sheet.")
    if len(sheets) > 1 and not wanted:
        context.note(
            "sheet", f"Of the sheets {listing(sheets)}, {quote(chosen)} was read. Set _sheet for another."
        )
    if reply["merged"]:
        context.note("merged_cells", "A merged cell gave its value to each row that it covers.")
    context.origin = "text" if reply["points"] else "sheet"
