"""Where the table stands in delimited text: its delimiter, its header, and what lies above."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from service.tables.columns import match_columns, tidy
from service.tables.context import Context
from service.tables.layout import labels, spaces
from service.tables.layout.lines import (
    Row,
    columns_of,
    holds_values,
    is_run,
    number,
    rows_of,
    sample,
)
from service.tables.options import MARK_NAMES
from vicore.errors import Error
from vicore.names import listing, quote

# On a tie the earlier wins: commas turn up inside cells far more often than the others do.
_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=(?=[\x01-\x7f])([^\w\r\n"])"?[,;\t ]*\s*', re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"-?\d+,\d+|-?\d{1,3},\d{3}\.\d\d")
NO_HEADER = "Add a header that names the columns, or set _header=false to call them x0, x1 and so on."


@dataclass(frozen=True)
class Layout:
    delimiter: str
    split: spaces.Splitter | None
    """For lines that no one character splits."""
    header: list[str]
    top: Row
    """The header's row, or the first row of a table that has none."""
    body: list[Row]
    titles: list[str]
    """The lines above the header that are not blank."""
    first_line: int
    second_table: Row | None
    commented: bool
    """Whether the names stood in a comment, so that there may be comments among the rows."""
    start: int = 0
    """The offset of the first byte after the header."""

    @property
    def score(self) -> int:
        fitting = sum(len(r.cells) == len(self.header) or r.filled == self.top.filled for r in self.body)
        return 2 * fitting - len(self.body) - bool(self.top.values)

    @property
    def is_regular(self) -> bool:
        return all(len(row.cells) == len(self.header) for row in self.body)


def find_layout(head: bytes, context: Context, delimiter: str | None) -> Layout | None:
    """The likeliest layout of the complete lines in `head`, or None if they hold no header."""
    skipped = context.options.skip_rows
    lines, first = sample(head, skipped or 0), 0
    sizes = [len(line.encode()) for line in lines]
    if lines and (declared := _SEP_LINE.fullmatch(lines[0])):
        delimiter, first = delimiter or declared[1], 1
    first = max(first, skipped or 0)
    past, named = _past_comments(lines, first, context)
    layout = _Search(lines, past, skipped is not None or past > first or named, named, context).best(
        delimiter
    )
    if layout is None:
        return None
    titles = [line.strip() for line in lines[first:past] if line.strip()] + layout.titles
    return replace(layout, titles=titles, start=sum(sizes[: layout.first_line]))


def check_layout(layout: Layout, context: Context) -> None:
    """Refuses a table whose header cannot be trusted, and notes what was inferred of any other."""
    if second := layout.second_table:
        raise Error(
            "invalid_data",
            f"A second table begins at {quote(second.text.strip())}. Send one table at a time, "
            f"or set _skip_rows={second.first_line} to read the second.",
        )
    if context.options.header is None and not _are_known(layout.header, context):
        shown, verdict = listing(layout.header, 5), holds_values(layout.top, layout.body)
        if verdict:
            cure = "If they are its names after all, set _header=true."
            raise Error("invalid_data", f"The first row holds values: {shown}. {NO_HEADER} {cure}")
        if verdict is None:
            message = f"The first row, {shown}, was taken for names. Set _header=false if it is data."
            context.note("numeric_header", message)
    if context.origin == "text" and layout.delimiter == ";":
        context.origin = "semicolons"
    if layout.delimiter != "," and len(layout.header) > 1 and not context.options.delimiter:
        name = "run of spaces" if layout.split else MARK_NAMES.get(layout.delimiter, quote(layout.delimiter))
        context.note("delimiter", f"Cells were split at each {name}. Set _delimiter to change that.")
    if layout.titles:
        context.note(
            "title_skipped",
            f"The text above the header was skipped, from {quote(layout.titles[0])} on. "
            "Set _skip_rows to say where the header is.",
        )


def _are_known(names: list[str], context: Context) -> bool:
    return bool(context.columns and match_columns(context.columns, dict.fromkeys(map(tidy, names))))


def _past_comments(lines: list[str], first: int, context: Context) -> tuple[int, bool]:
    """Where comments stand right above numbers, as NumPy writes them, the last one may hold the names.

    Gives the line to start from, and whether that line was rewritten as a header.
    """
    end = first + len(list(takewhile(lambda line: line.startswith("# "), lines[first:])))
    if end == first or end >= len(lines) or context.options.header is False:
        return first, False
    comment, below = lines[end - 1][2:].strip(), lines[end].strip()
    mark = next((mark for mark in _DELIMITERS if mark in below), " ")
    cells, names = (spaces.by_words(text) if mark == " " else text.split(mark) for text in (below, comment))
    numbers = [value for cell in cells if (value := number(cell.strip().replace("nan", "0"))) is not None]
    if not numbers or (mark != " " and len(numbers) < len(cells)):
        return first, False
    if len(names) != len(cells) and not is_run(numbers):
        names = re.split(r"[,;\s]+", comment)
    if len(names) != len(cells) or (len(numbers) < len(cells) and is_run(numbers)):
        return end, False
    # In "# of visits" the sign is a word.
    if (" " in names[0] and "e" not in below) or _are_known([f"# {names[0]}"], context):
        return first, False
    lines[end - 1] = mark.join(name.rstrip(",") for name in names) + "\n"
    return end - 1, True


