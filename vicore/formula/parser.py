"""The formula parser. The grammar is closed, and no part of a formula is ever run as Python.

formula    = variable "~" sum
sum        = ["+" | "-"] product {("+" | "-") product}
product    = cross {("*" | "/") cross}
cross      = item {":" item}
item       = "(" sum [("|" | "||") sum] ")" | "." | "0" | "1" | variable
variable   = name | function "(" arithmetic {"," option "=" value} ")"
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from vicore.errors import DEFAULT_LIMITS, Error, Limits, invalid_spec
from vicore.formula.calls import expand_call
from vicore.formula.expressions import FUNCTIONS, Call, Chain, Expression, Variable, columns_of
from vicore.formula.tree import Combination, Formula, Grouping, Node, assemble
from vicore.names import quote
from vicore.terms.catalogue import KINDS
from vicore.terms.kind import Kind, Value

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<name>(?:[^\W\d]|\.(?=[\w.]))[\w.\u0300-\u036f]*)
      | (?P<backticked>`(?:[^`\\]|\\.)+`)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|\|\||[-+*/^:~(),=.|])
      | (?P<other>\S)""",
    re.VERBOSE | re.DOTALL,
)
_HINTS = {
    "^": "For a power, write I(x^2).",
    "**": "For a power, write I(x^2).",
    "|": "A group goes in parentheses: (1 | g).",
}
_TRUTHS = {"true": True, "t": True, "false": False, "f": False}


class Token(NamedTuple):
    kind: str
    value: str
    start: int
    end: int


def parse_formula(text: str, limits: Limits = DEFAULT_LIMITS, resolve: Callable[[str], str] = str) -> Formula:
    """`resolve` turns each column's name as written into the table's spelling."""
    if len(text) > limits.formula_length:
        raise invalid_spec(
            "formula",
            f"The formula has {len(text):,} characters, above the limit of {limits.formula_length:,}. "
            "Use '.', or response with features.",
        )
    return _Parser(text, min(limits.formula_depth, 100), resolve).formula()


def _tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, value = match.lastgroup or "", match[0]
        if kind == "backticked":
            value = re.sub(r"\\([`\\])", r"\1", value[1:-1])
        yield Token(kind, value[1:-1] if kind == "text" else value, *match.span())
        if kind == "other":
            break
    yield Token("end", "", len(text), len(text))


