"""A formula's groups: the columns that name their levels, and the effects that each level has."""

from collections.abc import Iterable
from dataclasses import dataclass

from vicore.errors import Limits, invalid_spec
from vicore.formula.algebra import expand_terms
from vicore.formula.expressions import Term, Variable, columns_of
from vicore.formula.tree import Formula, Grouping, Node, walk
from vicore.names import quote
from vicore.response.links.catalogue import make_link
from vicore.spec.fit import FitSpec
from vicore.terms.factor import Category

MOST_GROUPS = 10
#: For one level. Their covariance has the square of this many entries, and its information the fourth power.
MOST_EFFECTS = 24


@dataclass(frozen=True)
class Slopes:
    """What stands left of one bar."""

    terms: tuple[Term, ...]
    intercept: bool
    correlated: bool


@dataclass(frozen=True)
class Group:
    #: Its levels are the tuples of these that occur.
    keys: tuple[Variable, ...]
    #: Each is independent of the others.
    slopes: tuple[Slopes, ...]

    @property
    def name(self) -> str:
        return ":".join(key.text for key in self.keys)

    @property
    def variables(self) -> list[Variable]:
        return [variable for slopes in self.slopes for term in slopes.terms for variable in term]


def _key(variable: Variable) -> Variable:
    if not (variable.is_plain or isinstance(variable.kind, Category)):
        raise invalid_spec(
            "formula", f"{quote(variable.name)} is a curve, so it cannot name a group's levels."
        )
    return Variable(variable.expression, variable.text)


def _slopes(grouping: Grouping, limits: Limits) -> Slopes:
    terms, intercept = expand_terms(grouping.effects, [], limits)
    for variable in (variable for term in terms for variable in term):
        if variable.kind.is_basis and (variable.kind.follows_rows or variable.kind.is_centred):
            message = (
                f"{quote(variable.name)} cannot vary by group, as a refit would change its meaning. "
                "For a curve in each level, write (poly(x, 2) | g), or s(x, by=g) if the levels are few."
            )
            raise invalid_spec("formula", message)
    if not terms and not intercept:
        raise invalid_spec("formula", "A group needs an effect left of its bar, as in (1 | g).")
    return Slopes(terms, intercept, grouping.correlated)


def _check_spec(spec: FitSpec) -> None:
    link, covariance = make_link(spec.chosen_link), spec.covariance.name
    reasons = {
        f'the covariance "{covariance}" takes the rows to have no effects in common. The default, "HC0", '
        "already allows for the groups": covariance not in ("HC0", "HC1", "model"),
        'a strength of "cv" would have to choose the groups\' spreads again in each fold. Give a number': (
            "cv" in (spec.penalty.l1, spec.penalty.l2)
        ),
        f'the solver "{spec.solver.name}" cannot eliminate their levels. Use "newton"': (
            spec.solver.name != "newton"
        ),
        'the online method "sa" keeps no sums for their levels. Use "newton"': spec.online.method == "sa",
        "under a link that is not monotone each level could have several roots": not link.direction,
        "the likelihood's score jumps at the link's kinks. Use the estimator \"vi\"": (
            spec.estimator == "mle" and bool(link.kinks)
        ),
    }
    for reason, holds in reasons.items():
        if holds:
            raise invalid_spec("formula", f"Group effects cannot be used here, because {reason}.")


def id_columns(formula: Formula) -> set[str]:
    """The columns that do nothing but name levels."""

    def variables(nodes: Iterable[Node]) -> list[Variable]:
        return [each for node in nodes for each in walk(node) if isinstance(each, Variable)]

    keys = [key.expression for key in variables(grouping.by for grouping in formula.groups)]
    others = variables(
        [formula.right, formula.response, *formula.offsets, *(g.effects for g in formula.groups)]
    )
    computed = [*(v.expression for v in others), *(key for key in keys if not isinstance(key, str))]
    return {key for key in keys if isinstance(key, str)} - {n for each in computed for n in columns_of(each)}


def groups_of(groupings: Iterable[Grouping], spec: FitSpec, limits: Limits) -> tuple[Group, ...]:
    """Bars that share their keys make one group, and `a/b` makes two."""
    found: dict[frozenset[Variable], Group] = {}
    for grouping in groupings:
        if "." in walk(grouping):
            raise invalid_spec("formula", 'A group must name its columns, so it cannot hold ".".')
        slopes, terms = _slopes(grouping, limits), expand_terms(grouping.by, [], limits)[0]
        if not terms:
            raise invalid_spec("formula", "A group needs a column right of its bar, as in (1 | g).")
        for term in terms:
            keys = tuple(dict.fromkeys(map(_key, term)))
            group = found.get(frozenset(keys), Group(keys, ()))
            found[frozenset(keys)] = Group(group.keys, tuple(dict.fromkeys([*group.slopes, slopes])))
            if len(found) > MOST_GROUPS or len(group.slopes) >= MOST_EFFECTS:
                message = f"A model may have {MOST_GROUPS} groups, of {MOST_EFFECTS} effects each, at most."
                raise invalid_spec("formula", message)
    if found:
        _check_spec(spec)
        if spec.online.keep_rows is not None:
            message = (
                "A model with groups cannot go with online.keep_rows: each level has few rows, so its effect "
                "keeps moving, and a refit needs all of them to follow it."
            )
            raise invalid_spec("online.keep_rows", message)
    return tuple(found.values())
