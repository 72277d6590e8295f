"""Lists, arrays, series and Arrow arrays to typed columns, without a copy where they are floats already."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from vicore.columns import arrow, clocks
from vicore.columns.durations import has_length
from vicore.columns.levels import EXACT_INTEGERS, spell
from vicore.columns.objects import NO_LENGTH, from_objects, labels_of, unusable
from vicore.columns.reduce import STRINGS, holds_numbers, is_readable, reduce
from vicore.columns.values import Column, Labels, Numbers, from_digits
from vicore.errors import Fault, refusal
from vicore.names import quote
from vicore.numerics.arrays import Floats

_DAY = np.timedelta64(1, "D")
_SEQUENCES, _ARROW_ARRAYS = (list, tuple, range), (pa.Array, pa.ChunkedArray)
#: Types of polars and pandas that Arrow lacks, or holds without their spelling.
_BY_CELL = ("Object", "Int128", "UInt128", "interval[timedelta")


class Described(NamedTuple):
    """An Arrow column with what its table's schema says of it."""

    values: Any
    field: pa.Field
    categorical: bool = False


#: Stands for the columns that share a name. Only a use of that name is refused.
REPEATED = object()


def to_column(values: Any, name: str) -> Column:
    if values is REPEATED:
        message = f"Duplicate column names: {quote(name)} appears twice. Rename them."
        raise refusal("invalid_data", [Fault(message, column=name)])
    if isinstance(values, Described):
        return _from_arrow(values, name)
    if isinstance(values, _SEQUENCES):
        return from_objects(values, name)
    if isinstance(values, _ARROW_ARRAYS):
        return _from_arrow(Described(values, pa.field("", values.type)), name)
    dtype = getattr(values, "dtype", None)
    if isinstance(values, np.ma.MaskedArray):
        return _from_masked(values, name)
    if isinstance(dtype, np.dtype) or str(dtype).startswith("Sparse"):
        return _from_numpy(np.asarray(values), name)
    if str(dtype) == "category":
        return _from_categorical(getattr(values, "array", values), name)
    if hasattr(values, "__arrow_c_stream__") and not str(dtype).startswith(_BY_CELL):
        # What Arrow cannot hold is judged cell by cell.
        with suppress(pa.ArrowException):
            return to_column(pa.chunked_array(values), name)
    return from_objects(list(values), name)


def doubt_of(field: pa.Field) -> Fault | None:
    """What the reader of a file noted about a column that it could not type with certainty."""
    if not field.metadata or b"doubt" not in field.metadata:
        return None
    note = json.loads(field.metadata[b"doubt"])
    return Fault(note["message"], row=note.get("row"), column=field.name)


def _from_categorical(values: Any, name: str) -> Labels:
    categories = list(values.categories)
    kind = from_objects(categories, name) if values.categories.dtype.kind == "O" else None
    numeric = values.categories.dtype.kind in "iuf" or (kind is not None and kind.type == "number")
    return labels_of(np.asarray(values.codes), list(map(spell, categories)), numeric)


def _from_masked(values: Any, name: str) -> Column:
    if values.ndim != 1 or not (hidden := np.ma.getmaskarray(values)).any():
        return _from_numpy(np.asarray(values), name)
    # What lies under the mask must not even bear on the type.
    shown, places = (
        _from_numpy(np.asarray(values)[~hidden], name),
        np.where(hidden, -1, (~hidden).cumsum() - 1),
    )
    if isinstance(shown, Labels):
        return replace(shown, codes=np.append(shown.codes, -1)[places])
    digits = shown.digits and replace(shown.digits, codes=np.append(shown.digits.codes, -1)[places])
    offsets = None if shown.offsets is None else np.append(shown.offsets, 0)[places]
    return replace(shown, values=np.append(shown.values, np.nan)[places], digits=digits, offsets=offsets)


def _from_numpy(values: Any, name: str) -> Column:
    kind = values.dtype.kind
    if values.ndim != 1:
        raise unusable(name, f"an array of {values.ndim} dimensions")
    if kind in "iu" and max(int(values.max(initial=0)), -int(values.min(initial=0))) >= EXACT_INTEGERS:
        return to_column(arrow.from_numpy(values.astype(f"{kind}8", copy=False)), name)
    if kind in "fiub":
        return Numbers(values.astype(float, copy=False), "boolean" if kind == "b" else "number")
    if kind not in "Mm":
        return from_objects(values.tolist(), name)
    unit = np.datetime_data(values.dtype)[0]
    if unit in ("ps", "fs", "as"):
        # A day has too many of these to count.
        values = values.astype(f"{kind}8[ns]")
    if kind == "M":
        whole_days = unit in ("Y", "M", "W", "D")
        return Numbers((values - np.datetime64("1970-01-01")) / _DAY, "date" if whole_days else "timestamp")
    if not has_length(values.dtype) and not np.isnat(values).all():
        raise unusable(name, NO_LENGTH)
    return Numbers(values / _DAY if has_length(values.dtype) else np.full(len(values), np.nan), "duration")


def _floats(values: pa.Array) -> Floats:
    floats = values if values.type == pa.float64() else values.cast(pa.float64(), safe=False)
    return arrow.filled(floats, np.float64, np.nan)


def _from_arrow(column: Described, name: str) -> Column:
    (values, field, categorical), types = column, pa.types
    if (doubt := doubt_of(field)) and json.loads(field.metadata[b"doubt"]).get("unusable"):
        raise refusal("invalid_data", [doubt])
    is_float = field.type == pa.float64()
    if not is_float and not is_readable(field):
        raise unusable(name, f"values of the type {field.type}")
    if isinstance(values, pa.ChunkedArray):
        values = arrow.whole(values)
    if is_float and not categorical:
        return Numbers(_floats(values))
    try:
        if isinstance(field.type, pa.BaseExtensionType):
            # pandas' categories of periods come back from an Arrow stream under the wrong type.
            values.validate()
        values = reduce(values.dictionary_encode() if field.type in STRINGS else values, field, categorical)
    except (OverflowError, ValueError):
        raise unusable(name, f"values of the type {field.type} that are out of range or damaged") from None
    offsets = None
    if types.is_timestamp(values.type) or clocks.has_offsets(values.type):
        values, offsets = clocks.split(values)
    kind = values.type
    if types.is_date(kind) or types.is_timestamp(kind) or types.is_duration(kind):
        unit: Any = getattr(kind, "unit", "D")
        ticks = _floats(values.view(pa.int32() if unit == "D" else pa.int64()))
        in_days = ticks / (_DAY / np.timedelta64(1, unit))
        return Numbers(
            in_days,
            "date" if types.is_date(kind) else "timestamp" if types.is_timestamp(kind) else "duration",
            offsets=offsets,
        )
    if types.is_dictionary(kind):
        return _labels(values, holds_numbers(field))
    if kind != pa.string():
        return Numbers(_floats(values), "boolean" if types.is_boolean(kind) else "number")
    labels = _labels(values.dictionary_encode())
    return from_digits(labels, _floats(values)) if holds_numbers(field) else labels


def _labels(values: pa.DictionaryArray, numeric: bool = False) -> Labels:
    levels = [
        "" if level is None or level != level else spell(level) for level in values.dictionary.to_pylist()
    ]
    return labels_of(arrow.filled(values.indices.cast(pa.int64(), safe=False), np.int64, -1), levels, numeric)
