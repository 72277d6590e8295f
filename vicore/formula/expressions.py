"""What a formula can say: arithmetic on columns, and the variables that terms are made of."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vicore.terms.kind import Kind
from vicore.terms.linear import Plain

FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "I": np.positive,
    "-": np.negative,
}
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


@dataclass(frozen=True)
class Call:
    function: str
    argument: "Expression"


@dataclass(frozen=True)
class Chain:
    """Operators applied from left to right; flat, so that a long sum is not a deep tree."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]


#: A string is a column's name.
Expression = str | float | Call | Chain


def compute(expression: Expression, columns: Mapping[str, Any]) -> Any:
    if isinstance(expression, str):
        return columns[expression]
    if isinstance(expression, Call):
        return FUNCTIONS[expression.function](compute(expression.argument, columns))
    if isinstance(expression, Chain):
        value = compute(expression.first, columns)
        for operator, operand in expression.rest:
            value = OPERATORS[operator](value, compute(operand, columns))
        return value
    return expression


def columns_of(expression: Expression) -> Iterator[str]:
    if isinstance(expression, str):
        yield expression
    elif isinstance(expression, Call):
        yield from columns_of(expression.argument)
    elif isinstance(expression, Chain):
        for operand in (expression.first, *(operand for _, operand in expression.rest)):
            yield from columns_of(operand)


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
