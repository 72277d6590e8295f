"""The parser of expressions, with R's precedence.

expression = ["!"] power {operator expression}; from loosest: |  &  !  < <= > >= == !=  + -  * /  %% %/% %in%
power      = ("-" | "+") power | operand [("^" | "**") power]
operand    = column | number | text | constant | "(" expression ")" | function "(" arguments ")"
value      = an expression in constants, which may also hold c(…), […], (…, …), seq(…) and from:to
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

from vicore.columns.levels import read_number
from vicore.formula.advice import unknown_function
from vicore.formula.constants import evaluate, joined, sequence
from vicore.formula.dates import PARTS
from vicore.formula.expressions import (
    Call,
    Chain,
    DatePart,
    Expression,
    Statistic,
    Text,
    Variable,
    Vector,
    columns_of,
    is_call,
)
from vicore.formula.functions import ALIASES, COMPARISONS, FUNCTIONS
from vicore.formula.tokens import Cursor, refuse
from vicore.formula.transforms import TRANSFORMS, Measurement
from vicore.names import match_name, quote, suggestion
from vicore.terms.catalogue import KINDS
from vicore.terms.kind import Value

T = TypeVar("T")
#: The calls that make a term and are no kind's own.
CATEGORIES = ("C", "factor", "as.factor", "relevel")
_SAME = {"||": "|", "&&": "&", "%": "%%", "//": "%/%"}
_NOT, _COMPARE, _SUM, _PRODUCT, _SPECIAL, _RANGE = range(3, 9)
_LEVELS = {"|": 1, "&": 2, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_LEVELS |= dict.fromkeys(COMPARISONS, _COMPARE) | dict.fromkeys(("%%", "%/%", "%in%"), _SPECIAL)
_TRUTHS = {"true": True, "t": True, "false": False, "f": False}
_CONSTANTS: dict[str, Expression] = {
    **dict.fromkeys(("pi", "np.pi", "math.pi"), math.pi),
    **dict.fromkeys(("Inf", "np.inf"), math.inf),
    **dict.fromkeys(("TRUE", "True"), 1.0),
    **dict.fromkeys(("FALSE", "False"), 0.0),
    **dict.fromkeys(("NA", "np.nan"), Call("NA", ())),
}
#: All that the first grammar had. It knew no constants, so in its formulas `pi` may be a column `PI`.
_FIRST_GRAMMAR = {"log", "log1p", "sqrt", "I", "C", "s", "legendre", *"+-*/^:~(),=.", "**"}
#: The options that may hold a statistic.
_MEASURED = ("breaks", "knots", "Boundary.knots")
#: Each takes a pass over the rows.
_MOST_RANKS = 4


class Arithmetic(Cursor):
    def __init__(
        self,
        text: str,
        max_depth: int,
        resolve: Callable[[str], str],
        header: Collection[str] | None,
        statistics: Mapping[str, float],
    ) -> None:
        super().__init__(text, max_depth)
        self.resolve, self.header, self.statistics = resolve, header, statistics
        self.measurements: dict[str, Measurement] = {}
        #: The highest rank in the call that is being read; and the statistics read that are not yet known.
        self.rank = self.n_pending = 0
        self.in_option = False
        pairs = zip(self.tokens, self.tokens[1:], strict=False)
        used = {a.value for a, b in pairs if a.kind == "symbol" or (a.kind == "name" and b.value == "(")}
        self.in_first_grammar = used <= _FIRST_GRAMMAR

    def plain(self, parse: Callable[[], Expression] | None = None) -> Variable:
        start, in_option, self.in_option = self.position, self.in_option, False
        expression = (parse or self.expression)()
        text, self.in_option = self.written(start), in_option
        if not any(True for _ in columns_of(expression)):
            raise refuse(f"{quote(text)} names no column.")
        return Variable(expression, text)

    def _level(self) -> int:
        symbol = self.symbol or ""
        return _RANGE if symbol == ":" and self.in_option else _LEVELS.get(_SAME.get(symbol, symbol), 0)

    def expression(self, least: int = 1) -> Expression:
        if self.take("!"):
            with self.deeper():
                left: Expression = Call("!", (self.expression(_NOT),))
        else:
            left = self.power()
        while (level := self._level()) >= least:
            with self.deeper(level not in (_SUM, _PRODUCT)):
                rest: list[tuple[str, Expression]] = []
                while self._level() == level:
                    symbol = self.advance().value
                    operand = self._listed() if symbol == "%in%" else self.expression(level + 1)
                    rest.append((_SAME.get(symbol, symbol), operand))
            left = self._joined(left, rest, level)
        return left

    def _listed(self) -> Vector:
        return joined([self.value(least=_RANGE)])

    def _joined(self, left: Expression, rest: list[tuple[str, Expression]], level: int) -> Expression:
        *before, (symbol, right) = rest
        if (before and level in (_COMPARE, _RANGE)) or any(each == "%in%" for each, _ in before):
            raise refuse("Comparisons do not chain. Write x > 0 & x < 5.")
        if level == _COMPARE and (is_call(left, "NA") or is_call(right, "NA")):
            raise refuse("A comparison with NA is always missing. Write is.na(x).")
        if level == _RANGE:
            return sequence({"from": evaluate(left), "to": evaluate(right)})
        if symbol == "%in%" and isinstance(right, Vector):
            return Call(symbol, (Chain(left, tuple(before)) if before else left, *map(literal, right.items)))
        return Chain(left, tuple(rest))

    def power(self) -> Expression:
        with self.deeper():
            if sign := self.take("-", "+"):
                return Call("-", (self.power(),)) if sign == "-" else self.power()
            base = self.operand()
            return Chain(base, (("^", self.power()),)) if self.take("^", "**") else base

    def operand(self) -> Expression:
        token = self.next
        if token.kind == "number":
            if not (number := float(self.advance().value)) < 1e100:
                raise refuse(f"The number {quote(token.value)} is too large.")
            return number
        if token.kind == "text":
            return Text(self.advance().value)
        if name := self.function:
            return self.call(name)
        if self.in_option and self.take("["):
            return self._list([], "]")
        if self.take("("):
            inner = self.expression()
            if self.in_option and self.take(","):
                return self._list([evaluate(inner)], ")")
            self.expect(")")
            return inner
        if token.kind == "name" and token.value in _CONSTANTS and not self._is_column(token.value):
            return _CONSTANTS[self.advance().value]
        if self.in_option:
            raise self.unexpected("a number or a quoted text")
        return self.column()

    def column(self) -> str:
        if self.next.kind not in ("name", "backticked"):
            raise self.unexpected("a column or a number")
        return self.resolve(self.advance().value)

    def _is_column(self, name: str) -> bool:
        if self.in_option or self.header is None:
            return not self.in_option
        return name in self.header or (self.in_first_grammar and match_name(name, self.header) is not None)

    def _list(self, parts: list[Value], closing: str) -> Vector:
        while not self.take(closing):
            parts.append(self.value(may_wait=True))
            if self.symbol != closing:
                self.expect(",")
        return joined(parts)

    def value(self, option: str = "", least: int = 1, may_wait: bool = False) -> Value:
        """A statistic is NaN until it is known, so only the options that allow for that may hold one."""
        if self.next.kind == "name" and self.next.value.lower() in _TRUTHS:
            return _TRUTHS[self.advance().value.lower()]
        in_option, n_pending, self.in_option = self.in_option, self.n_pending, True
        value, self.in_option = evaluate(self.expression(least)), in_option
        if not (may_wait or (option in _MEASURED and self.n_pending > n_pending)):
            items = value if isinstance(value, tuple) else (value,)
            if self.n_pending > n_pending:
                raise refuse("Only breaks and knots may be taken from the rows. Give a number here.")
            if any(isinstance(item, float) and math.isnan(item) for item in items):
                raise refuse("An option or a list cannot hold a missing value.")
        return value

    def arguments(
        self, call: str, names: Sequence[str], read: Callable[[str], T], named: Sequence[str] = ()
    ) -> dict[str, T]:
        """The rest of a call, by name. Those in `named` cannot be given by position."""
        found: dict[str, T] = {}
        while not self.take(")"):
            if name := self.name_before("="):
                self.advance(2)
                if name not in (*names, *named):
                    raise refuse(
                        f"{call}() has no option {quote(name)}. {suggestion(name, [*names, *named])}"
                    )
                if name in found:
                    raise refuse(f"{call}() is given {quote(name)} twice.")
            elif (name := next((each for each in names if each not in found), None)) is None:
                hint = f" For each row's own, write p{call}()." * (call in ("min", "max"))
                raise refuse(f"{call}() is given too many arguments.{hint}")
            found[name] = read(name)
            if self.symbol != ")" and not self.take(","):
                raise self.unexpected("')'")
        return found

    def call(self, written: str) -> Expression:
        name = written.removeprefix("np.")
        name = ALIASES.get(name, name)
        self.advance(2)
        if name in FUNCTIONS:
            return self._function(name)
        if name in TRANSFORMS:
            return self._transform(name)
        if name in PARTS:
            return self._date_part(name)
        if name == "c" and self.in_option:
            return self._list([], ")")
        if name == "seq" and self.in_option:
            return sequence(self.arguments(name, ("from", "to", "by", "length.out"), self._end))
        if written in KINDS or written in CATEGORIES:
            raise refuse(f"{written}() makes a term, so it cannot be used in arithmetic.")
        known = dict.fromkeys([*CATEGORIES, *KINDS, *TRANSFORMS, *FUNCTIONS, *PARTS, "offset", "cbind"])
        raise refuse(unknown_function(written, known))

    def _end(self, name: str) -> Value:
        return self.value(may_wait=name in ("from", "to"))

    def _function(self, name: str) -> Call:
        _, names, least = FUNCTIONS[name]
        if names:
            found = self.arguments(name, names, lambda _: self.expression())
            given = [found[each] for each in names if each in found]
            complete = all(each in found for each in names[:least])
        else:
            given = [self.expression()]
            while self.take(","):
                given.append(self.expression())
            self.expect(")")
            complete = len(given) >= least
        if not complete:
            raise refuse(f"{name}() needs {', '.join(names[:least]) or 'two or more arguments'}.")
        return Call(name, tuple(given))

    def _date_part(self, name: str) -> Expression:
        argument = self.expression()
        self.expect(")")
        if isinstance(argument, DatePart) and argument.part == "as.Date" and name not in ("hour", "minute"):
            argument = argument.column
        if isinstance(argument, str):
            return DatePart(name, argument)
        if name != "as.Date" or not isinstance(argument, Text):
            raise refuse(f"{name}() takes a column of dates.")
        if (days := read_number(argument.value, "date")) is None or math.isnan(days):
            raise refuse(f'{quote(argument.value)} is not a date such as "2024-03-31".')
        return Call(name, (days,))

    def _transform(self, name: str) -> Expression:
        start, outer, self.rank = self.position, self.rank, 0
        variable, key = self.plain(), self.compact(start)
        build, names, named = TRANSFORMS[name]
        if self.symbol != ")":
            self.expect(",")
        options, rank = self.arguments(name, names, self.value, named), self.rank + 1

        def measure(function: str, parameter: float | None = None) -> Statistic:
            if rank > _MOST_RANKS:
                raise refuse(f"Functions such as scale() nest deeper than the limit of {_MOST_RANKS}.")
            own = f"{function}({key})" if parameter is None else f"{function}({key},{parameter!r})"
            self.measurements[own] = Measurement(function, variable, rank, parameter)
            self.rank = rank
            self.n_pending += own not in self.statistics
            return Statistic(own, self.statistics.get(own, math.nan))

        expression = build(variable, options, measure)
        self.rank = max(self.rank, outer)
        if isinstance(expression, Vector) and not self.in_option:
            raise refuse("quantile() gives a list here, which only breaks and knots can take.")
        return expression


def literal(item: str | float | bool) -> Text | float:
    return Text(item) if isinstance(item, str) else float(item)
