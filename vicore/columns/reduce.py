"""The one rule for Arrow's many types, which the library and the service's reader both apply.

A column is reduced to floats, booleans, text, dates, timestamps or durations, or to a dictionary of floats
or text if it is categorical.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vicore.columns import arrow, clocks, spans
from vicore.columns.levels import EXACT_INTEGERS, spell

STRINGS = (pa.string(), pa.large_string(), pa.string_view())
PERIOD, _INTERVAL, _BOOL8, _UUID = "pandas.period", "pandas.interval", "arrow.bool8", "arrow.uuid"


def pandas_categories(schema: pa.Schema) -> set[str]:
    """The columns that pandas wrote as categorical. Parquet itself keeps that only for text."""
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        columns = json.loads(schema.metadata[b"pandas"])["columns"]
        return {column["field_name"] for column in columns if column["pandas_type"] == "categorical"}
    return set()


def extension_of(field: pa.Field) -> tuple[str, Mapping[str, Any]]:
    """The name and options of an extension type, whether or not this process has registered it."""
    kind, notes = _value_type(field.type), field.metadata or {}
    if isinstance(kind, pa.BaseExtensionType):
        name, options = kind.extension_name, getattr(kind, "__arrow_ext_serialize__", bytes)()
    else:
        name = notes.get(b"ARROW:extension:name", b"").decode(errors="replace")
        options = notes.get(b"ARROW:extension:metadata", b"")
    with suppress(TypeError, ValueError, RecursionError):
        return name, dict(json.loads(options))
    return name, {}


def is_readable(field: pa.Field) -> bool:
    name, kind = extension_of(field)[0], _value_type(field.type)
    if name in (PERIOD, _INTERVAL, _UUID):
        return _speller(field) is not None
    if isinstance(kind, pa.BaseExtensionType):
        return name == _BOOL8
    plain = pa.types.is_primitive(kind) and not pa.types.is_interval(kind)
    return bool(
        plain
        or kind in STRINGS
        or pa.types.is_decimal(kind)
        or kind == pa.null()
        or clocks.has_offsets(field.type)
    )


def holds_numbers(field: pa.Field) -> bool:
    return _is_numeric(_value_type(field.type)) and extension_of(field)[0] != PERIOD


def reduce(column: pa.Array, field: pa.Field, categorical: bool = False) -> pa.Array:
    """For a readable field. Integers that a float would change become their digits."""
    if pa.types.is_dictionary(column.type):
        levels = levels_of(_values(column.dictionary, field))
        return pa.DictionaryArray.from_arrays(column.indices, levels, safe=False)
    values = _values(column, field)
    return levels_of(values).dictionary_encode() if categorical else values


def _value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _speller(field: pa.Field) -> spans.Speller | None:
    (name, options), kind = extension_of(field), _value_type(field.type)
    storage = getattr(kind, "storage_type", kind)
    if name == PERIOD and storage == pa.int64():
        return spans.period_speller(str(options.get("freq")))
    if name == _INTERVAL and pa.types.is_struct(storage) and storage.names == ["left", "right"]:
        plain = all(_is_numeric(end.type) or pa.types.is_timestamp(end.type) for end in storage)
        return spans.interval_speller(str(options.get("closed"))) if plain else None
    return str if isinstance(kind, pa.UuidType) else None


def _values(column: pa.Array, field: pa.Field) -> pa.Array:
    kind = column.type
    if kind == pa.float64():
        return column
    if speller := _speller(field):
        return _spelled(column if speller is str else getattr(column, "storage", column), speller)
    if isinstance(kind, pa.BaseExtensionType):
        return column.storage.cast(pa.bool_())
    if _is_numeric(kind):
        return _numbers(column)
    if pa.types.is_time(kind):
        return _spelled(column, spell)
    if pa.types.is_date(kind):
        return column.cast(pa.date32(), safe=False)
    return column.cast(pa.string()) if kind in STRINGS else column


def _numbers(column: pa.Array) -> pa.Array:
    decimal = pa.types.is_decimal(column.type)
    # Arrow's direct cast of a decimal can miss the nearest float, which the same digits in a CSV would give.
    numbers = (column.cast(pa.string()) if decimal else column).cast(pa.float64(), safe=False)
    values = arrow.filled(numbers, np.float64)
    if pa.types.is_floating(column.type) or np.abs(values).max(initial=0) < EXACT_INTEGERS:
        return numbers
    if decimal:
        return _spelled(column, spell) if (values == np.rint(values)).all() else numbers
    return column.cast(pa.string())


def levels_of(values: pa.Array) -> pa.Array:
    if values.type in (pa.float64(), pa.string()):
        return values
    return values.cast(pa.string()) if values.type == pa.null() else _spelled(values, spell)


def _spelled(column: pa.Array, speller: spans.Speller) -> pa.Array:
    if getattr(kind := column.type, "unit", None) == "ns":
        # Python's own types end at microseconds.
        coarser = pa.time64 if pa.types.is_time(kind) else pa.duration
        column = column.cast(
            pa.timestamp("us", kind.tz) if pa.types.is_timestamp(kind) else coarser("us"), safe=False
        )
    distinct = pc.unique(column) if pa.types.is_primitive(column.type) else column
    texts = arrow.from_strings([None if value is None else speller(value) for value in distinct.to_pylist()])
    return texts if distinct is column else texts.take(pc.index_in(column, value_set=distinct))