@dataclass(frozen=True)
class _Search:
    lines: list[str]
    first: int
    pinned: bool
    """Whether the header is known to be the first row."""
    named: bool
    context: Context

    def best(self, delimiter: str | None) -> Layout | None:
        if delimiter:
            spaced = next(self._spaced(self.first), None) if delimiter == " " else None
            return spaced or self._layout(delimiter)
        text = "".join(self.lines[self.first :])
        layouts = (self._layout(mark) for mark in _DELIMITERS if mark in text)
        split = [layout for layout in layouts if layout and len(layout.header) > 1]
        best = max(split, key=lambda layout: (layout.score, not layout.titles), default=None)
        if best and best.is_regular and not best.titles:
            return best
        # Spaces split only where every row agrees. The other marks may then be inside cells.
        gaps = (at + 1 for at, line in enumerate(self.lines) if at >= self.first and not line.strip())
        for start in [self.first, *([] if best or self.pinned else [*gaps][:3])]:
            for layout in self._spaced(start):
                if self._is_convincing(layout, best):
                    above = [line.strip() for line in self.lines[self.first : start] if line.strip()]
                    return replace(layout, titles=above + layout.titles)
        # One column. A comma in it can only be a decimal mark, so it must not split the cells.
        return best or self._layout(";" if ";" in text else "\t")

    def _spaced(self, start: int) -> Iterator[Layout]:
        """The ways to split at spaces that give every row the header's cells, the likeliest first."""
        own = replace(self, first=start, pinned=True)
        lines = [line for line in self.lines[start:] if line.strip() and not spaces.is_rule(line)]
        if not any(" " in line for line in lines):
            return
        single = own._layout(" ")
        if single and single.is_regular and all(single.header[1:-1]) and any(single.header[:2]):
            yield single
        words = own._layout(" ", spaces.by_words)
        if words and not (words.is_regular and len(words.header) > 1):
            words = None
        if words and (words.header[0] or words.top.is_quoted):
            yield words
        aligned = own._layout(" ", split) if (split := spaces.by_position(lines)) else None
        # Unquoted row names are only a guess, which the columns' positions outrank.
        yield from (layout for layout in (aligned, words) if layout and layout.is_regular)

    def _is_convincing(self, layout: Layout, rival: Layout | None) -> bool:
        names = [name for name in layout.header if name]
        if len(layout.header) < 2 or not layout.body or _are_known([layout.top.text], self.context):
            return False
        quoted = all(f'"{name}"' in layout.top.text for name in names)
        if self.named or (quoted and layout.top.text.count('"') >= 2 * len(names)):
            return True
        if rival and any(rival.delimiter in name for name in names):
            return False
        if not (rival or layout.split) and len(names) > 2 and layout.score == len(layout.body) > 1:
            return True
        if layout.split and not rival and all("  " in row.text.strip() for row in (layout.top, *layout.body)):
            return len(names) > 1
        columns = columns_of(layout.body)[not layout.header[0] :]
        numeric = [bool(cells) and None not in map(number, cells) for cells in columns]
        # Two parts may be a figure and its unit.
        has_unit = (
            len(columns) == 2
            and len(layout.body) > 1
            and any(
                len(set(cells)) == 1 and not is_numeric
                for cells, is_numeric in zip(columns, numeric, strict=True)
            )
        )
        return len(names) > 1 and any(numeric) and not (has_unit and not layout.split)

    def _layout(self, delimiter: str, split: spaces.Splitter | None = None) -> Layout | None:
        rows = rows_of(self.lines, self.first, delimiter, split)
        if self.named:
            rows = [row for row in rows if not row.text.startswith("#")]
        if not rows:
            return None
        second = None
        if headless := self.context.options.header is False:
            at = 0 if self.context.options.skip_rows is not None else _first_data(rows)
        else:
            at, second = (0, None) if self.pinned else _header_index(rows)
        top, body = rows[at], rows[at + (not headless) :]
        names = [f"x{place}" for place in range(len(top.cells))] if headless else top.cells
        first_line = top.first_line if headless else top.last_line
        if body and not headless and len(names) > 1 and spaces.is_rule(body[0].text):
            first_line, body = body[0].last_line, body[1:]
        elif split and not names[0] and len(body) > 1 and body[0].cells[0] and body[0].filled == 1:
            # pandas prints the name of an index on a line of its own.
            first_line, names, body = body[0].last_line, [body[0].cells[0], *names[1:]], body[1:]
        if _has_row_names(top, body, delimiter, split):
            names = ["", *names]
        titles = [" ".join(filter(None, row.cells)) for row in rows[:at]]
        return Layout(delimiter, split, names, top, body, titles, first_line, second, self.named)


