"""A spec matched with a table's columns: which are read, as what, and for which terms."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from vicore.columns.frame import Frame, unknown_columns
from vicore.columns.values import Labels, is_quantity, stray_word
from vicore.design.groups import Group, groups_of
from vicore.errors import Error, Fault, Limits, invalid_spec, refusal
from vicore.formula.algebra import expand_terms
from vicore.formula.expressions import Term, Variable, columns_of
from vicore.formula.parser import parse_formula
from vicore.formula.tree import Combination, Formula
from vicore.names import listing, match_name, quote
from vicore.results import ColumnType
from vicore.spec.fit import FitSpec
from vicore.terms.factor import Category
from vicore.terms.kind import Kind

_INDEX = re.compile(r"\s*|Unnamed: \d+|__index_level_\d+__")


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

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return _variables(self.terms, self.groups)

    @cached_property
    def predictors(self) -> dict[str, ColumnType]:
        variables = [*self.variables, *(key for group in self.groups for key in group.keys)]
        names = [name for variable in variables for name in columns_of(variable.expression)]
        names += [self.roles[role] for role in ("offset", "exposure", "trials") if role in self.roles]
        return {name: self.types[name] for name in names}

    @property
    def has_offset(self) -> bool:
        return "offset" in self.roles

    def without(self, roles: list[str]) -> "Plan":
        """The plan for a table that lacks the columns of these roles."""
        kept = {role: name for role, name in self.roles.items() if role not in roles}
        needed = {*self.predictors, *columns_of(self.response.expression), *kept.values()}
        return replace(
            self, roles=kept, types={name: type for name, type in self.types.items() if name in needed}
        )

    def is_text(self, variable: Variable) -> bool:
        return isinstance(variable.expression, str) and self.types[variable.expression] == "text"

    def is_factor(self, variable: Variable) -> bool:
        return isinstance(self.kind_of(variable), Category)

    def kind_of(self, variable: Variable) -> Kind:
        return Category() if variable.is_plain and self.is_text(variable) else variable.kind

    def type_of(self, variable: Variable) -> ColumnType:
        return self.types[variable.expression] if isinstance(variable.expression, str) else "number"

    @cached_property
    def factors(self) -> tuple[bool, ...]:
        return tuple(map(self.is_factor, self.variables))

    @property
    def has_outcome_labels(self) -> bool:
        return self.spec.event is not None or self.is_text(self.response)


def formula_of(spec: FitSpec, limits: Limits, resolve: Callable[[str], str] = str) -> Formula:
    if spec.formula is not None:
        return parse_formula(spec.formula, limits, resolve)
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


def make_plan(
    spec: FitSpec, available: list[str], type_of: Callable[[str], ColumnType], limits: Limits
) -> Plan:
    choices, mentioned = dict.fromkeys(available), set()
    absent: dict[str, bool] = {}

    def resolve(name: str) -> str:
        found = match_name(name, choices) if len(absent) < 20 else None
        if found is None:
            absent[name] = True
        mentioned.add(found)
        return name if found is None else found

    formula = formula_of(spec, limits, resolve)
    groups = groups_of(formula.groups, spec, limits)
    keys = [key for group in groups for key in group.keys]
    keyed = [name for key in keys for name in columns_of(key.expression)]
    given = {role: getattr(spec, role) for role in ("offset", "exposure", "trials", "weights")}
    roles = {r: resolve(n) for r, n in (given | {"cluster": spec.covariance.column}).items() if n is not None}
    if absent:
        raise unknown_columns(list(absent), available)
    taken = {*columns_of(formula.response.expression), *roles.values(), *keyed}
    others = [Variable(name, name) for name in available if name not in taken and not _INDEX.fullmatch(name)]
    terms, intercept = expand_terms(formula.right, others, limits)
    _check_terms(formula.response, terms, intercept, spec)
    if formula.response.expression in [v.expression for v in (*keys, *_variables((), groups))]:
        raise invalid_spec("formula", f"The response {quote(formula.response.text)} cannot be in a group.")

    variables = [formula.response, *_variables(terms, groups)]
    variables += [key for key in keys if not isinstance(key.expression, str)]
    used = dict.fromkeys([*(name for v in variables for name in columns_of(v.expression)), *roles.values()])
    numeric = {name for role, name in roles.items() if role != "cluster"}
    for variable in variables:
        counted = variable is formula.response and (not spec.family.is_binomial or "trials" in roles)
        if counted or variable.kind.is_basis or not isinstance(variable.expression, str):
            numeric.update(columns_of(variable.expression))
    types = {name: type_of(name) for name in used}
    types |= {name: "number" for name in numeric if types[name] == "text"}
    # A column that only names levels is read as text, so that no id passes through a float.
    types |= {name: _as_key(type_of(name)) for name in keyed if name not in types}
    header = tuple(name for name in available if name in types or name in mentioned)
    return Plan(spec, header, formula.response, terms, intercept, roles, types, groups)


def _as_key(type: ColumnType) -> ColumnType:
    return "text" if type == "number" else type


def plan_for(spec: FitSpec, frame: Frame, limits: Limits) -> Plan:
    """The plan for a table whose first rows are `frame`."""

    def type_of(name: str) -> ColumnType:
        column = frame.column(name)
        return column.type if column else "number"

    plan = make_plan(spec, frame.names, type_of, limits)
    _check_shapes(plan)
    bare = {variable.expression for variable in plan.variables if variable.is_plain}
    amounts = (name for name in plan.types if name in bare and is_quantity(frame.column(name)))
    plan = replace(plan, types={**plan.types, **dict.fromkeys(amounts, "number")})
    faults = []
    for name, type in plan.types.items():
        column = frame.column(name)
        if isinstance(column, Labels) and (name in bare or type != "text"):
            faults.append(column.doubt or (stray_word(column, name) if type == "text" else None))
    if any(faults):
        raise refusal("invalid_data", filter(None, faults))
    return plan


def check_spec(spec: FitSpec, limits: Limits) -> None:
    """Refuse whatever can be refused without seeing a table."""
    if (spec.solver.max_iter or 0) > limits.max_iter:
        raise invalid_spec("solver.max_iter", f"max_iter is above the limit of {limits.max_iter:,}.")
    formula = formula_of(spec, limits)
    groups_of(formula.groups, spec, limits)
    terms, intercept = expand_terms(formula.right, [Variable("", ".")], limits)
    _check_terms(formula.response, terms, intercept, spec)
    if len(terms) > limits.coefficients:
        raise too_many_coefficients(f"The model has {len(terms):,} terms", limits)


def too_many_coefficients(cause: str, limits: Limits, column: str | None = None) -> Error:
    cure = "Leave it out, or merge its rare levels." if column else "Use fewer columns or interactions."
    message = f"{cause}, above the limit of {limits.coefficients:,} coefficients. {cure}"
    return Error("invalid_spec", message, [Fault(message, field="formula", column=column)])
