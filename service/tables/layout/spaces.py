"""Cells that are set apart by runs of spaces, as when R, pandas or NumPy print a table."""

import re
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

Splitter = Callable[[str], list[str]]

DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d\S*")
_WORD = re.compile(rf'"((?:\\"|""|[^"])*+)"(?![^ \t])|{DATE_AND_TIME.pattern}|[^ \t\r\n]+')
_RULE = re.compile(r"[+|: ]*[-=]{2}[-=+|: ]*\s*")
_FIGURE = re.compile(r"[-+.]*\d|NaN?$|nan$")
_WIDEST = 10_000


def is_rule(line: str) -> bool:
    """Whether it is the dashes that some programs print under a header or above a total."""
    return bool(_RULE.fullmatch(line))


def by_words(line: str) -> list[str]:
    """Quoted text is one word, and so is a date with its time."""
    found = _WORD.finditer("" if is_rule(line) else line.rstrip("\r\n"))
    return [word[0] if word[1] is None else word[1].replace('""', '"').replace('\\"', '"') for word in found]


def by_position(lines: list[str]) -> Splitter | None:
    """For cells that may hold spaces or nothing: the columns are where these lines leave gutters."""
    width = max(map(len, lines), default=0)
    if width > _WIDEST or not any("  " in line for line in lines):
        return None
    if len(spans := _columns(lines, width)) < 2:
        return None
    starts, ends = zip(*spans, strict=True)

    def split(line: str) -> list[str]:
        cells: list[list[int]] = [[] for _ in spans]
        column, last = 0, -2
        for word in _WORD.finditer("" if is_rule(line) else line):
            place = min(bisect_right(ends, word.start()), len(spans) - 1)
            if place + 1 < len(spans) and word.end() > starts[place + 1]:
                # It lies across two columns, so the row is ragged.
                return [line.strip()]
            if word.end() > starts[place] or word.start() > last + 1:
                column = place
            cells[column] += word.span()
            last = word.end()
        return [line[cell[0] : cell[-1]] if cell else "" for cell in cells]

    return split


def _columns(lines: list[str], width: int) -> list[list[int]]:
    """Where each column starts and ends. The first line holds the names."""
    named, used, worded = inked = np.zeros((3, width + 1), bool)
    for number, line in enumerate(lines):
        for word in _WORD.finditer(line):
            inked[min(number, 1), word.start() : word.end()] = True
            worded[word.start()] |= number > 0 and not _FIGURE.match(word[0])
    spans: list[list[int]] = np.flatnonzero(np.diff(named | used, prepend=False)).reshape(-1, 2).tolist()
    has_row_names = all(line[: spans[0][1]].strip() for line in lines[1:])
    at = 0
    while at < len(spans) and len(spans) > 1:
        start, end = spans[at]
        gaps = {at + 1: spans[at + 1][0] - end} if at + 1 < len(spans) else {}
        gaps |= {at - 1: start - spans[at - 1][1]} if at else {}
        # One word of a longer name or cell goes with its nearer neighbour, but text keeps away from figures.
        if not named[start:end].any() and (at or not has_row_names):
            other = min(gaps, key=lambda side: (not worded[slice(*spans[side])].any(), gaps[side], side))
        elif not used[start:end].any() and 1 in gaps.values():
            other = min(gaps, key=gaps.__getitem__)
        else:
            at += 1
            continue
        at = min(at, other)
        spans[at : at + 2] = [[spans[at][0], spans[at + 1][1]]]
    return spans
