"""Lists, arrays, series and Arrow arrays to typed columns, without a copy where they are floats already."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from vicore.columns import arrow
from vicore.columns.levels import days, spell
from vicore.columns.values import Column, Labels, Numbers
from vicore.errors import Fault, refusal
from vicore.names import quote
from vicore.numerics.arrays import Floats, Integers

_DAY = np.timedelta64(1, "D")
_SEQUENCES, _ARROW_ARRAYS = (list, tuple, range), (pa.Array, pa.ChunkedArray)
_PLAIN_NUMBERS = {int, float, type(None)}
_NUMBER_TYPES = (int, float, Decimal, np.integer, np.floating)


def to_column(values: Any, name: str) -> Column:
    if isinstance(values, _SEQUENCES):
        return _from_objects(values, name)
    if isinstance(values, _ARROW_ARRAYS):
        return _from_arrow(values, name)
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return _from_numpy(np.asarray(values), name)
    if hasattr(values, "cat") and hasattr(values, "iloc"):
        categories = values.cat.categories
        numeric = categories.dtype.kind in "iuf"
        return _labels(values.cat.codes.to_numpy(), [spell(level) for level in categories], numeric)
    if hasattr(values, "__arrow_c_stream__"):
        return _from_arrow(pa.chunked_array(values), name)
    return _from_objects(list(values), name)


def doubt_of(field: pa.Field) -> Fault | None:
    """What the reader of a file noted about a column that it could not type with certainty."""
    if not field.metadata or b"doubt" not in field.metadata:
        return None
    note = json.loads(field.metadata[b"doubt"])
    return Fault(note["message"], row=note.get("row"), column=field.name)


def _unusable(name: str, what: str, row: int | None = None) -> Exception:
    message = f"{quote(name)} holds {what}. A cell must be a number, a text, a boolean or a date."
    return refusal("invalid_data", [Fault(message, row=row, column=name)])


def _labels(codes: Integers, levels: list[str], numeric: bool = False) -> Labels:
    codes = codes.astype(np.intp, copy=False)
    levels = [level.strip() for level in levels]
    if "" in levels:
        codes = np.array([code if level else -1 for code, level in enumerate([*levels, ""])])[codes]
    return Labels(codes, levels, numeric)


def _from_numpy(values: Any, name: str) -> Column:
    if values.ndim != 1:
        raise _unusable(name, f"an array of {values.ndim} dimensions")
    if values.dtype.kind in "fiub":
        return Numbers(values.astype(float, copy=False), "boolean" if values.dtype.kind == "b" else "number")
    if values.dtype.kind == "M":
        whole_days = np.datetime_data(values.dtype)[0] == "D"
        return Numbers((values - np.datetime64("1970-01-01")) / _DAY, "date" if whole_days else "timestamp")
    if values.dtype.kind == "m":
        return Numbers(values / _DAY)
    return _from_objects(values.tolist(), name)


def _is_missing(value: object) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value


def _from_objects(values: Sequence[Any], name: str) -> Column:
    kinds = set(map(type, values))
    if kinds <= _PLAIN_NUMBERS:
        try:
            return Numbers(np.array(values, dtype=float))
        except OverflowError:
            raise _unusable(name, "an integer too large for arithmetic") from None
    for kind in kinds:
        if (
            not issubclass(kind, (*_NUMBER_TYPES, str, date, np.bool_, type(None)))
            and kind.__name__ != "NAType"
        ):
            raise _unusable(name, f"a {kind.__name__}", [type(value) for value in values].index(kind) + 1)
    values = [None if _is_missing(value) else value for value in values]
    kinds = set(map(type, values)) - {type(None)}
    if all(issubclass(kind, (*_NUMBER_TYPES, np.bool_)) for kind in kinds):
        boolean = bool(kinds) and kinds <= {bool, np.bool_}
        return Numbers(np.array(values, dtype=float), "boolean" if boolean else "number")
    if all(issubclass(kind, date) for kind in kinds):
        timed = any(issubclass(kind, datetime) for kind in kinds)
        return Numbers(
            np.array([v and days(v) for v in values], dtype=float), "timestamp" if timed else "date"
        )
    if kinds != {str}:
        values = [None if value is None else spell(value) for value in values]
    seen: dict[str, int] = {}
    codes = [-1 if value is None else seen.setdefault(value, len(seen)) for value in values]
    return _labels(np.array(codes, dtype=np.intp), list(seen))


def _floats(values: pa.Array) -> Floats:
    floats = values if values.type == pa.float64() else values.cast(pa.float64(), safe=False)
    return arrow.filled(floats, np.float64, np.nan)


def _from_arrow(values: Any, name: str) -> Column:
    kind, types = values.type, pa.types
    if isinstance(values, pa.ChunkedArray):
        values = arrow.whole(values)
    if types.is_floating(kind) or types.is_integer(kind) or types.is_decimal(kind) or types.is_null(kind):
        return Numbers(_floats(values))
    if types.is_boolean(kind):
        return Numbers(_floats(values), "boolean")
    if types.is_date(kind) or types.is_timestamp(kind) or types.is_duration(kind):
        unit: Any = "D" if types.is_date32(kind) else getattr(kind, "unit", "ms")
        ticks = _floats(values.view(pa.int32() if unit == "D" else pa.int64()))
        in_days = ticks / (_DAY / np.timedelta64(1, unit))
        return Numbers(
            in_days, "date" if types.is_date(kind) else "timestamp" if types.is_timestamp(kind) else "number"
        )
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        values = values.dictionary_encode()
    elif not types.is_dictionary(kind):
        raise _unusable(name, f"values of the type {kind}")
    levels = ["" if level is None else spell(level) for level in values.dictionary.to_pylist()]
    numeric = types.is_integer(values.dictionary.type) or types.is_floating(values.dictionary.type)
    return _labels(arrow.filled(values.indices.cast(pa.int64(), safe=False), np.int64, -1), levels, numeric)
