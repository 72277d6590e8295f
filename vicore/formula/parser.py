"""The formula parser. The grammar is closed, and no part of a formula is ever run as Python.

formula  = (expression | "cbind" "(" expression "," expression ")") "~" sum
sum      = ["+" | "-"] product {("+" | "-") product}
product  = within {("*" | "/") within}
within   = cross {"%in%" cross}
cross    = power {":" power}
power    = item [("^" | "**") number]
item     = "(" sum [("|" | "||") sum] ")" | "." | "0" | "1" | "offset" "(" expression ")" | variable
variable = column | function "(" expression {"," [option "="] value} ")"

`arithmetic` has the grammar of expressions and values.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from vicore.errors import DEFAULT_LIMITS, Limits
from vicore.formula.arithmetic import CATEGORIES, Arithmetic
from vicore.formula.calls import expand_call
from vicore.formula.categories import category
from vicore.formula.expressions import Chain, Expression, Variable
from vicore.formula.tokens import refuse
from vicore.formula.tree import Combination, Formula, Grouping, Node, Offset, Power, assemble
from vicore.names import quote
from vicore.terms.catalogue import KINDS
from vicore.terms.kind import Kind, Value

#: From the loosest. The operands of the last are powers.
_LEVELS = (("+", "-"), ("*", "/"), ("%in%",), (":",))


def parse_formula(
    text: str,
    limits: Limits = DEFAULT_LIMITS,
    resolve: Callable[[str], str] = str,
    header: Collection[str] | None = None,
    statistics: Mapping[str, float] | None = None,
) -> Formula:
    """`resolve` turns each column's name as written into the table's spelling.

    A name such as `pi` is a constant only if the `header` lacks it. `statistics` are those known so far.
    """
    if len(text) > limits.formula_length:
        raise refuse(
            f"The formula has {len(text):,} characters, above the limit of {limits.formula_length:,}. "
            "Use '.', or response with features."
        )
    return _Parser(text, min(limits.formula_depth, 100), resolve, header, statistics or {}).formula()


class _Parser(Arithmetic):
    def formula(self) -> Formula:
        response, trials = self.counts() if self.function == "cbind" else (self.response(), None)
        self.expect("~")
        right = self.combination()
        if self.next.kind != "end":
            raise self.unexpected("one of + - * :")
        return replace(assemble(response, right), trials=trials, measurements=self.measurements)

    def response(self) -> Variable:
        if self.function in CATEGORIES:
            return category(self)
        if self.function in KINDS:
            raise refuse(f"{self.function}() belongs on the right of '~'.")
        if self.symbol == "~":
            raise self.unexpected("a response")
        return self.plain(self.column if self.name_before("~") else None)

    def counts(self) -> tuple[Variable, Variable]:
        """The successes and the trials."""
        self.advance(2)
        sides: list[Expression] = []
        texts = []
        for closing in ",)":
            if self.name_before("="):
                self.advance(2)
            start = self.position
            sides.append(self.expression() if sides else self.plain().expression)
            texts.append(self.written(start))
            self.expect(closing)
        (successes, failures), text = sides, " + ".join(texts)
        trials: Expression = Chain(successes, (("+", failures),))
        # With n − s for the failures, a new row needs only its n.
        if isinstance(failures, Chain) and failures.rest == (("-", successes),):
            trials, text = failures.first, texts[1].removesuffix(texts[0]).rstrip(" -")
        return Variable(successes, texts[0]), Variable(trials, text)

    def combination(self, level: int = 0) -> Node:
        operands: list[tuple[str, Node]] = []
        operator: str | None = (self.take("+", "-") if level == 0 else None) or "+"
        while operator:
            if level == 0 and self.take("-"):
                operator = "-" if operator == "+" else "+"
            if operator == "/" and (self.next.kind == "number" or operands[-1][1] == "1"):
                raise refuse("Outside a call '/' nests terms. For a ratio, write I(a/b).")
            inner = self.raised(self.item()) if level + 1 == len(_LEVELS) else self.combination(level + 1)
            operands.append((operator, inner))
            operator = self.take(*_LEVELS[level])
        alone = len(operands) == 1 and operands[0][0] == "+"
        return operands[0][1] if alone else Combination(tuple(operands))

    def raised(self, base: Node) -> Node:
        if not self.take("^", "**"):
            return base
        if isinstance(base, Variable):
            raise refuse(
                f"Outside a call '^' crosses terms, and {quote(base.name)} is one. For a power, write I(x^2)."
            )
        if self.next.kind != "number" or not (order := float(self.next.value)).is_integer() or order < 1:
            raise refuse(
                "Outside a call '^' crosses terms, so it needs a whole number. For a power, write I(x^2)."
            )
        self.advance()
        return Power(base, int(order))

    def item(self) -> Node:
        if self.take("("):
            with self.deeper():
                inner = self.combination()
                if bar := self.take("|", "||"):
                    inner = Grouping(inner, self.combination(), bar == "|")
            self.expect(")")
            return inner
        if self.next.kind == "number" and self.next.value in ("0", "1"):
            return self.advance().value
        if self.function == "offset":
            self.advance(2)
            offset = Offset(self.plain())
            self.expect(")")
            return offset
        if self.symbol != "." and self.next.kind not in ("name", "backticked"):
            raise self.unexpected("a column or a function")
        return self.take(".") or self.variable(self.operand if self.function else self.column)

    def variable(self, otherwise: Callable[[], Expression]) -> Node:
        if self.function in CATEGORIES:
            return category(self)
        if (kind := KINDS.get(self.function or "")) is None:
            return self.plain(otherwise)
        self.advance(2)
        return self.term(kind)

    def term(self, kind: type[Kind]) -> Node:
        arguments = [self.plain()]
        options: dict[str, Value] = {}
        linked: dict[str, Variable] = {}
        while self.take(","):
            if name := self.name_before("="):
                self.advance(2)
            elif self.next.kind in ("name", "backticked") and self.function != "c":
                if len(arguments) == kind.arity:
                    most = "one column" if kind.arity == 1 else f"at most {kind.arity} columns"
                    raise refuse(f"{kind.call}() takes {most}; text options go in quotes.")
                arguments.append(self.plain())
                continue
            name = name or kind.options[0]
            if name in options or name in linked:
                raise refuse(f"{kind.call}() is given {quote(name)} twice.")
            if name not in kind.variable_options:
                options[name] = self.value(name)
                continue
            with self.deeper():
                if not isinstance(variable := self.variable(self.expression), Variable):
                    raise refuse(f"{name} in {kind.call}() must be one column.")
            linked[name] = variable
        self.expect(")")
        return expand_call(kind, arguments, options, linked)
