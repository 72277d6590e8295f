"""The first lines of delimited text, and whether one of them holds names or values."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from service.tables.columns import PADDING
from service.tables.layout.spaces import Splitter
from service.tables.limits import MB

# The line limit is the guard; the module's own default would refuse a long comment in a cell.
csv.field_size_limit(2**31 - 1)

SAMPLE_LINES = 60
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n|\r|\n)")
_VALUE = re.compile(r"[-+−(]?[.,]?\d[\d.,:/ eETZ+)-]*|NA|N/A|NaN|null|true|false", re.IGNORECASE)
_NUMBER = re.compile(r"[$€£¥]?([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d{1,2})?) ?[%€]?")
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d")
_GAPS = frozenset({"", "na", "n/a", "nan", "null", "none", "<na>", "inf", "-inf", "?", "-", "."})
#: Enough columns to tell names from values by.
_COLUMNS = 200


@dataclass(frozen=True)
class Row:
    cells: list[str]
    text: str
    first_line: int
    last_line: int
    after_gap: bool
    filled: int

    @cached_property
    def values(self) -> int:
        """How many cells look like data rather than names."""
        return sum(map(is_value, self.cells))

    @property
    def is_quoted(self) -> bool:
        return self.text.lstrip().startswith('"')


def sample(head: bytes, skipped: int) -> list[str]:
    end = max(head.rfind(b"\n"), head.rfind(b"\r")) + 1
    lines, wanted = [], skipped + SAMPLE_LINES
    for match in islice(_LINE.finditer(head, 0, end), 10_000):
        lines.append(match[0].decode())
        wanted -= len(lines) <= skipped or bool(match[0].strip(b' \t\r\n,;"'))
        if not wanted or (match.end() > MB and len(lines) > skipped + 3):
            break
    return lines


def rows_of(lines: list[str], first: int, delimiter: str, split: Splitter | None) -> list[Row]:
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows: list[Row] = []
    gap, start = False, first
    for number, record in enumerate(map(split, lines[first:]) if split else reader, 1):
        end = first + (number if split else reader.line_num)
        cells = [cell.strip(PADDING) for cell in record]
        if filled := len(cells) - cells.count(""):
            rows.append(Row(cells, lines[start], start, end, gap, filled))
        gap, start = not filled, end
    return rows


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def number(cell: str) -> float | None:
    """Roughly: a last comma is taken for the decimal mark unless three digits follow it."""
    if not (found := _NUMBER.fullmatch(cell.replace("−", "-"))):
        return None
    text = found[1]
    text = (
        text.replace(".", "").replace(",", ".")
        if re.search(r",(?!\d{3}\b)\d*$", text)
        else text.replace(",", "")
    )
    try:
        return float(text)
    except ValueError:
        return None


def columns_of(body: Sequence[Row]) -> list[list[str]]:
    """The cells that are not missing, by column."""
    width = min(_COLUMNS, max((len(row.cells) for row in body), default=0))
    cells = ((row.cells[at] for row in body if at < len(row.cells)) for at in range(width))
    return [[cell for cell in column if cell.lower() not in _GAPS] for column in cells]


def is_run(numbers: Sequence[float]) -> bool:
    """Whether these are names by custom: years, the 0, 1, 2 of pandas, or a long count such as months."""
    steps = {b - a for a, b in pairwise(numbers)}
    if not steps or not all(value.is_integer() for value in numbers):
        return False
    if all(1800 <= value <= 2200 for value in numbers):
        return min(steps) > 0 or max(steps) < 0
    return steps == {1} and (numbers[0] == 0 or len(numbers) > 4)


def holds_values(row: Row, body: Sequence[Row]) -> bool | None:
    """Whether a row is data, as the rows under it are. None if it is taken for names with some doubt."""
    if not row.values and all(number(cell) is None for cell in row.cells[:_COLUMNS]):
        return False
    tops, plausible, akin, numeric = [], 0, False, False
    for top, column in zip(row.cells, columns_of(body), strict=False):
        numbers = [value for value in map(number, column) if value is not None]
        if 2 * len(numbers) <= len(column):
            akin |= top in column or bool(column and _DATE.match(top) and _DATE.match(column[0]))
            continue
        numeric = True
        if (value := number(top)) is not None:
            low, high = min(numbers), max(numbers)
            reach = max(3 * (high - low), max(-low, high) / len(numbers)) or 10
            tops.append(value)
            plausible += low - reach <= value <= high + reach
        elif top.lower() not in _GAPS:
            return False
    if not numeric:
        return row.values == row.filled and (akin or any("." in cell for cell in row.cells))
    quoted = f'"{row.cells[-1]}"' in row.text and number(row.cells[-1]) is not None
    if not tops or (quoted and f'"{body[0].cells[-1]}"' not in body[0].text):
        return False
    # A cross table has nothing over its row names.
    corner = not row.cells[0] and all(each.cells[0] for each in body) and tops == sorted(set(tops))
    if not akin and (corner or is_run(tops)):
        # 0,1 is what pandas calls two columns, and also how many tables begin.
        return None if len(tops) == plausible == 2 and not corner else False
    return True if akin or 2 * plausible >= len(tops) else None
