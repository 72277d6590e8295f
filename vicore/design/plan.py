"""A spec matched with a table's columns: which are read, as what, and for which terms."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

from vicore.columns.frame import Frame, unknown_columns
from vicore.columns.values import Labels, is_blank, is_quantity, stray_word
from vicore.design.groups import Group, groups_of
from vicore.design.roles import check_ratios, check_response, total_offset
from vicore.errors import Error, Fault, Limits, invalid_spec, refusal
from vicore.formula.algebra import expand_terms
from vicore.formula.expressions import DatePart, Term, Variable, columns_of, has_own_gaps, is_listed, parts_of
from vicore.formula.parser import parse_formula
from vicore.formula.transforms import Measurement
from vicore.formula.tree import Combination, Formula, nestings
from vicore.formula.types import demands, is_condition, order_of, presumed_type, type_of
from vicore.names import listing, match_name, quote
from vicore.results import ColumnType
from vicore.spec.fit import FitSpec
from vicore.terms.factor import Category, Truth
from vicore.terms.kind import Kind

_INDEX = re.compile(r"\s*|Unnamed: \d+|__index_level_\d+__")
#: Where a text column is needed as several types, the one that serves them all comes last.
_PRECEDENCE = ("number", "boolean", "timestamp")


def _variables(terms: tuple[Term, ...], groups: tuple[Group, ...]) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys(chain(*terms, *(group.variables for group in groups))))


@dataclass(frozen=True)
class Plan:
    spec: FitSpec
    #: The columns that the spec's names were matched with; the same spec and header give the same plan.
    header: tuple[str, ...]
    response: Variable
    terms: tuple[Term, ...]
    intercept: bool
    #: Columns by role: offset, exposure, trials, weights, cluster.
    roles: Mapping[str, str]
    types: Mapping[str, ColumnType]
    groups: tuple[Group, ...] = ()
    #: The formula's own, which adds to the role's; and its trials, where they are not a column.
    offset: Variable | None = None
    trials: Variable | None = None
    #: The variables that others are nested in, so that a boolean among them has both of its levels.
    nests: frozenset[Variable] = frozenset()
    #: By key: what the formula takes from all rows, and those of them that have been taken.
    measurements: Mapping[str, Measurement] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return _variables(self.terms, self.groups)

    @cached_property
    def features(self) -> tuple[Variable, ...]:
        """All that a prediction computes."""
        keys = (key for group in self.groups for key in group.keys)
        return *self.variables, *keys, *filter(None, [self.offset])

    @cached_property
    def expressions(self) -> tuple[Variable, ...]:
        return self.response, *filter(None, [self.trials]), *self.features

    @cached_property
    def computed(self) -> tuple[Variable, ...]:
        """The expressions that are more than a column's name."""
        return tuple(variable for variable in self.expressions if not isinstance(variable.expression, str))

    @cached_property
    def clocks(self) -> frozenset[str]:
        """The columns whose time of day or calendar is read."""
        variables = (*self.computed, *(wanted.variable for wanted in self.measurements.values()))
        parts = (part for variable in variables for part in parts_of(variable.expression))
        return frozenset(part.column for part in parts if isinstance(part, DatePart))

    @cached_property
    def with_own_gaps(self) -> frozenset[Variable]:
        return frozenset(variable for variable in self.computed if has_own_gaps(variable.expression))

    @cached_property
    def optional(self) -> frozenset[str]:
        """The columns that a row may lack and still be used, as in ifelse(is.na(x), 0, x)."""
        strict = (variable for variable in self.expressions if variable not in self.with_own_gaps)
        needed = {*self.roles.values(), *(name for v in strict for name in columns_of(v.expression))}
        return frozenset(self.types.keys() - needed)

    @cached_property
    def banded(self) -> tuple[Variable, ...]:
        """The categories that list their levels, so that a value may lie outside them all."""
        return tuple(
            v for v in self.features if not isinstance(v.expression, str) and is_listed(v.expression)
        )

    @cached_property
    def predictors(self) -> dict[str, ColumnType]:
        names = [name for variable in self.features for name in columns_of(variable.expression)]
        names += [self.roles[role] for role in ("offset", "exposure", "trials") if role in self.roles]
        return {name: self.types[name] for name in names}

    @property
    def has_offset(self) -> bool:
        return "offset" in self.roles or self.offset is not None

    def without(self, roles: list[str]) -> "Plan":
        """The plan for a table that lacks the columns of these roles."""
        kept = {role: name for role, name in self.roles.items() if role not in roles}
        needed = {
            *self.predictors,
            *kept.values(),
            *(n for v in self.expressions for n in columns_of(v.expression)),
        }
        return replace(
            self, roles=kept, types={name: type for name, type in self.types.items() if name in needed}
        )

    def is_text(self, variable: Variable) -> bool:
        return self.type_of(variable) == "text"

    def is_factor(self, variable: Variable) -> bool:
        return isinstance(self.kind_of(variable), Category)

    def kind_of(self, variable: Variable) -> Kind:
        kind, expression = variable.kind, variable.expression
        if isinstance(expression, str) and self.types[expression] == "number" and variable.is_plain:
            return kind
        if variable.is_plain and self.is_text(variable):
            kind = Category()
        elif variable.is_plain and self.type_of(variable) == "boolean":
            return Truth() if variable in self.nests or is_condition(expression) else kind
        return replace(kind, order=order_of(expression)) if isinstance(kind, Category) else kind

    def type_of(self, variable: Variable) -> ColumnType:
        return type_of(variable.expression, self.types)

    @cached_property
    def factors(self) -> tuple[bool, ...]:
        return tuple(map(self.is_factor, self.variables))

    @property
    def has_outcome_labels(self) -> bool:
        return self.spec.event is not None or self.is_text(self.response)


