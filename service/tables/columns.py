"""What every stage knows of a column: its name, and the Arrow types that carry its cells."""

import unicodedata
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pyarrow as pa

from service.tables.limits import too_large
from vicore.columns import arrow
from vicore.errors import Fault, refusal
from vicore.names import fold, listing, match_name, quote
from vicore.results import ColumnType

#: None stands for a type that is to be inferred.
Columns = Mapping[str, ColumnType | None]

TIMESTAMP = pa.timestamp("us")
DURATION = pa.duration("ns")
ARROW_TYPES = {
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "text": pa.string(),
    "date": pa.date32(),
    "timestamp": TIMESTAMP,
    "duration": DURATION,
    None: pa.null(),
}
UNUSABLE = "\ufdd0"
"""Starts the description that stands in for a cell of no usable type. Unicode reserves it for such use."""
REPEATED = f"{UNUSABLE}several columns of one name"

PADDING = " \t\r\n\v\f\0\x1a\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"
UNNAMED = "Unnamed: "
_NAME_LENGTH = 5000


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip(PADDING).replace("\u00a0", " "))


def column_names(header: Iterable[str]) -> list[str]:
    names = [tidy(name) or f"{UNNAMED}{position}" for position, name in enumerate(header)]
    if longest := next((name for name in names if len(name) > _NAME_LENGTH), None):
        raise too_large(
            f"The column name {quote(longest)} has more than {_NAME_LENGTH:,} characters. "
            "Shorten it, or set _delimiter if it is really many names."
        )
    return names


def duplicate_name(name: str) -> str:
    return f"Duplicate name: {quote(name)} appears twice. Give each column a name of its own."


def filled_with(text: str, n_rows: int) -> pa.Array:
    return arrow.from_strings([text]).take(arrow.from_numpy(np.zeros(n_rows, np.int8)))


def with_inferred(columns: Columns, name: str | None) -> Columns:
    """A model's columns and one more, unless it is among them."""
    return columns if name is None or name in columns else {**columns, name: None}


def match_columns(wanted: Collection[str], available: Collection[str]) -> dict[str, str]:
    """For each wanted name that the table has, the table's own name for it."""
    if all(name in available for name in wanted):
        return {name: name for name in wanted}
    # A column that is exactly one wanted name never stands in for another, as `x` might for `X`.
    spare: dict[str, list[str]] = {}
    for name in available:
        if name not in wanted:
            spare.setdefault(fold(name), []).append(name)
    matches = {}
    for name in wanted:
        alike = [name] if name in available else spare.get(fold(name), [])
        if (match := match_name(name, alike)) is not None:
            matches[name] = match
        elif alike:
            message = f"The columns {listing(alike)} could each be {quote(name)}. Give one that exact name."
            raise refusal("invalid_data", [Fault(message, column=name)])
    return matches
