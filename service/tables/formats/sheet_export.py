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
from itertools import islice
from pathlib import Path
from typing import Any

OUT_OF_MEMORY = 3
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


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
    return max(sheets, key=lambda sheet: sheet.height * sheet.width)


def _export(source: str, destination: str, sheet: str, decimal: str, memory: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    if sys.platform == "linux":
        import resource

        for limit, cap in ((resource.RLIMIT_DATA, memory), (resource.RLIMIT_CORE, 0)):
            hard = resource.getrlimit(limit)[1]
            resource.setrlimit(limit, (cap if hard == resource.RLIM_INFINITY else min(cap, hard), hard))
    with Path(source).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    chosen = _choose(book, sheet)
    with Path(destination).open("w", encoding="utf-8", newline="") as output:
        if chosen and chosen.height:
            csv.writer(output).writerows([_cell_text(c, decimal) for c in row] for row in chosen.iter_rows())
    return {"sheets": book.sheet_names, "chosen": chosen and chosen.name}


if __name__ == "__main__":
    try:
        json.dump(_export(**json.load(sys.stdin)), sys.stdout)
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)
