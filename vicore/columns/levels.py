"""How a value is spelled as a level, and which spellings are one level."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum

import numpy as np

from vicore.columns import durations
from vicore.results import ColumnType

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
#: The types whose values are days. A bare number is none of these: it might count anything.
IN_DAYS = ("date", "timestamp", "duration")
TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
MISSING_NUMBER = frozenset({"", "na", "n/a", "nan", "null"})
#: From here on a float no longer holds every integer.
EXACT_INTEGERS = 2.0**53
#: Integers of over 15 significant digits. Past `EXACT_INTEGERS` a float would change them.
LONG = r"^[-+−]?[1-9][0-9]{14,}[1-9]0*$"
#: Up to this many different figures may be labels, and more are likelier a quantity.
FEW_LEVELS = 20
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))\.0+")


def days(moment: date) -> float:
    """Days since 1970-01-01; a time without a zone is UTC."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH) / timedelta(days=1)


def spell(value: object, type: ColumnType = "number") -> str:
    if isinstance(value, bool | np.bool_) or type == "boolean":
        return "true" if value else "false"
    if not isinstance(value, float | np.floating):
        return _spell_object(value)
    number = float(value)
    if type == "duration" and abs(number) < 1e9:
        return durations.spell_duration(_nanoseconds(number))
    if type in ("date", "timestamp") and -719_162 <= number < 2_932_896:
        moment = EPOCH + timedelta(milliseconds=round(number * 86_400_000))
        return moment.date().isoformat() if number.is_integer() else moment.replace(tzinfo=None).isoformat()
    return str(int(number)) if number.is_integer() and abs(number) < 1e18 else repr(number)


def _nanoseconds(n_days: float) -> int:
    """Without the digits that are only the rounding of a float."""
    return round(Decimal(f"{n_days * durations.DAY:.14e}"))


def _spell_object(value: object) -> str:
    if type(value) is str:
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta | np.timedelta64):
        return durations.spell_duration(durations.nanoseconds(value))
    if isinstance(value, Decimal):
        whole = value.is_finite() and value.adjusted() < 100 and value == value.to_integral_value()
        return str(int(value)) if whole else spell(float(value))
    return spell(value.value) if isinstance(value, Enum) else str(value)


def is_long(label: str) -> bool:
    """Whether these are the digits of an integer that a float would change."""
    return re.match(LONG, label) is not None and abs(float(label)) >= EXACT_INTEGERS


def level_key(label: str) -> str:
    """Equal for spellings of one level: 1 and 1.0, Yes and yes, composed and decomposed accents."""
    if label.isdecimal():
        return label
    label = unicodedata.normalize("NFC", label.strip())
    if label.lower() in TRUTH:
        return label.lower()
    return whole[1] if (whole := _WHOLE.fullmatch(label)) else label


def is_number(label: str) -> bool:
    return _NUMBER.fullmatch(label) is not None


def read_number(label: str, type: ColumnType) -> float | None:
    """The number that a text stands for: NaN if it marks a missing value, None if it is no number."""
    text = label.strip()
    if is_number(text):
        if type in IN_DAYS:
            return None
        return float(text) if type != "boolean" or float(text) in (0, 1) else None
    if text.lower() in MISSING_NUMBER:
        return float("nan")
    if type == "boolean":
        return TRUTH.get(text.lower())
    if type == "duration":
        return None if (length := durations.read_duration(text)) is None else length / durations.DAY
    if type in ("date", "timestamp"):
        try:
            return days(datetime.fromisoformat(text))
        except (ValueError, OverflowError):
            return None
    return None