def _has_row_names(top: Row, body: list[Row], delimiter: str, split: spaces.Splitter | None) -> bool:
    """R's write.table gives each row a name of its own, and that column no cell in the header."""
    firsts = [row.cells[0] for row in body]
    if any(len(row.cells) != len(top.cells) + 1 for row in body) or not any(row.cells[-1] for row in body):
        return False
    if len(set(filter(None, firsts))) < len(body):
        return False
    if top.is_quoted and all(row.is_quoted for row in body):
        return True
    if len(top.cells) < 2 or (delimiter == " " and not split and spaces.DATE_AND_TIME.search(body[0].text)):
        return False
    whole = all(first.isdecimal() for first in firsts)
    if delimiter != ",":
        return len(body) > 1 and (whole or all(number(first) is None for first in firsts))
    # Without quotes, a row such as 1,2,5 is as likely to have been split at a decimal comma.
    counted = firsts == [str(place) for place in range(1, len(body) + 1)]
    unclear = all(
        any(_SPLIT_NUMBER.fullmatch(f"{a},{b}") for a, b in pairwise(r.cells[counted:])) for r in body
    )
    return len(body) > 2 and whole and (not unclear or (counted and top.is_quoted))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(row.filled for row in rows[1:])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _first_data(rows: list[Row]) -> int:
    """In a table with no header, the first row that is neither a comment nor a title."""
    wide = _usual_width(rows) > 1
    above = takewhile(
        lambda r: r.text.startswith("# ") or (wide and len(r.cells) == 1 and not r.values), rows
    )
    return min(len(list(above)), len(rows) - 1)


def _header_index(rows: list[Row]) -> tuple[int, Row | None]:
    """The first row, unless a later one is plainly the header; and the header of any second table."""
    usual, best = _usual_width(rows), 0
    for at, row in enumerate(rows[1:], 1):
        if row.values and row.filled >= max(usual, 3):
            break
        if spaces.is_rule(row.text):
            continue
        if not row.values and row.filled >= usual - 1 and _outranks(row, rows[best], rows[at + 1 :], usual):
            if _is_table(rows[best:at], rows[at + 1 :]):
                return best, row
            best = at
    if best:
        return best, None
    # Names may be numbers, such as years, under titles of one cell or details of two.
    at = next((at for at, row in enumerate(rows) if row.filled > 1 or not row.cells[0]), 0)
    wide = next((at for at, row in enumerate(rows) if row.filled > 2), at)
    if wide > at and _has_numbered_names(rows[wide], rows[wide + 1 :]):
        at = wide
    row = rows[at]
    return at if row.values < row.filled and row.filled >= usual > 2 and at + 1 < len(rows) else 0, None


def _has_numbered_names(row: Row, body: list[Row]) -> bool:
    numbers = [value for value in map(number, row.cells) if value is not None]
    if not (body and row.values and (row.after_gap or (len(numbers) > 2 and is_run(numbers)))):
        return False
    return not holds_values(row, body) and row.filled >= max(each.filled for each in body)


def _is_table(rows: list[Row], later: list[Row]) -> bool:
    """Whether rows above a header are data under names of their own, and not details of an export."""
    top, *body = rows
    body = list(takewhile(lambda row: row.values and len(row.cells) == len(top.cells), body))
    if top.values or len(body) < 2 or top.text.startswith("#"):
        return False
    is_summary = sum(labels.is_bare(row.cells[0]) for row in later[:10]) > 0
    longer = len(body) > len(later) or len(body) >= max(len(later), 3)
    return is_summary or longer or all(row.values == row.filled for row in body)


def _outranks(row: Row, earlier: Row, below: list[Row], usual: int) -> bool:
    data_follows = bool(below and below[0].values)
    if earlier.filled == 1 and earlier.cells[0]:
        # A header of one cell over rows of one cell is a table of one column.
        return usual > 1 and (row.filled > 1 or not row.cells[0])
    if row.filled > earlier.filled:
        return data_follows
    # Export details such as "Exported by,Ann" are as wide as a table of two columns.
    set_apart = earlier.cells[0].startswith("#") or (row.after_gap and earlier.filled <= 2)
    return data_follows and row.filled == earlier.filled and set_apart and row.filled > 1