class _Parser:
    def __init__(self, text: str, max_depth: int, resolve: Callable[[str], str]) -> None:
        self.tokens = list(_tokens(text))
        self.position = self.depth = 0
        self.max_depth = max_depth
        self.resolve = resolve

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *symbols: str) -> str | None:
        token = self.next
        if token.kind != "symbol" or token.value not in symbols:
            return None
        self.position += 1
        return token.value

    def unexpected(self, wanted: str) -> Error:
        token = self.next
        found = "its end" if token.kind == "end" else f"{quote(token.value)} at character {token.start + 1}"
        hint = _HINTS.get(token.value, "A name with spaces or signs goes in `backticks`.")
        return invalid_spec("formula", f"The formula needs {wanted}, but has {found}. {hint}")

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(quote(symbol))

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > self.max_depth:
            raise invalid_spec("formula", f"The formula nests deeper than the limit of {self.max_depth}.")
        yield
        self.depth -= 1

    def formula(self) -> Formula:
        if self.is_call() and self.next.value in KINDS:
            raise invalid_spec("formula", f"{self.next.value}() belongs on the right of '~'.")
        response = self.plain(self.operand)
        self.expect("~")
        right = self.combination()
        if self.next.kind != "end":
            raise self.unexpected("one of + - * :")
        return assemble(response, right)

    def combination(self, level: int = 0) -> Node:
        symbols = (("+", "-"), ("*", "/"), (":",))[level]
        operands = []
        operator: str | None = (self.take("+", "-") if level == 0 else None) or "+"
        while operator:
            if level == 0 and self.take("-"):
                operator = "-" if operator == "+" else "+"
            operands.append((operator, self.item() if level == 2 else self.combination(level + 1)))
            operator = self.take(*symbols)
        alone = len(operands) == 1 and operands[0][0] == "+"
        return operands[0][1] if alone else Combination(tuple(operands))

    def item(self) -> Node:
        if self.take("("):
            with self.deeper():
                inner = self.combination()
                if bar := self.take("|", "||"):
                    inner = Grouping(inner, self.combination(), bar == "|")
            self.expect(")")
            return inner
        if self.next.kind == "number" and self.next.value in ("0", "1"):
            self.position += 1
            return self.tokens[self.position - 1].value
        return self.take(".") or self.variable(self.operand)

    def variable(self, otherwise: Callable[[], Expression]) -> Node:
        kind = KINDS.get(self.next.value) if self.is_call() else None
        if kind is None:
            if self.next.kind not in ("name", "backticked"):
                raise self.unexpected("a column or a function")
            return self.plain(otherwise)
        self.position += 2
        with self.deeper():
            return self.call(kind)

    def plain(self, parse: Callable[[], Expression]) -> Variable:
        start = self.position
        expression = parse()
        text = self.written(start)
        if not any(True for _ in columns_of(expression)):
            raise invalid_spec("formula", f"{quote(text)} names no column.")
        return Variable(expression, text)

    def written(self, start: int) -> str:
        tokens = self.tokens[start : self.position]
        gaps = (token.start > before.end for before, token in zip(tokens, tokens[1:], strict=False))  # noqa: RUF007
        return tokens[0].value + "".join(" " * gap + t.value for gap, t in zip(gaps, tokens[1:], strict=True))

    def is_call(self) -> bool:
        return self.next.kind == "name" and self.tokens[self.position + 1][:2] == ("symbol", "(")

    def call(self, kind: type[Kind]) -> Node:
        arguments = [self.plain(self.arithmetic)]
        options: dict[str, Value] = {}
        linked: dict[str, Variable] = {}
        while self.take(","):
            name = kind.options[0]
            if self.next.kind == "name" and self.tokens[self.position + 1][:2] == ("symbol", "="):
                name = self.next.value
                self.position += 2
            elif self.next.kind in ("name", "backticked") and not (self.is_call() and self.next.value == "c"):
                if len(arguments) == kind.arity:
                    most = "one column" if kind.arity == 1 else f"at most {kind.arity} columns"
                    raise invalid_spec("formula", f"{kind.call}() takes {most}; text options go in quotes.")
                arguments.append(self.plain(self.arithmetic))
                continue
            if name in options or name in linked:
                raise invalid_spec("formula", f"{kind.call}() is given {quote(name)} twice.")
            if name not in kind.variable_options:
                options[name] = self.value()
            elif isinstance(variable := self.variable(self.arithmetic), Variable):
                linked[name] = variable
            else:
                raise invalid_spec("formula", f"{name} in {kind.call}() must be one column.")
        self.expect(")")
        return expand_call(kind, arguments, options, linked)

    def value(self) -> Value:
        if not (self.is_call() and self.next.value == "c"):
            return self.literal()
        self.position += 2
        values = [self.literal()]
        while self.take(","):
            values.append(self.literal())
        self.expect(")")
        return tuple(values)

    def literal(self) -> str | float | bool:
        sign = self.take("-", "+")
        token = self.next
        if token.kind == "number":
            return -self.number() if sign == "-" else self.number()
        if token[:2] == ("name", "Inf"):
            self.position += 1
            return -math.inf if sign == "-" else math.inf
        truth = token.kind == "name" and token.value.lower() in _TRUTHS
        if sign or not (token.kind == "text" or truth):
            raise self.unexpected("a number or a quoted text")
        self.position += 1
        return _TRUTHS[token.value.lower()] if truth else token.value

    def number(self) -> float:
        value = float(self.next.value)
        if not abs(value) < 1e100:
            raise invalid_spec("formula", f"The number {quote(self.next.value)} is too large.")
        self.position += 1
        return value

    def arithmetic(self, level: int = 0) -> Expression:
        def operand() -> Expression:
            return self.power() if level else self.arithmetic(1)

        first, rest = operand(), []
        while operator := self.take(*(("*", "/") if level else ("+", "-"))):
            rest.append((operator, operand()))
        return Chain(first, tuple(rest)) if rest else first

    def power(self) -> Expression:
        with self.deeper():
            if sign := self.take("-", "+"):
                return Call("-", self.power()) if sign == "-" else self.power()
            base = self.operand()
            return Chain(base, (("^", self.power()),)) if self.take("^", "**") else base

    def operand(self) -> Expression:
        token = self.next
        if token.kind == "number":
            return self.number()
        if self.is_call():
            if token.value in KINDS:
                raise invalid_spec(
                    "formula", f"{token.value}() makes a term, so it cannot be used in arithmetic."
                )
            if token.value not in FUNCTIONS:
                *others, last = "C", "I", *filter(str.islower, FUNCTIONS), *filter(str.islower, KINDS)
                raise invalid_spec(
                    "formula",
                    f"{quote(token.value)} is not a function of formulas; they are {', '.join(others)} and "
                    f"{last}. An offset is a field of the spec.",
                )
            self.position += 1
            return Call(token.value, self.operand())
        if self.take("("):
            inner = self.arithmetic()
            self.expect(")")
            return inner
        if token.kind not in ("name", "backticked"):
            raise self.unexpected("a column or a number")
        self.position += 1
        return self.resolve(token.value)
