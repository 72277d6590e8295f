"""A program that writes one sheet of a workbook as CSV. Its request and its reply are JSON.

It runs in a process of its own under a memory cap. The workbook library lays a sheet out in full, so
two far-apart cells in a tiny file can ask it for gigabytes, and it aborts when they are refused.
It imports nothing of the project, so that it starts in a few hundredths of a second.
"""

import csv
import datetime
import json
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any
from xml.parsers import expat

OUT_OF_MEMORY = 3
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_WITH_POINT = re.compile(r"\W*\d[\d,]*\.(?:\d\d?|\d{4,})\W*")

#: The first and last row and column, from 0.
Range = tuple[tuple[int, int], tuple[int, int]]


def number_text(value: float, decimal: str = ".") -> str:
    """A number as text that can be read in only one way: 1.234 gains a zero."""
    if value != value:
        return ""
    text = str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    return (text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text).replace(".", decimal)


def _cell_text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return number_text(cell, decimal)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _open(source: str) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(CalamineError), Path(source).open("rb") as file:
        return CalamineWorkbook.from_filelike(file)
    # The library names the cause, such as a password or too many cells, only if a suffix tells it the format.
    is_ods = zipfile.is_zipfile(source) and zipfile.Path(source, "content.xml").exists()
    with tempfile.TemporaryDirectory() as folder:
        (link := Path(folder, "book.ods" if is_ods else "book.xlsx")).symlink_to(Path(source).absolute())
        return CalamineWorkbook.from_path(link)


def _holds_data(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(), 200) if sheet.height > 2 and sheet.width > 1 else ()
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) >= 2


def _choose(book: Any, wanted: str) -> Any:
    """The sheet asked for; else the first that holds a table of numbers; else the largest."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    names = book.sheet_names
    if wanted:
        found = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        found += [name for number, name in enumerate(names, 1) if str(number) == wanted]
        return book.get_sheet_by_name(found[0]) if found else None
    shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
    sheets = []
    for about in book.sheets_metadata:
        if (about.typ, about.visible) == shown:
            sheets.append(book.get_sheet_by_name(about.name))
            if _holds_data(sheets[-1]):
                return sheets[-1]
    return max(sheets, key=lambda sheet: sheet.height * sheet.width, default=None)


def _merged_in_ods(source: str, sheet: str) -> list[Range]:
    """The workbook library gives merged cells only for Excel's formats."""
    ranges: list[Range] = []
    inside, row, next_row, column = False, 0, 0, 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal inside, row, next_row, column

        def count(what: str) -> int:
            return int(given.get(f"table:number-{what}", 1))

        if tag == "table:table":
            inside, next_row = given.get("table:name") == sheet, 0
        elif inside and tag == "table:table-row":
            row, next_row, column = next_row, next_row + count("rows-repeated"), 0
        elif inside and tag in ("table:table-cell", "table:covered-table-cell"):
            end = row + count("rows-spanned") - 1, column + count("columns-spanned") - 1
            if end != (row, column):
                ranges.append(((row, column), end))
            column += count("columns-repeated")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with zipfile.ZipFile(source) as archive, archive.open("content.xml") as content:
        parser.ParseFile(content)
    return ranges


def _unmerged(sheet: Any, ranges: list[Range], facts: dict[str, Any]) -> Iterator[list[Any]]:
    """The rows, with a merged cell's value wherever it stands for data.

    It goes down into rows that hold something of their own, and across only beside numbers: elsewhere it is
    a title, or a name over several names.
    """
    waiting, left = sorted(ranges, reverse=True), sheet.start[1]
    active: list[tuple[int, range, Any]] = []
    for number, cells in enumerate(sheet.iter_rows()):
        while waiting and waiting[-1][0][0] <= number:
            (_, first), (last_row, last) = waiting.pop()
            if 0 <= first - left < len(cells) and first <= last and cells[first - left] != "":
                active.append(
                    (last_row, range(first - left, min(last + 1 - left, len(cells))), cells[first - left])
                )
        if (active := [merge for merge in active if merge[0] >= number]) and any(
            cell != "" for cell in cells
        ):
            covered = {at for _, places, _ in active for at in places}
            is_data = any(isinstance(c, int | float) and at not in covered for at, c in enumerate(cells))
            for _, places, value in active:
                for at in places if is_data else places[:1]:
                    facts["merged"] |= is_data and cells[at] != value
                    cells[at] = value
        yield cells


def export(source: str, destination: str, sheet: str, decimal: str, memory: int, most: int) -> dict[str, Any]:
    """Stops once it has written more than `most` characters."""
    if sys.platform == "linux":
        import resource

        for limit, cap in ((resource.RLIMIT_DATA, memory), (resource.RLIMIT_CORE, 0)):
            hard = resource.getrlimit(limit)[1]
            resource.setrlimit(limit, (cap if hard == resource.RLIM_INFINITY else min(cap, hard), hard))
    book = _open(source)
    chosen = _choose(book, sheet)
    facts = {"sheets": book.sheet_names, "chosen": chosen and chosen.name, "merged": False, "points": False}
    with Path(destination).open("w", encoding="utf-8", newline="") as output:
        if not (chosen and chosen.height):
            return facts
        writer, ranges = csv.writer(output), chosen.merged_cell_ranges
        for cells in _unmerged(
            chosen, _merged_in_ods(source, chosen.name) if ranges is None else ranges, facts
        ):
            # Only text shows how the author writes decimals.
            facts["points"] = facts["points"] or any(type(c) is str and _is_pointed(c) for c in cells)
            most -= writer.writerow([_cell_text(cell, decimal) for cell in cells])
            if most < 0:
                break
    return facts


def _is_pointed(text: str) -> bool:
    return len(text) < 40 and _WITH_POINT.fullmatch(text) is not None


if __name__ == "__main__":
    try:
        json.dump(export(**json.load(sys.stdin)), sys.stdout)
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)
