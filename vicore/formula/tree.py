"""A parsed formula: its response, the tree of its right side, and its groups."""

from collections.abc import Iterator
from dataclasses import dataclass

from vicore.errors import invalid_spec
from vicore.formula.expressions import Variable


@dataclass(frozen=True)
class Combination:
    """Operands under one of `+ - * / : %in%` each; the first has "+" or "-"."""

    operands: tuple[tuple[str, "Node"], ...]


@dataclass(frozen=True)
class Grouping:
    """`(effects | by)`, or with `||` if the effects are not correlated."""

    effects: "Node"
    by: "Node"
    correlated: bool


#: "." is every other column; "0" and "1" switch the intercept.
Node = Variable | Combination | Grouping | str


@dataclass(frozen=True)
class Formula:
    response: Variable
    right: Node
    groups: tuple[Grouping, ...] = ()


def walk(node: Node) -> Iterator[Node]:
    """The node, and every node within it."""
    yield node
    if isinstance(node, Combination):
        for _, operand in node.operands:
            yield from walk(operand)
    elif isinstance(node, Grouping):
        yield from walk(node.effects)
        yield from walk(node.by)


def _without_added(node: Node, groups: list[Grouping]) -> Node | None:
    if isinstance(node, Grouping):
        groups.append(node)
        return None
    if not isinstance(node, Combination) or any(operator not in ("+", "-") for operator, _ in node.operands):
        return node
    left = [(sign, _without_added(each, groups) if sign == "+" else each) for sign, each in node.operands]
    kept = tuple((sign, each) for sign, each in left if each is not None)
    return Combination(kept) if kept else None


def assemble(response: Variable, right: Node) -> Formula:
    """The formula, with what is not a term lifted out of its right side."""
    groups: list[Grouping] = []
    rest = _without_added(right, groups) or "1"
    for part in (rest, *(side for group in groups for side in (group.effects, group.by))):
        if any(isinstance(node, Grouping) for node in walk(part)):
            message = (
                "A group such as (1 | g) can only be added to the other terms. It cannot be crossed, "
                "removed or put in another group; for a slope in each group, write (x | g)."
            )
            raise invalid_spec("formula", message)
    return Formula(response, rest, tuple(groups))
