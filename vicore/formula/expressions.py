"""What a formula can say: expressions in columns, and the variables that terms are made of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from vicore.columns.values import Labels
from vicore.formula.dates import PARTS, clock_of, part_of
from vicore.formula.functions import FUNCTIONS, OPERATORS, SIGNS, compare, is_na
from vicore.formula.intervals import interval_of
from vicore.terms.kind import Kind
from vicore.terms.linear import Plain

#: The level of a value that lies in none of the intervals or levels that the formula lists.
OUTSIDE = "\ufdd0outside"


@dataclass(frozen=True)
class Text:
    value: str


@dataclass(frozen=True)
class Vector:
    """Several constants, in an option."""

    items: tuple[str | float | bool, ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Chain:
    """Operators of one precedence, applied from left to right; flat, so that a long sum is no deep tree."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True)
class DatePart:
    part: str
    column: str


@dataclass(frozen=True)
class Statistic:
    """A number that the fit takes from all rows, such as a mean. It is NaN until then."""

    key: str
    value: float = field(compare=False)


@dataclass(frozen=True)
class Cut:
    """Until its breaks are known it has no `levels`, and `key` tells it from another."""

    argument: "Expression"
    key: str
    breaks: tuple[float, ...] = ()
    right: bool = True
    closed: bool = False
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recode:
    """`factor(x, levels=, labels=)`: the level that each of the listed values has."""

    argument: "Expression"
    values: tuple[Text | float, ...]
    levels: tuple[str, ...]


#: A string is a column's name.
Expression = str | float | Text | Vector | Call | Chain | DatePart | Statistic | Cut | Recode


def operands(expression: Expression) -> tuple[Expression, ...]:
    match expression:
        case Call():
            return expression.arguments
        case Chain():
            return expression.first, *(operand for _, operand in expression.rest)
        case DatePart():
            return (expression.column,)
        case Cut() | Recode():
            return (expression.argument,)
    return ()


def parts_of(expression: Expression) -> Iterator[Expression]:
    """The expression and all within it, from left to right."""
    waiting = [expression]
    while waiting:
        yield (part := waiting.pop())
        waiting += reversed(operands(part))


def columns_of(expression: Expression) -> Iterator[str]:
    if isinstance(expression, str):
        return iter([expression])
    return (part for part in parts_of(expression) if isinstance(part, str))


def period_of(expression: Expression) -> tuple[float, float] | None:
    """For a part of a date that comes round again: its first value, and where it starts anew."""
    return PARTS[expression.part].period if isinstance(expression, DatePart) else None


def is_pending(expression: Expression) -> bool:
    """Whether it waits for a statistic."""
    return any(
        (isinstance(part, Statistic) and np.isnan(part.value)) or (isinstance(part, Cut) and not part.levels)
        for part in parts_of(expression)
    )


def is_listed(expression: Expression) -> bool:
    """Whether it can give `OUTSIDE`."""
    return any(isinstance(part, Cut | Recode) for part in parts_of(expression))


def _labelled(places: Any, levels: tuple[str, ...]) -> Labels:
    """Two places may share a level."""
    codes = {level: code for code, level in enumerate(dict.fromkeys([*levels, OUTSIDE]))}
    return Labels(np.array([*map(codes.get, levels), codes[OUTSIDE], -1])[places], list(codes))


def compute(expression: Expression, columns: Mapping[str, Any]) -> Any:
    """Numbers, with a truth as 0 or 1; or `Labels`, as which text columns are given too."""
    match expression:
        case str():
            return columns[expression]
        case Call(function, arguments):
            apply = SIGNS[function] if function in SIGNS else FUNCTIONS[function].apply
            return apply(*[compute(argument, columns) for argument in arguments])
        case Chain(first, rest):
            value = compute(first, columns)
            for operator, operand in rest:
                value = OPERATORS[operator](value, compute(operand, columns))
            return value
        case Text() | Statistic():
            return expression.value
        case Vector(items):
            return np.array(items, dtype=float)
        case DatePart(part, column):
            return part_of(part, columns[clock_of(column)])
        case Cut(argument, _, breaks, right, closed, levels):
            return _labelled(interval_of(compute(argument, columns), breaks, right, closed), levels)
        case Recode(argument, values, levels):
            value = compute(argument, columns)
            places = np.where(np.atleast_1d(is_na(value)), -1, len(values))
            for place, listed in enumerate(values):
                places[compare(np.equal, value, compute(listed, {})) == 1] = place
            return _labelled(places, levels)
    return expression


def is_call(expression: Expression, *functions: str) -> bool:
    return isinstance(expression, Call) and expression.function in functions


def _is_logic(expression: Expression) -> bool:
    return isinstance(expression, Chain) and expression.rest[0][0] in ("&", "|")


def has_own_gaps(expression: Expression) -> bool:
    """Whether it can be missing on other rows than those where one of its columns is."""
    return any(is_call(part, "ifelse", "is.na", "NA") or _is_logic(part) for part in parts_of(expression))


def gaps_of(expression: Expression, columns: Mapping[str, Any]) -> Any:
    """Where it is missing, as against where a function had no value."""
    if isinstance(expression, str):
        return is_na(columns[expression])
    if is_call(expression, "NA", "is.na"):
        return np.bool_(is_call(expression, "NA"))
    gaps = [gaps_of(operand, columns) for operand in operands(expression)]
    if is_call(expression, "ifelse"):
        return gaps[0] | np.where(compute(operands(expression)[0], columns) != 0, gaps[1], gaps[2])
    anywhere = reduce(np.logical_or, gaps, np.False_)
    return anywhere & np.isnan(compute(expression, columns)) if _is_logic(expression) else anywhere


@dataclass(frozen=True)
class Variable:
    """An expression, and how it is to enter the design."""

    expression: Expression
    #: The expression as written, without backticks.
    text: str = field(compare=False)
    kind: Kind = field(default_factory=Plain)

    def __hash__(self) -> int:
        return hash(self.expression)

    @property
    def is_plain(self) -> bool:
        return isinstance(self.kind, Plain)

    @property
    def name(self) -> str:
        return self.called if self.kind.is_basis else self.text

    @property
    def called(self) -> str:
        return f"{self.kind.call}({self.text})"


#: The variables whose product is a term.
Term = tuple[Variable, ...]
