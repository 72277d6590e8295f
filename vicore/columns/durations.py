"""Lengths of time, exactly, and as text."""

import re
from datetime import timedelta

import numpy as np

SECOND = 10**9
DAY = 86_400 * SECOND
_UNITS = {"W": 7 * DAY, "D": DAY, "h": 3600 * SECOND, "m": 60 * SECOND, "s": SECOND, "ms": 10**6, "us": 1000}
_SECONDS = r"(?P<seconds>[0-9]{1,15})(?:\.(?P<fraction>[0-9]{1,9}))?"
#: ISO 8601's P1DT2H30M, and Python's and pandas' 1 days 02:30:00. Months and years have no fixed length.
FORMS = (
    r"^(?P<sign>-?)P(?:(?P<days>-?[0-9]{1,9})D)?"
    rf"(?:T(?:(?P<hours>[0-9]{{1,9}})H)?(?:(?P<minutes>[0-9]{{1,9}})M)?(?:{_SECONDS}S)?)?$",
    r"^(?P<sign>)(?:(?P<days>-?[0-9]{1,9}) days?,? ?\+?)?"
    rf"(?:(?P<hours>[0-9]{{1,9}}):(?P<minutes>[0-5][0-9]):{_SECONDS})?$",
)


def has_length(dtype: np.dtype[np.timedelta64]) -> bool:
    return np.datetime_data(dtype)[0] not in ("Y", "M", "generic")


def nanoseconds(length: timedelta | np.timedelta64) -> int:
    if isinstance(length, timedelta):
        whole = length.days * DAY + length.seconds * SECOND + length.microseconds * 1000
        return whole + int(getattr(length, "nanoseconds", 0))
    if not has_length(length.dtype) or np.isnat(length):
        raise ValueError("This duration has no fixed length.")
    unit = np.datetime_data(length.dtype)[0]
    unit = unit if unit in _UNITS else "ns"
    return int(length.astype(f"m8[{unit}]").astype(np.int64)) * _UNITS.get(unit, 1)


def spell_duration(length: int) -> str:
    """Nanoseconds in ISO 8601."""
    seconds, fraction = divmod(abs(length), SECOND)
    clock = f"{seconds // 3600 % 24}H{seconds // 60 % 60}M{seconds % 60}" + f".{fraction:09}".rstrip(".0")
    return f"{'-' * (length < 0)}P{seconds // 86_400}DT{clock}S"


def read_duration(text: str) -> int | None:
    """The nanoseconds that a text stands for, or None."""
    for form in FORMS:
        if (found := re.match(form, text)) and any(map(str.isdigit, text)):
            days, hours, minutes, seconds = (
                int(found[p] or 0) for p in ("days", "hours", "minutes", "seconds")
            )
            whole = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
            length = whole * SECOND + int((found["fraction"] or "").ljust(9, "0"))
            return -length if found["sign"] else length
    return None
