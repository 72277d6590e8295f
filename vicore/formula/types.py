"""The type of an expression, and the types that it needs its columns to have."""

import math
from collections.abc import Iterable, Iterator, Mapping

from vicore.columns.levels import read_number
from vicore.formula.expressions import (
    Chain,
    Cut,
    DatePart,
    Expression,
    Recode,
    Text,
    is_call,
    operands,
    parts_of,
)
from vicore.formula.functions import COMPARISONS
from vicore.formula.tokens import refuse
from vicore.names import quote
from vicore.results import ColumnType

Types = Mapping[str, ColumnType]
_EXAMPLES = {
    "number": "numbers",
    "boolean": "true and false",
    "date": 'dates, such as "2024-03-31"',
    "timestamp": 'times, such as "2024-03-31T12:00"',
    "duration": 'durations, such as "PT90M"',
}


def _operator(expression: Expression) -> str | None:
    return expression.rest[0][0] if isinstance(expression, Chain) else None


def _unwrapped(expression: Expression) -> Expression:
    """`I(x)` is a number whatever x is, but round anything longer `I()` changes nothing."""
    while is_call(expression, "I") and not isinstance(inner := operands(expression)[0], str):
        expression = inner
    return expression


def is_condition(expression: Expression) -> bool:
    expression = _unwrapped(expression)
    return _operator(expression) in (*COMPARISONS, "&", "|") or is_call(expression, "!", "%in%", "is.na")


def type_of(expression: Expression, types: Types) -> ColumnType:
    expression = _unwrapped(expression)
    if isinstance(expression, str):
        return types[expression]
    if isinstance(expression, Text | Cut | Recode):
        return "text"
    if is_call(expression, "ifelse"):
        branches = [branch for branch in operands(expression)[1:] if not is_call(branch, "NA")]
        texts = [branch for branch in branches if type_of(branch, types) == "text"]
        # A text column beside a number is likelier to be numbers with a stray word.
        is_text = texts and (texts == branches or not all(isinstance(text, str) for text in texts))
        return "text" if is_text else "number"
    if _is_day(expression):
        return "date"
    return "boolean" if is_condition(expression) else "number"


def order_of(expression: Expression) -> tuple[str, ...]:
    """Its levels, if it ranks them itself."""
    expression = _unwrapped(expression)
    return tuple(dict.fromkeys(expression.levels)) if isinstance(expression, Cut | Recode) else ()


def _is_day(expression: Expression) -> bool:
    return is_call(expression, "as.Date") or (
        isinstance(expression, DatePart) and expression.part == "as.Date"
    )


def _check_text(text: Expression, other: Expression, types: Types) -> None:
    """A text that none of the other side's values can equal is a slip, and would pass in silence."""
    if isinstance(text, Text) and (type := type_of(other, types)) != "text":
        value = read_number(text.value, type)
        if value is None or math.isnan(value):
            name = quote(other) if isinstance(other, str) else "an expression that"
            cure = " For a missing value, write is.na()." * (value is not None)
            which = ", which" * isinstance(other, str)
            message = f"{quote(text.value)} is compared with {name}{which} holds {_EXAMPLES[type]}.{cure}"
            raise refuse(message)


def presumed_type(column: str, expressions: Iterable[Expression]) -> ColumnType:
    """Of a column that has shown no value yet: that of the texts that it is compared with, or a number."""
    texts: list[str] = []
    for part in (part for expression in expressions for part in parts_of(expression)):
        compares = _operator(part) in COMPARISONS or isinstance(part, Recode) or is_call(part, "%in%")
        if compares and column in (sides := operands(part)):
            listed = part.values if isinstance(part, Recode) else sides
            texts += [side.value for side in listed if isinstance(side, Text)]
    types: tuple[ColumnType, ...] = ("number", "timestamp")
    return next((t for t in types if all(read_number(text, t) is not None for text in texts)), "text")


def _wanted_of_operands(
    expression: Expression, wanted: ColumnType | None, types: Types
) -> list[ColumnType | None]:
    parts, operator = operands(expression), _operator(expression)
    measure: ColumnType = "date" if any(map(_is_day, parts)) else "number"
    if operator in COMPARISONS:
        _check_text(parts[0], parts[1], types)
        _check_text(parts[1], parts[0], types)
        constant = any(isinstance(part, Text) for part in parts)
        level = operator in ("==", "!=") and any(isinstance(part, float) for part in parts)
        if constant or level or all(type_of(part, types) == "text" for part in parts):
            return [None, None]
    elif isinstance(expression, Recode) or is_call(expression, "%in%", "is.na"):
        for listed in expression.values if isinstance(expression, Recode) else parts[1:]:
            _check_text(listed, parts[0], types)
        return [None] * len(parts)
    elif operator in ("&", "|") or is_call(expression, "!"):
        measure = "boolean"
    elif is_call(expression, "ifelse"):
        branch = wanted or (None if type_of(expression, types) == "text" else "number")
        return ["boolean", branch, branch]
    return [measure] * len(parts)


def demands(
    expression: Expression, wanted: ColumnType | None, types: Types, text: str
) -> Iterator[tuple[str, ColumnType]]:
    """The text columns that must be read as something else, if the expression is to give what is wanted."""
    expression = _unwrapped(expression)
    if isinstance(expression, str):
        if wanted and types[expression] == "text":
            yield expression, "timestamp" if wanted == "date" else wanted
    elif isinstance(expression, DatePart):
        if (type := types[expression.column]) == "text":
            yield expression.column, "timestamp"
        elif type not in ("date", "timestamp"):
            name = quote(expression.column)
            raise refuse(f"{expression.part}() needs dates, but {name} holds {_EXAMPLES[type]}.")
    elif wanted and isinstance(expression, Text | Cut | Recode):
        raise refuse(f"{quote(text)} has text or a category where it needs a number.")
    else:
        for operand, own in zip(
            operands(expression), _wanted_of_operands(expression, wanted, types), strict=True
        ):
            yield from demands(operand, own, types, text)
