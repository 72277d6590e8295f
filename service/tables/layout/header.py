"""Where the table stands in delimited text: its delimiter, its header, and what lies above."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise

from service.tables.columns import PADDING
from service.tables.context import Context
from service.tables.limits import MB
from service.tables.options import MARK_NAMES, ReadOptions
from vicore.names import quote

# The line limit is the guard; the module's own default would refuse a long comment in a cell.
csv.field_size_limit(2**31 - 1)

SAMPLE_LINES = 60
# On a tie the earlier wins: commas turn up inside cells far more often than the others do.
_DELIMITERS = "\t;|,"
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n|\r|\n)")
_SEP_LINE = re.compile(r'"?sep=(?=[\x01-\x7f])([^\w\r\n"])"?[,;\t ]*\s*', re.IGNORECASE)
_VALUE = re.compile(r"[-+−(]?[.,]?\d[\d.,:/ eETZ+)-]*|NA|N/A|NaN|null|true|false", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str]
    titles: list[str]
    """The lines above the header that are not blank."""
    start: int
    """The offset of the first byte after the header."""
    sample_rows: int
    score: int


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    last_line: int
    after_gap: bool
    filled: int
    values: int
    """How many cells look like data rather than names."""


def find_layout(head: bytes, options: ReadOptions) -> Layout | None:
    """The likeliest layout of the complete lines in `head`, or None if they hold no header."""
    lines = _sample(head, options.skip_rows or 0)
    delimiter, first = options.delimiter, 0
    if lines and (declared := _SEP_LINE.fullmatch(lines[0])):
        delimiter, first = delimiter or declared[1], 1
    first = max(first, options.skip_rows or 0)
    pinned = options.skip_rows is not None
    if delimiter:
        return _layout(lines, first, delimiter, pinned)
    text = "".join(lines[first:])
    layouts = [_layout(lines, first, mark, pinned) for mark in _DELIMITERS if mark in text]
    if split := [layout for layout in layouts if layout and len(layout.header) > 1]:
        return max(split, key=lambda layout: layout.score)
    # Spaces split only where every row agrees, as in R's write.table. Two parts may be a date and a time.
    spaced = _layout(lines, first, " ", pinned=True)
    if spaced and len(spaced.header) > 2 and spaced.score == spaced.sample_rows > 1:
        return spaced
    # One column. A comma in it can only be a decimal mark, so it must not split the cells.
    return _layout(lines, first, ";" if ";" in text else "\t", pinned)


def note_layout(layout: Layout, context: Context) -> None:
    if context.origin == "text" and layout.delimiter == ";":
        context.origin = "semicolons"
    if layout.delimiter != "," and len(layout.header) > 1 and not context.options.delimiter:
        name = MARK_NAMES.get(layout.delimiter, quote(layout.delimiter))
        context.note("delimiter", f"Cells were split at each {name}. Set _delimiter to change that.")
    if layout.titles:
        context.note(
            "title_skipped",
            f"The text above the header was skipped, from {quote(layout.titles[0])} on. "
            "Set _skip_rows to say where the header is.",
        )


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def _sample(head: bytes, skipped: int) -> list[str]:
    end = max(head.rfind(b"\n"), head.rfind(b"\r")) + 1
    lines, wanted = [], skipped + SAMPLE_LINES
    for match in islice(_LINE.finditer(head, 0, end), 10_000):
        lines.append(match[0].decode())
        wanted -= len(lines) <= skipped or bool(match[0].strip(b' \t\r\n,;"'))
        if not wanted or (match.end() > MB and len(lines) > skipped + 3):
            break
    return lines


def _layout(lines: list[str], first: int, delimiter: str, pinned: bool) -> Layout | None:
    rows = _rows(lines, first, delimiter)
    if not rows:
        return None
    at = 0 if pinned else _header_index(rows)
    header, body = rows[at], rows[at + 1 :]
    names = header.cells
    # R's write.table numbers the rows and gives that column no cell in the header.
    numbered = all(len(r.cells) == len(names) + 1 and r.cells[0] == str(i) for i, r in enumerate(body, 1))
    # Without R's quotes, a row such as 1,2,5 is as likely to have been split at a decimal comma.
    bare = delimiter == "," and not lines[header.last_line - 1].startswith('"')
    unclear = bare and all(any(a.isdigit() and b.isdigit() for a, b in pairwise(r.cells[1:])) for r in body)
    if numbered and not unclear and len(body) > 2 and len(names) > 1 and any(row.cells[-1] for row in body):
        names = ["", *names]
    fitting = sum(len(row.cells) == len(names) or row.filled == header.filled for row in body)
    return Layout(
        delimiter,
        names,
        titles=[" ".join(filter(None, row.cells)) for row in rows[:at]],
        start=sum(len(line.encode()) for line in lines[: header.last_line]),
        sample_rows=len(body),
        score=fitting - (len(body) - fitting) - bool(header.values),
    )


def _rows(lines: list[str], first: int, delimiter: str) -> list[_Row]:
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows: list[_Row] = []
    gap = False
    for record in reader:
        cells = [cell.strip(PADDING) for cell in record]
        if filled := [cell for cell in cells if cell]:
            rows.append(_Row(cells, first + reader.line_num, gap, len(filled), sum(map(is_value, filled))))
        gap = not filled
    return rows


def _header_index(rows: list[_Row]) -> int:
    """The first row, unless a later one is plainly the header and those above it are titles."""
    widths = Counter(row.filled for row in rows[1:])
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    best = 0
    for at, row in enumerate(rows[1:], 1):
        if row.values and row.filled >= max(usual, 3):
            break
        if not row.values and row.filled >= usual - 1 and _outranks(row, rows[best], rows[at + 1 :], usual):
            best = at
    if best:
        return best
    # Names may be numbers, such as years. Then only lines of a single cell are taken for titles.
    at = next((at for at, row in enumerate(rows) if row.filled > 1 or not row.cells[0]), 0)
    row = rows[at]
    return at if row.values < row.filled and row.filled >= usual > 2 and at + 1 < len(rows) else 0


def _outranks(row: _Row, earlier: _Row, below: list[_Row], usual: int) -> bool:
    data_follows = bool(below and below[0].values)
    if earlier.filled == 1 and earlier.cells[0]:
        # A header of one cell over rows of one cell is a table of one column.
        return usual > 1 and (row.filled > 1 or not row.cells[0])
    if row.filled > earlier.filled:
        return data_follows
    # Export details such as "Exported by,Ann" are as wide as a table of two columns.
    set_apart = earlier.cells[0].startswith("#") or (row.after_gap and earlier.filled <= 2)
    return data_follows and row.filled == earlier.filled and set_apart and row.filled > 1
