"""A list of Python, NumPy or pandas values as a typed column."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from vicore.columns import clocks, durations
from vicore.columns.levels import EXACT_INTEGERS, days, spell
from vicore.columns.values import Column, Labels, Numbers, from_digits
from vicore.errors import Fault, refusal
from vicore.names import quote
from vicore.numerics.arrays import Integers

_PLAIN_NUMBERS = {int, float, type(None)}
_NUMBERS, _DURATIONS = (Real, Decimal, np.bool_), (timedelta, np.timedelta64)
_USABLE = (*_NUMBERS, *_DURATIONS, str, date, time, UUID)
_WRAPPERS = (Enum, pa.Scalar, np.datetime64, np.ndarray)
_MISSING, _SPANS = ("NoneType", "NAType", "NaTType", "MaskedConstant"), ("Period", "Interval")
NO_LENGTH = "durations in months, years or no unit, which have no fixed length"


def unusable(name: str, what: str, row: int | None = None) -> Exception:
    message = f"{quote(name)} holds {what}. A cell must be a number, a text, a boolean, a date or a duration."
    return refusal("invalid_data", [Fault(message, row=row, column=name)])


def labels_of(codes: Integers, levels: list[str], numeric: bool = False) -> Labels:
    codes = codes.astype(np.intp, copy=False)
    levels = [level.strip() for level in levels]
    if "" in levels:
        codes = np.array([code if level else -1 for code, level in enumerate([*levels, ""])])[codes]
    return Labels(codes, levels, numeric)


def from_objects(values: Sequence[Any], name: str) -> Column:
    kinds = set(map(type, values))
    if kinds <= _PLAIN_NUMBERS:
        return _numbers(values, kinds, name)
    if kinds == {str}:
        return _labels(values)
    if any(issubclass(kind, _WRAPPERS) for kind in kinds):
        values = list(map(_unwrapped, values))
        kinds = set(map(type, values))
    for kind in kinds:
        if not issubclass(kind, _USABLE) and kind.__name__ not in _MISSING + _SPANS:
            raise unusable(name, f"a {kind.__name__}", [type(value) for value in values].index(kind) + 1)
    values = [None if type(value).__name__ in _MISSING or value != value else value for value in values]
    kinds = set(map(type, values)) - {type(None)}
    # NumPy counts its durations among the integers, so they come first.
    if any(issubclass(kind, _DURATIONS) for kind in kinds):
        return _durations(values, name)
    if all(issubclass(kind, _NUMBERS) for kind in kinds):
        return _numbers(values, kinds, name)
    if all(issubclass(kind, date) for kind in kinds):
        timed = any(issubclass(kind, datetime) for kind in kinds)
        instants = np.array([v and days(v) for v in values], dtype=float)
        offsets = np.array(list(map(clocks.offset_of, values)), dtype=float)
        return Numbers(instants, "timestamp" if timed else "date", offsets=offsets if offsets.any() else None)
    return _labels([None if value is None else spell(value) for value in values])


def _unwrapped(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, np.datetime64):
        # Below microseconds, item() gives a bare integer.
        return value.astype("M8[us]").item() if isinstance(value.item(), int) else value.item()
    return (
        value.value if isinstance(value, Enum) else value.as_py() if isinstance(value, pa.Scalar) else value
    )


def _labels(texts: Sequence[str | None]) -> Labels:
    seen: dict[str, int] = {}
    codes = [-1 if text is None else seen.setdefault(text, len(seen)) for text in texts]
    return labels_of(np.array(codes, dtype=np.intp), list(seen))


def _numbers(values: Sequence[Any], kinds: set[type], name: str) -> Column:
    try:
        numbers = np.array(values, dtype=float)
    except OverflowError:
        raise unusable(name, "an integer too large for arithmetic") from None
    if kinds and kinds <= {bool, np.bool_}:
        return Numbers(numbers, "boolean")
    if kinds <= {float, type(None)} or not (large := np.abs(numbers) >= EXACT_INTEGERS).any():
        return Numbers(numbers)
    exact = any(not isinstance(values[at], float | np.floating) for at in np.flatnonzero(large).tolist())
    if not exact or np.isinf(numbers).any() or (numbers % 1 > 0).any():
        return Numbers(numbers)
    return from_digits(_labels([None if v is None or v != v else spell(v) for v in values]), numbers)


def _durations(values: Sequence[Any], name: str) -> Numbers:
    lengths = np.full(len(values), np.nan)
    for at, value in enumerate(values):
        if isinstance(value, np.timedelta64) and not durations.has_length(value.dtype):
            raise unusable(name, NO_LENGTH, at + 1)
        if isinstance(value, _DURATIONS):
            lengths[at] = durations.nanoseconds(value) / durations.DAY
        elif value is not None:
            message = f"{quote(name)} holds {quote(spell(value))} among durations. Give it a unit."
            raise refusal("invalid_data", [Fault(message, row=at + 1, column=name)])
    return Numbers(lengths, "duration")
