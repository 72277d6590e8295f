"""R's algebra of terms: expanding its operators, and deciding where a factor drops its reference."""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_

from vicore.errors import Limits, invalid_spec
from vicore.formula.expressions import Term, Variable
from vicore.formula.tree import Combination, Node, Power, walk

#: A term as a bit set of its variables, numbered by first appearance. The dict is an ordered set.
_Terms = dict[int, None]


class _Expansion:
    def __init__(self, others: list[Variable], limits: Limits) -> None:
        self.others = others
        self.limit = limits.coefficients
        self.budget = 200 * limits.coefficients + 100_000
        self.bits: dict[Variable, int] = {}
        self.intercept = True

    def spend(self, work: int, terms: int = 0) -> None:
        self.budget -= work
        if self.budget < 0 or terms > 2 * self.limit:
            raise invalid_spec(
                "formula",
                f"The formula expands to more terms than the limit of {self.limit:,} coefficients allows. "
                "Use fewer columns or interactions.",
            )

    def main_effects(self, variables: Iterable[Variable]) -> _Terms:
        return dict.fromkeys(self.bits.setdefault(variable, 1 << len(self.bits)) for variable in variables)

    def expand(self, node: Node, adding: bool = True) -> _Terms:
        if isinstance(node, Variable):
            return self.main_effects([node])
        if isinstance(node, Combination):
            return self.combine(node, adding)
        if isinstance(node, Power):
            return self.power(node, adding)
        if node == ".":
            self.spend(len(self.others))
            return self.main_effects(self.others)
        self.intercept = (node == "1") == adding
        return {}

    def power(self, node: Power, adding: bool) -> _Terms:
        terms = base = self.expand(node.base, adding)
        if len(base) < 2 and "." not in walk(node.base):
            message = "Outside a call '^' crosses terms, so it needs several. For a power, write I(x^2)."
            raise invalid_spec("formula", message)
        for _ in range(min(node.order, len(base)) - 1):
            fewer, terms = terms, {}
            for left in base:
                terms |= dict.fromkeys(left | right for right in fewer)
                self.spend(len(fewer), len(terms))
            if list(terms) == list(fewer):
                break
        return terms

    def combine(self, node: Combination, adding: bool) -> _Terms:
        terms: _Terms = {}
        for operator, operand in node.operands:
            other = self.expand(operand, adding != (operator == "-"))
            if operator == "+":
                terms |= other
            elif operator == "-":
                for term in other:
                    terms.pop(term, None)
            else:
                if not terms or not other:
                    raise invalid_spec("formula", f"Each side of '{operator}' must hold a column.")
                self.spend(len(terms) * len(other))
                lefts = [reduce(or_, terms)] if operator == "/" else terms
                rights = [reduce(or_, other)] if operator == "%in%" else other
                crossed = dict.fromkeys(left | right for left in lefts for right in rights)
                terms = {"*": terms | other, "/": terms}.get(operator, {}) | crossed
            self.spend(len(other), 0 if operator in ("+", "-") else len(terms))
        return terms


def expand_terms(right: Node, others: list[Variable], limits: Limits) -> tuple[tuple[Term, ...], bool]:
    """The terms, main effects first, and whether there is an intercept. `others` is what "." means."""
    expansion = _Expansion(others, limits)
    terms = sorted(expansion.expand(right), key=int.bit_count)
    expansion.spend(sum(term.bit_count() for term in terms), len(terms))
    variables = list(expansion.bits)

    def members(term: int) -> Iterable[Variable]:
        while term:
            yield variables[(term & -term).bit_length() - 1]
            term &= term - 1

    return tuple(tuple(members(term)) for term in terms), expansion.intercept


def contrast_coding(
    terms: tuple[Term, ...], intercept: bool, is_factor: Callable[[Variable], bool]
) -> list[frozenset[Variable]]:
    """For each term, the factors that leave out their reference level.

    As in R, a factor does so when the rest of its term lies within an earlier term. Without an intercept,
    the first factor keeps all of its levels.
    """
    numbers: dict[Variable, int] = {}
    earlier: list[int] = []
    codings = []
    spanned = intercept
    for term in terms:
        bits = [numbers.setdefault(variable, 1 << len(numbers)) for variable in term]
        whole, contrasted = sum(bits), []
        for variable, bit in zip(term, bits, strict=True):
            rest = whole ^ bit
            if is_factor(variable):
                if spanned and (not rest or any(rest & other == rest for other in earlier)):
                    contrasted.append(variable)
                spanned = True
        earlier.append(whole)
        codings.append(frozenset(contrasted))
    return codings
