"""What a level stands for, by which two libraries' spellings of one value find each other."""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, time
from decimal import Decimal

import numpy as np

from vicore.columns.durations import read_duration
from vicore.columns.levels import is_number, spell

_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:.*)?")
_CODE = re.compile(r"0\d")
_TIME = re.compile(r"[0-2]\d:\d\d:\d\d(?:\.\d+)?")
_INTERVAL = re.compile(r"([(\[])([^,]+), ([^,]+)([)\]])")
#: A double that a single's digits spell this much more briefly began as that single.
_DIGITS_SAVED = 5


def shortened(label: str) -> str:
    """A single-precision number as its owner wrote it: 0.1 for 0.10000000149011612. Else the label."""
    if "." not in label or not is_number(label) or not 1e-37 < abs(number := float(label)) < 2**24:
        return label
    if float(single := np.float32(number)) != number:
        return label
    short = spell(float(str(single)))
    return short if len(short) + _DIGITS_SAVED <= len(repr(number)) else label


def meaning(label: str, numeric: bool) -> Hashable:
    """Equal for spellings of one value. None for a word or a code, as all digits are unless `numeric`."""
    if is_number(label):
        return _number(label) if numeric and not _CODE.match(label) else None
    with suppress(ValueError):
        if _MOMENT.fullmatch(label):
            moment = datetime.fromisoformat(label)
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        if _TIME.fullmatch(label):
            return time.fromisoformat(label)
    if (ends := _INTERVAL.fullmatch(label)) and is_number(ends[2]) and is_number(ends[3]):
        return ends[1], _number(ends[2]), _number(ends[3]), ends[4]
    return None if (length := read_duration(label)) is None else ("duration", length)


def one_spelling_each(labels: Iterable[str], numeric: bool) -> list[str]:
    """The labels without those that only repeat another's value, whatever their order."""
    kept: dict[Hashable, str] = {}
    for label in sorted(map(shortened, labels) if numeric else labels, key=lambda text: (len(text), text)):
        if not is_number(label):
            key = meaning(label, numeric) or label
        else:
            key = float(label) if numeric and "." in label and not _CODE.match(label) else label
        kept.setdefault(key, label)
    return list(kept.values())


def _number(label: str) -> Decimal:
    """Whole numbers exactly, and others to the 15 digits that any way of making a float keeps."""
    return Decimal(label if label.lstrip("+-").isdigit() else f"{float(shortened(label)):.15g}")
