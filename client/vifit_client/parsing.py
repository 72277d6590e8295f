"""JSON to result types, by their annotations."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from datetime import datetime
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

T = TypeVar("T")
Converter = Callable[[Any], Any]


def parse(kind: type[T], value: Any) -> T:
    """Fields that `kind` does not have are passed over, so that a newer service can add some."""
    convert = _converter(kind)  # type: ignore[arg-type]
    parsed: T = convert(value)
    return parsed


def _unchanged(value: Any) -> Any:
    return value


@cache
def _converter(kind: Any) -> Converter:
    if kind is datetime:
        return datetime.fromisoformat
    if is_dataclass(kind):
        return _record(kind)
    if get_origin(kind) is tuple:
        item = _converter(get_args(kind)[0])
        return lambda values: tuple(map(item, values))
    if get_origin(kind) is dict and (entry := _converter(get_args(kind)[1])) is not _unchanged:
        return lambda values: {name: entry(value) for name, value in values.items()}
    if get_origin(kind) is UnionType and (present := _converter(get_args(kind)[0])) is not _unchanged:
        return lambda value: None if value is None else present(value)
    return _unchanged


def _record(kind: Any) -> Converter:
    hints = get_type_hints(kind)
    parts = {field.name: _converter(hints[field.name]) for field in fields(kind)}
    return lambda body: kind(**{name: part(body[name]) for name, part in parts.items() if name in body})