def formula_of(
    spec: FitSpec,
    limits: Limits,
    resolve: Callable[[str], str] = str,
    header: Collection[str] | None = None,
    statistics: Mapping[str, float] | None = None,
) -> Formula:
    if spec.formula is not None:
        formula = parse_formula(spec.formula, limits, resolve, header, statistics)
        check_response(formula, spec)
        return replace(formula, response=Variable(formula.response.expression, formula.response.text))
    features = ["."] if spec.features is None else [Variable(resolve(name), name) for name in spec.features]
    right = Combination(tuple(("+", node) for node in [*features, "1" if spec.intercept else "0"]))
    return Formula(Variable(resolve(spec.response or ""), spec.response or ""), right)


def _check_terms(response: Variable, terms: tuple[Term, ...], intercept: bool, spec: FitSpec) -> None:
    field = "features" if spec.formula is None else "formula"
    if not terms and not intercept:
        raise invalid_spec(field, "The model has no coefficients. Add a column or an intercept.")
    if spec.event is not None and not isinstance(response.expression, str):
        raise invalid_spec("event", "event names a label, so the response must be a plain column.")
    for term in terms:
        if any(variable.expression == response.expression for variable in term):
            raise invalid_spec(field, f"The response {quote(response.text)} cannot be its own feature.")
        for variable in term:
            variable.kind.check([other.kind for other in term if other is not variable], spec, field)


def _check_shapes(plan: Plan) -> None:
    """Another term in a shaped curve's column could undo the shape. Stored plans are not held to this."""
    for shaped in (variable for variable in plan.variables if variable.kind.sign):
        rivals = [
            v for v in plan.variables if (v.expression, v.kind.sign) != (shaped.expression, shaped.kind.sign)
        ]
        own = set(columns_of(shaped.expression))
        if own and own <= {name for rival in rivals for name in columns_of(rival.expression)}:
            names = listing(rival.name for rival in rivals if own & set(columns_of(rival.expression)))
            message = (
                f"The shape of {quote(shaped.name)} cannot hold beside {names}, which could undo it. "
                f'The smooth includes a line, so remove the other term; after ".", write "- {shaped.text}".'
            )
            raise invalid_spec("formula", message)


def _demands(plan: Plan) -> Iterator[tuple[str, ColumnType]]:
    yield from ((name, "number") for role, name in plan.roles.items() if role != "cluster")
    labelled = plan.spec.family.is_binomial and not plan.spec.has_trials
    counted = [plan.offset, plan.trials, *(wanted.variable for wanted in plan.measurements.values())]
    pairs = [(variable, variable.kind.is_basis) for variable in plan.features]
    for variable, is_number in [(plan.response, not labelled), *pairs, *((v, True) for v in counted if v)]:
        yield from demands(variable.expression, "number" if is_number else None, plan.types, variable.text)


def _typed(plan: Plan) -> Plan:
    """With each text column read as what the formula needs of it, so that a stray word is a fault."""
    while needs := [(name, type) for name, type in _demands(plan) if plan.types[name] == "text"]:
        needs.sort(key=lambda need: _PRECEDENCE.index(need[1]))
        plan = replace(plan, types={**plan.types, **dict(needs)})
    return plan


