"""Values of Python, NumPy, pandas and polars as JSON, without importing those libraries."""

import json
import math
from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from typing import Any
from uuid import UUID

#: pandas' types that are levels, even where they print like a number or a date.
SPANS = ("Interval", "Period")
_READY = {str, int, bool, type(None)}


def plain(value: Any) -> Any:
    """What `json` can write. Each library's missing value becomes None."""
    kind = type(value)
    if kind in _READY:
        return value
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if hasattr(kind, "as_py"):
        return plain(value.as_py())
    if is_sequence(value):
        return list(map(plain, value))
    return _scalar(value)


def is_sequence(value: object) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) != 0
    )


def to_json(value: object) -> bytes:
    """For a value that is plain already."""
    return json.dumps(value, allow_nan=False, separators=(",", ":")).encode()


def _number(value: float) -> float | str | None:
    if math.isfinite(value):
        return float(value)
    # JSON has no infinity. As text it reaches the service, which refuses it only in a column that it uses.
    return None if math.isnan(value) else json.dumps(value)


def _nanoseconds(length: Any) -> int:
    if isinstance(length, timedelta):
        microseconds = (length.days * 86_400 + length.seconds) * 10**6 + length.microseconds
        return 1000 * microseconds + int(getattr(length, "nanoseconds", 0))
    if length.dtype.str.endswith(("M]", "Y]", "m8")):
        raise TypeError("A duration in months, years or no unit has no fixed length. Convert it to days.")
    item = length.item()
    return _nanoseconds(item) if isinstance(item, timedelta) else int(length.astype("m8[ns]").item())


def _duration(nanoseconds: int) -> str:
    """ISO 8601, which leaves the choice of a unit to the service."""
    seconds, fraction = divmod(abs(nanoseconds), 10**9)
    clock = f"{seconds // 3600 % 24}H{seconds // 60 % 60}M{seconds % 60}" + f".{fraction:09}".rstrip(".0")
    return f"{'-' * (nanoseconds < 0)}P{seconds // 86_400}DT{clock}S"


def _scalar(value: Any) -> Any:
    name = type(value).__name__
    if name in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if name == "timedelta64":
        return None if value != value else _duration(_nanoseconds(value))
    if name == "datetime64":
        # At nanosecond precision, item() gives a bare integer.
        return plain((value.astype("M8[us]") if isinstance(value.item(), int) else value).item())
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return _duration(_nanoseconds(value))
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value.adjusted() < 100 and value == int(value):
        return int(value)
    if isinstance(value, Real | Decimal):
        return _number(float(value))
    if isinstance(value, str | UUID) or name in SPANS:
        return str(value)
    if hasattr(value, "dtype") and hasattr(value, "item"):
        return plain(value.item())
    raise TypeError(f"A value of type {name} cannot be sent. Convert it to a number, text, boolean or date.")
