"""A parsed formula: its response, the tree of its right side, and its groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from vicore.errors import invalid_spec
from vicore.formula.expressions import Variable
from vicore.formula.transforms import Measurement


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


@dataclass(frozen=True)
class Power:
    """The base's terms, and their interactions up to this order."""

    base: "Node"
    order: int


@dataclass(frozen=True)
class Offset:
    variable: Variable


#: "." is every other column; "0" and "1" switch the intercept.
Node = Variable | Combination | Power | Grouping | Offset | str


@dataclass(frozen=True)
class Formula:
    response: Variable
    right: Node
    groups: tuple[Grouping, ...] = ()
    offsets: tuple[Variable, ...] = ()
    #: From `cbind`, whose successes are then the response.
    trials: Variable | None = None
    #: What each statistic's key stands for.
    measurements: Mapping[str, Measurement] = field(default_factory=dict)


def walk(node: Node) -> Iterator[Node]:
    """The node, and every node within it."""
    yield node
    if isinstance(node, Combination):
        for _, operand in node.operands:
            yield from walk(operand)
    elif isinstance(node, Grouping):
        yield from walk(node.effects)
        yield from walk(node.by)
    elif isinstance(node, Power):
        yield from walk(node.base)


def nestings(right: Node) -> Iterator[tuple[str, list[Variable], list[Variable]]]:
    """For each `/` and `%in%`: the variables that nest, and those that are nested in them."""
    for node in walk(right):
        if isinstance(node, Combination) and any(operator in ("/", "%in%") for operator, _ in node.operands):
            before: list[Variable] = []
            for operator, operand in node.operands:
                own = [each for each in walk(operand) if isinstance(each, Variable)]
                if operator in ("/", "%in%"):
                    yield (operator, before, own) if operator == "/" else (operator, own, before)
                before = list(dict.fromkeys(before + own))[-100:]


def _without_added(node: Node, lifted: list[Grouping | Offset]) -> Node | None:
    if isinstance(node, Grouping | Offset):
        lifted.append(node)
        return None
    if not isinstance(node, Combination) or any(operator not in ("+", "-") for operator, _ in node.operands):
        return node
    left = [(sign, _without_added(each, lifted) if sign == "+" else each) for sign, each in node.operands]
    kept = tuple((sign, each) for sign, each in left if each is not None)
    return Combination(kept) if kept else None


def assemble(response: Variable, right: Node) -> Formula:
    """The formula, with what is not a term lifted out of its right side."""
    lifted: list[Grouping | Offset] = []
    rest = _without_added(right, lifted) or "1"
    groups = tuple(node for node in lifted if isinstance(node, Grouping))
    for part in (rest, *(side for group in groups for side in (group.effects, group.by))):
        if any(isinstance(node, Grouping) for node in walk(part)):
            message = (
                "A group such as (1 | g) can only be added to the other terms. It cannot be crossed, "
                "removed or put in another group; for a slope in each group, write (x | g)."
            )
            raise invalid_spec("formula", message)
        if any(isinstance(node, Offset) for node in walk(part)):
            message = "An offset has no coefficient, so it can only be added. To subtract, write offset(-x)."
            raise invalid_spec("formula", message)
    offsets = dict.fromkeys(node.variable for node in lifted if isinstance(node, Offset))
    return Formula(response, rest, groups, tuple(offsets))
