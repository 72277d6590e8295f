"""What a caller may say about a file, in place of what the reader would infer."""

import codecs
from collections.abc import Iterable
from typing import Any, Literal, Self

import orjson
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from vicore.errors import Fault, refusal
from vicore.names import quote
from vicore.results import ColumnType

DateOrder = Literal["dmy", "mdy", "ymd"]

MARK_NAMES = {",": "comma", ".": "point", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}
_MARKS = {name: mark for mark, name in MARK_NAMES.items()} | {"\\t": "\t", "dot": "."}
# Python counts these as text encodings, but they interpret escapes or take quadratic time.
_NOT_CHARSETS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "utf-7"}


class ReadOptions(BaseModel):
    """Overrides for the table reader. Whatever is left out is inferred from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    delimiter: str | None = Field(
        None,
        description="The character between cells, or its name: comma, semicolon, tab, pipe or space.",
        examples=["semicolon"],
    )
    decimal: str | None = Field(
        None, description="The decimal mark: point or comma, by name or as itself.", examples=["comma"]
    )
    encoding: str | None = Field(
        None, description="The text encoding of a file with no byte-order mark.", examples=["cp1251"]
    )
    sheet: str | None = Field(
        None, description="The sheet of a workbook, by name or by number from 1.", examples=["Sales"]
    )
    types: dict[str, ColumnType] | None = Field(
        None,
        description="Types by column name. In a query, write `zip:text,day:date`.",
        examples=[{"zip": "text"}],
    )
    date_order: DateOrder | None = Field(
        None, description="The order of day, month and year in dates like 03/04/24.", examples=["dmy"]
    )
    skip_rows: int | None = Field(
        None, ge=0, le=1000, description="How many lines stand above the header.", examples=[2]
    )
    na: tuple[str, ...] = Field(
        (),
        max_length=100,
        description="More cell texts that mean a missing value, in any column. In a query, repeat it.",
        examples=[["-", "?"]],
    )
    header: bool | None = Field(
        None,
        description="False if no row names the columns, which are then x0, x1 and so on. "
        "True if the first row does, though it looks like data.",
        examples=[True],
    )
    first_year: int | None = Field(
        None,
        ge=100,
        le=9900,
        description="The first of the hundred years in which a year of two digits lies; by default 1969.",
        examples=[1930],
    )
    totals: Literal["keep", "drop"] | None = Field(
        None,
        description="`keep` reads every row as data. `drop` also leaves out totals that have no label.",
        examples=["keep"],
    )

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        mark = value and _MARKS.get(value.lower(), value)
        if mark is None or (
            len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'
        ):
            return mark
        raise ValueError("give one punctuation character, or comma, semicolon, tab, pipe or space")

    @field_validator("decimal")
    @classmethod
    def _point_or_comma(cls, value: str | None) -> str | None:
        mark = value and _MARKS.get(value.lower(), value)
        if mark in (None, ".", ","):
            return mark
        raise ValueError("give point or comma")

    @field_validator("encoding")
    @classmethod
    def _known_charset(cls, value: str | None) -> str | None:
        if value is None:
            return None
        if name := charset_name(value):
            return name
        raise ValueError(f"{quote(value)} is not a known encoding; try utf-8, cp1252 or shift_jis")

    @field_validator("types", mode="before")
    @classmethod
    def _types_from_text(cls, value: Any) -> Any:
        """Takes `name:type,name:type` or a JSON object, or a list of those from a repeated option."""
        if not isinstance(value, str | list):
            return value
        types: dict[str, Any] = {}
        for text in map(str, [value] if isinstance(value, str) else value):
            if text.lstrip().startswith("{"):
                types |= orjson.loads(text)
                continue
            for entry in text.split(","):
                name, colon, kind = entry.rpartition(":")
                if not colon:
                    raise ValueError("write name:type, as in zip:text")
                types[name.strip()] = kind.strip().lower()
        return types

    @classmethod
    def from_query(cls, pairs: Iterable[tuple[str, str]], bare: bool = False) -> Self:
        """Reads `_delimiter` and the rest, and passes over other keys. `bare` also reads `delimiter`."""
        given: dict[str, Any] = {}
        for key, value in pairs:
            name = key.removeprefix("_")
            if name in OPTION_NAMES and (bare or name != key):
                given[name] = [*given.get(name, []), value] if name in ("types", "na") else value
        try:
            return cls(**given)
        except ValidationError as error:
            problems = [(f"_{e['loc'][0]}", e["msg"].removeprefix("Value error, ")) for e in error.errors()]
            faults = [Fault(f"The option {name} is not valid: {why}.", field=name) for name, why in problems]
            raise refusal("invalid_spec", faults) from None


OPTION_NAMES = frozenset(ReadOptions.model_fields)
NO_OPTIONS = ReadOptions()


def charset_name(label: str) -> str | None:
    """Python's name for a character set, or None if there is no such set."""
    try:
        name = codecs.lookup(label).name
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return None if name in _NOT_CHARSETS else name
