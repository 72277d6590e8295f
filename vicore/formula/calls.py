"""What the call of a kind stands for: one variable, a product of several, or a group."""

from collections.abc import Mapping

from vicore.errors import invalid_spec
from vicore.formula.expressions import Variable
from vicore.formula.tree import Grouping, Node
from vicore.names import quote, suggestion
from vicore.terms.kind import Kind, Options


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
        if name not in kind.options:
            hint = suggestion(name, kind.options + kind.variable_options)
            raise invalid_spec("formula", f"{kind.call}() has no option {quote(name)}. {hint}")
    return Variable(first.expression, first.text, kind.parse(options))
