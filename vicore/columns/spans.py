"""pandas' periods and intervals, from the numbers that Arrow stores for them, spelled as pandas prints them.

The service has no pandas to ask.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
#: NumPy's unit for each frequency, under its present and its older name.
_UNITS = {"M": "M", "D": "D", "h": "h", "min": "m", "s": "s", "ms": "ms", "us": "us", "ns": "ns"}
_UNITS |= {"H": "h", "T": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_FREQUENCY = re.compile(r"\d*([A-Za-z]+)(?:-([A-Z]{3}))?")
_BRACKETS = {"left": "[)", "right": "(]", "both": "[]", "neither": "()"}

Speller = Callable[[Any], str]


def period_speller(frequency: str) -> Speller | None:
    """A function of a period's ordinal, which counts from 1970; None for an unknown frequency."""
    base, anchor = found.groups() if (found := _FREQUENCY.fullmatch(frequency)) else ("", None)
    if base in ("Y", "A") and anchor in (None, *_MONTHS):
        return lambda ordinal: str(1970 + ordinal)
    if base == "Q":
        return lambda ordinal: f"{1970 + ordinal // 4}Q{1 + ordinal % 4}"
    if base == "W" and anchor in _WEEKDAYS:
        # Week 1 is the first to end on or after Sunday, 4 January 1970.
        first_end = 3 + (_WEEKDAYS.index(anchor) + 1) % 7
        return lambda ordinal: "/".join(_moment(first_end + 7 * (ordinal - 1) - back, "D") for back in (6, 0))
    if base == "B":
        return lambda ordinal: _moment((ordinal + 3) // 5 * 7 + (ordinal + 3) % 5 - 3, "D")
    if unit := _UNITS.get(base):
        return lambda ordinal: _moment(ordinal, unit) + ":00" * (unit == "h")
    return None


def interval_speller(closed: str) -> Speller | None:
    if (brackets := _BRACKETS.get(closed)) is None:
        return None
    return lambda ends: f"{brackets[0]}{ends['left']}, {ends['right']}{brackets[1]}"


def _moment(count: int, unit: Any) -> str:
    return str(np.datetime64(count, unit)).replace("T", " ")