def make_plan(
    spec: FitSpec,
    available: list[str],
    type_of: Callable[[str], ColumnType | None],
    limits: Limits,
    statistics: Mapping[str, float] | None = None,
) -> Plan:
    choices, mentioned = dict.fromkeys(available), set()
    absent: dict[str, bool] = {}

    def resolve(name: str) -> str:
        found = match_name(name, choices) if len(absent) < 20 else None
        if found is None:
            absent[name] = True
        mentioned.add(found)
        return name if found is None else found

    formula = formula_of(spec, limits, resolve, choices, statistics)
    groups = groups_of(formula.groups, spec, limits)
    keys = [key for group in groups for key in group.keys]
    keyed = [name for key in keys for name in columns_of(key.expression)]
    given = {role: getattr(spec, role) for role in ("offset", "exposure", "trials", "weights")}
    roles = {r: resolve(n) for r, n in (given | {"cluster": spec.covariance.column}).items() if n is not None}
    if absent:
        raise unknown_columns(list(absent), available)
    offset, trials = total_offset(formula, roles), formula.trials
    if trials is not None and isinstance(trials.expression, str):
        roles, trials = roles | {"trials": trials.expression}, None
    given_roles = [formula.response, *filter(None, [trials, offset])]
    taken = {*(name for v in given_roles for name in columns_of(v.expression)), *roles.values(), *keyed}
    others = [Variable(name, name) for name in available if name not in taken and not _INDEX.fullmatch(name)]
    terms, intercept = expand_terms(formula.right, others, limits)
    _check_terms(formula.response, terms, intercept, spec)
    if formula.response.expression in [v.expression for v in (*keys, *_variables((), groups))]:
        raise invalid_spec("formula", f"The response {quote(formula.response.text)} cannot be in a group.")

    variables = [formula.response, *_variables(terms, groups), *given_roles]
    variables += [key for key in keys if not isinstance(key.expression, str)]
    variables += [wanted.variable for wanted in formula.measurements.values()]
    used = dict.fromkeys([*(name for v in variables for name in columns_of(v.expression)), *roles.values()])
    types = {name: type_of(name) or presumed_type(name, (v.expression for v in variables)) for name in used}
    # A column that only names levels is read as text, so that no id passes through a float.
    types |= {name: _as_key(type_of(name) or "text") for name in keyed if name not in types}
    header = tuple(name for name in available if name in types or name in mentioned)
    nests = frozenset(variable for _, outer, _ in nestings(formula.right) for variable in outer)
    extras = offset, trials, nests, formula.measurements, statistics or {}
    plan = _typed(Plan(spec, header, formula.response, terms, intercept, roles, types, groups, *extras))

    def is_number(variable: Variable) -> bool:
        is_used = all(name in types for name in columns_of(variable.expression))
        return is_used and not plan.is_factor(variable) and plan.type_of(variable) != "boolean"

    check_ratios(formula, is_number)
    return plan


def with_statistics(plan: Plan, statistics: Mapping[str, float], limits: Limits) -> Plan:
    return make_plan(
        plan.spec, list(plan.header), lambda name: plan.types.get(name, "number"), limits, dict(statistics)
    )


def _as_key(type: ColumnType) -> ColumnType:
    return "text" if type == "number" else type


def plan_for(spec: FitSpec, frame: Frame, limits: Limits) -> Plan:
    """The plan for a table whose first rows are `frame`."""

    def type_of(name: str) -> ColumnType | None:
        return None if (column := frame.column(name)) is None or is_blank(column) else column.type

    plan = make_plan(spec, frame.names, type_of, limits)
    _check_shapes(plan)
    bare = {variable.expression for variable in plan.variables if variable.is_plain}
    amounts = (name for name in plan.types if name in bare and is_quantity(frame.column(name)))
    plan = replace(plan, types={**plan.types, **dict.fromkeys(amounts, "number")})
    compared = {name for variable in plan.computed for name in columns_of(variable.expression)}
    faults = []
    for name, type in plan.types.items():
        column = frame.column(name)
        if isinstance(column, Labels) and (name in bare or type != "text"):
            faults.append(column.doubt or (stray_word(column, name) if type == "text" else None))
        elif isinstance(column, Labels) and name in compared:
            faults.append(column.doubt)
    if any(faults):
        raise refusal("invalid_data", filter(None, faults))
    return plan


def check_spec(spec: FitSpec, limits: Limits) -> None:
    """Refuse whatever can be refused without seeing a table."""
    if (spec.solver.max_iter or 0) > limits.max_iter:
        raise invalid_spec("solver.max_iter", f"max_iter is above the limit of {limits.max_iter:,}.")
    formula = formula_of(spec, limits)
    groups_of(formula.groups, spec, limits)
    total_offset(formula, {role: name for role in ("offset", "exposure") if (name := getattr(spec, role))})
    terms, intercept = expand_terms(formula.right, [Variable("", ".")], limits)
    _check_terms(formula.response, terms, intercept, spec)
    if len(terms) > limits.coefficients:
        raise too_many_coefficients(f"The model has {len(terms):,} terms", limits)


def too_many_coefficients(cause: str, limits: Limits, column: str | None = None) -> Error:
    cure = "Leave it out, or merge its rare levels." if column else "Use fewer columns or interactions."
    message = f"{cause}, above the limit of {limits.coefficients:,} coefficients. {cure}"
    return Error("invalid_spec", message, [Fault(message, field="formula", column=column)])
