"""What the call of a kind stands for: one variable, a product of several, or a group."""

from collections.abc import Mapping
from dataclasses import replace

from vicore.errors import invalid_spec
from vicore.formula.expressions import Variable, period_of
from vicore.formula.tree import Combination, Grouping, Node
from vicore.names import quote, suggestion
from vicore.terms.kind import Kind, Options, Tie


def expand_call(
    kind: type[Kind], arguments: list[Variable], options: Options, linked: Mapping[str, Variable]
) -> Node:
    """`arguments` are plain, and at most `kind.arity`; `linked` holds the `kind.variable_options` given."""
    first = arguments[0]
    if kind.call == "s" and options.get("bs") == "re":
        if len(arguments) + len(options) + len(linked) > 2:
            message = 's(g, bs="re") takes nothing else. For a slope in each group, write (0 + x | g).'
            raise invalid_spec("formula", message)
        return Grouping("1", first, True)
    for name in options:
        if name not in kind.options + kind.foreign_options:
            hint = suggestion(name, kind.options + kind.variable_options)
            raise invalid_spec("formula", f"{kind.call}() has no option {quote(name)}. {hint}")
    kinds = kind.parse_each(options, [period_of(argument.expression) for argument in arguments])
    expressions, by = tuple(argument.expression for argument in arguments), linked.get("by")
    if len(set(expressions)) < len(expressions):
        raise invalid_spec("formula", f"{kind.call}() is given the same column twice.")
    if by is not None and by.kind.is_basis:
        raise invalid_spec("formula", f"by in {kind.call}() must be a number or a category, not a curve.")
    if len(arguments) == 1 and by is None:
        return Variable(first.expression, first.text, kinds[0])
    tie = Tie((expressions, tuple(kinds)) if len(arguments) > 1 else None, by)
    pairs = zip(arguments, kinds, strict=True)
    head, *rest = (Variable(each.expression, each.text, replace(own, tie=tie)) for each, own in pairs)
    return Combination((("+", head), *((":", each) for each in (*rest, by) if each is not None)))
