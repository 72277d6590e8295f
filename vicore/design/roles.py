"""What a formula's `offset()`, `cbind()` and operators ask of the rest of the spec."""

from collections.abc import Callable, Mapping

from vicore.errors import invalid_spec
from vicore.formula.expressions import Call, Chain, Variable, is_listed
from vicore.formula.tree import Formula, nestings
from vicore.names import quote
from vicore.spec.fit import FitSpec
from vicore.terms.factor import Category


def check_response(formula: Formula, spec: FitSpec) -> None:
    response, binomial = formula.response, spec.family.is_binomial
    expression, counts = response.expression, formula.trials is not None
    is_pair = isinstance(expression, Chain) and [sign for sign, _ in expression.rest] == ["+"]
    reasons = {
        "cbind(successes, failures) needs the binomial family; a model has one response.": counts
        and not binomial,
        "cbind() gives the trials, so the spec can have no trials, exposure or event.": (
            counts and (spec.trials, spec.exposure, spec.event) != (None, None, None)
        ),
        "A category as the response needs the binomial family.": not response.is_plain and not binomial,
        "To choose which level of the response counts as 1, name it with `event`.": (
            not response.is_plain and (response.kind != Category() or is_listed(expression))
        ),
        "For successes and failures, write cbind(s, f). For their sum, write I(s + f).": (
            binomial and is_pair and not counts
        ),
    }
    for reason, holds in reasons.items():
        if holds:
            raise invalid_spec("formula", reason)


def total_offset(formula: Formula, roles: Mapping[str, str]) -> Variable | None:
    """The sum of the formula's offsets. Repeating the spec's is a slip that would count it twice."""
    for role, name in roles.items():
        same = {"offset": name, "exposure": Call("log", (name,))}.get(role)
        for offset in (offset for offset in formula.offsets if offset.expression == same):
            message = f"offset({offset.text}) repeats the spec's {role}, which would count twice. Give one."
            raise invalid_spec("formula", message)
    if len(formula.offsets) < 2:
        return next(iter(formula.offsets), None)
    first, *rest = (offset.expression for offset in formula.offsets)
    text = " + ".join(offset.text for offset in formula.offsets)
    return Variable(Chain(first, tuple(("+", each) for each in rest)), text)


def check_ratios(formula: Formula, is_number: Callable[[Variable], bool]) -> None:
    for operator, outer, inner in nestings(formula.right):
        if operator == "/" and outer and inner and all(map(is_number, [*outer, *inner])):
            a, b = outer[-1].text, inner[0].text
            message = (
                f"Outside a call '/' nests terms, but {quote(a)} and {quote(b)} are numbers. "
                "For a ratio, write I(a/b); for nesting, factor(a)/b."
            )
            raise invalid_spec("formula", message)
