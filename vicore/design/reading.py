"""A table's rows as a model reads them: typed, checked, and with the unusable ones set aside."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from vicore.columns.clocks import wall_clock
from vicore.columns.frame import Frame, unknown_columns
from vicore.columns.levels import TRUTH, level_key, read_number, spell
from vicore.columns.values import Labels, Numbers, as_labels, as_numbers, large_integers
from vicore.design.plan import Plan
from vicore.design.rows import WIDEN, Dropped, Rows
from vicore.design.strips import extremes, strips_of
from vicore.errors import Fault, refusal
from vicore.formula.dates import clock_of
from vicore.formula.expressions import OUTSIDE, Variable, columns_of, compute, gaps_of, is_pending, parts_of
from vicore.names import quote
from vicore.numerics.arrays import Floats, Integers, Mask
from vicore.numerics.threads import over_rows
from vicore.response.families import count_fractions, make_family
from vicore.results import ColumnType

#: Γ multiplies up to six values of a row, and that product must stay finite.
LARGEST = 1e50
_NO_VALUE = "which cannot be used. Keep the values in the function's domain, or transform them otherwise."


def column_ranges(numbers: Mapping[str, Floats]) -> dict[str, tuple[float, float]]:
    def wider(a: Floats, b: Floats) -> Floats:
        return np.array([np.minimum(a[0], b[0]), np.maximum(a[1], b[1])])

    strips = strips_of(list(numbers.values()))
    if not strips or not len(strips[0]):
        return {}
    block_rows = max(2**19 // max(strip.shape[1] for strip in strips), 8192)
    found = over_rows(
        lambda rows: np.hstack([extremes(s[rows]) for s in strips]), wider, len(strips[0]), block_rows
    )
    return dict(zip(numbers, zip(*found.tolist(), strict=True), strict=True))


class _Reading:
    """Columns being narrowed to their usable rows, and the faults found on the way."""

    def __init__(self, frame: Frame, plan: Plan, types: Mapping[str, ColumnType]) -> None:
        self.plan, self.n_rows = plan, frame.n_rows
        self.places: Integers | None = None
        self.numbers: dict[str, Floats] = {}
        self.labels: dict[str, Labels] = {}
        self.clocks: dict[str, Floats] = {}
        self.faults: list[Fault] = []
        absent = []
        for name, type in types.items():
            column = frame.column(name) if frame.n_rows else Numbers(np.empty(0))
            if column is None:
                absent.append(name)
            elif type == "text":
                self.labels[name] = as_labels(column)
            elif isinstance(values := as_numbers(column, name, type), Fault):
                self.faults.append(values)
                self.numbers[name] = np.full(frame.n_rows, np.nan)
            else:
                self.numbers[name] = values
                if (ids := large_integers(column)) is not None:
                    self.labels[name] = ids
            if column is not None and name in plan.clocks:
                if isinstance(clock := wall_clock(column, name), Fault):
                    self.faults += [] if self.is_at_fault(name) else [clock]
                    clock = np.full(frame.n_rows, np.nan)
                self.clocks[clock_of(name)] = clock
        if absent:
            raise unknown_columns(
                absent, [name for name in frame.names if name not in types], "The model needs it, so add it."
            )
        self.ranges = column_ranges(self.numbers)
        self.gaps = {name: column.codes < 0 for name, column in self.labels.items()}
        for name, (low, high) in self.ranges.items():
            if not -LARGEST <= low <= high <= LARGEST and not self.is_at_fault(name):
                self.gaps[name] = np.isnan(self.numbers[name])
                self.flag(np.abs(self.numbers[name]) > LARGEST, name, self.numbers[name], _TOO_LARGE)
            if types[name] == "boolean":
                values = self.numbers[name]
                self.flag(np.abs(values * (1 - values)) > 0, name, values, "but must be true or false.")

    @property
    def columns(self) -> dict[str, Any]:
        return {**self.labels, **self.numbers, **self.clocks}

    def is_pending(self, variable: Variable) -> bool:
        """Whether it cannot be computed yet, as in a model that is still gathering its rows."""
        return len(self.plan.statistics) < len(self.plan.measurements) and is_pending(variable.expression)

    def find_gaps(self, variables: Iterable[Variable]) -> None:
        """An optional column counts as missing only where it leaves one of these without a value."""
        cells, self.gaps = (
            self.gaps,
            {n: gaps for n, gaps in self.gaps.items() if n not in self.plan.optional},
        )
        for variable in variables if self.plan.with_own_gaps else ():
            names = list(columns_of(variable.expression))
            if (
                variable not in self.plan.with_own_gaps
                or self.is_pending(variable)
                or any(map(self.is_at_fault, names))
            ):
                continue
            gaps = np.broadcast_to(gaps_of(variable.expression, self.columns), self.n_rows)
            blamed = {name: gaps & cells[name] for name in names if name in cells}
            unexplained = gaps & ~np.logical_or.reduce([np.zeros_like(gaps), *blamed.values()])
            for name, own in [*blamed.items(), (names[0], unexplained)]:
                self.gaps[name] = own | self.gaps.get(name, False)

    def is_at_fault(self, column: str) -> bool:
        return any(fault.column == column for fault in self.faults)

    def flag(self, bad: Mask, name: str, values: Floats, reason: str, column: str | None = None) -> None:
        if bad.any() and not self.is_at_fault(column or name):
            row, more = int(bad.argmax()), int(bad.sum()) - 1
            others = f" (and {more:,} more like it)" if more else ""
            number = 1 + (row if self.places is None else int(self.places[row]))
            message = f"{quote(name)} is {values[row]:g}{others}, {reason}"
            self.faults.append(Fault(message, row=number, column=column or name))

    def role(self, role: str) -> Floats | None:
        name = self.plan.roles.get(role)
        return None if name is None else self.numbers.get(name)

    def check_not_negative(self, roles: Iterable[str]) -> None:
        for role in roles:
            if (values := self.role(role)) is not None:
                self.flag(values < 0, self.plan.roles[role], values, f"but {role} cannot be negative.")

    def drop(self, unusable: Mask) -> int:
        if not unusable.any():
            return 0
        kept = np.flatnonzero(~unusable)
        self.numbers = {name: values[kept] for name, values in self.numbers.items()}
        self.labels = {name: column[kept] for name, column in self.labels.items()}
        self.clocks = {name: values[kept] for name, values in self.clocks.items()}
        self.gaps = {name: gaps[kept] for name, gaps in self.gaps.items()}
        self.places = kept if self.places is None else self.places[kept]
        self.n_rows, self.ranges = len(kept), {}
        return len(unusable) - len(kept)

    def drop_missing(self) -> int:
        return self.drop(np.logical_or.reduce(list(self.gaps.values()))) if self.gaps else 0

    def refuse_missing(self) -> None:
        for name, gaps in self.gaps.items():
            if gaps.any():
                row = int(gaps.argmax() if self.places is None else self.places[gaps.argmax()])
                message = f'{quote(name)} has {gaps.sum():,} missing. Fill them in, or set missing to "drop".'
                self.faults.append(Fault(message, row=row + 1, column=name))

    def drop_outside(self) -> Counter[str]:
        dropped: Counter[str] = Counter()
        for variable in self.plan.banded:
            if self.plan.is_text(variable) and OUTSIDE in (labels := self.label(variable)).levels:
                outside = labels.codes == labels.levels.index(OUTSIDE)
                if self.plan.spec.missing == "error" and outside.any():
                    row = int(outside.argmax() if self.places is None else self.places[outside.argmax()])
                    message = (
                        f"The value lies outside the breaks or levels of {quote(variable.text)}. {WIDEN}."
                    )
                    self.faults.append(
                        Fault(message, row=row + 1, column=next(columns_of(variable.expression)))
                    )
                dropped[variable.text] += self.drop(outside)
        return +dropped

    def check(self, variable: Variable, values: Floats) -> None:
        names = list(columns_of(variable.expression))
        if names and not any(map(self.is_at_fault, names)):
            self.flag(~(np.abs(values) <= LARGEST), variable.text, values, _NO_VALUE, names[0])

    def number(self, variable: Variable) -> Floats:
        if isinstance(variable.expression, str):
            return self.numbers[variable.expression]
        if self.is_pending(variable):
            self.check_measured(variable)
            return np.zeros(self.n_rows)
        values: Floats = compute(variable.expression, self.columns)
        self.check(variable, values := values if np.ndim(values) else np.full(self.n_rows, values))
        return values

    def check_measured(self, variable: Variable) -> None:
        """Of a pending variable, what can be checked already: the log in scale(log(x))."""
        parts = set(parts_of(variable.expression)) if variable not in self.plan.with_own_gaps else set()
        for wanted in self.plan.measurements.values():
            if wanted.rank == 1 and wanted.variable.expression in parts:
                self.number(wanted.variable)

    def label(self, variable: Variable) -> Labels:
        if isinstance(variable.expression, str) and variable.expression in self.labels:
            return self.labels[variable.expression]
        if not self.plan.is_text(variable) or self.is_pending(variable):
            return as_labels(Numbers(self.number(variable), self.plan.type_of(variable)))
        labels: Labels = compute(variable.expression, self.columns)
        self.check(variable, np.where(labels.codes < 0, np.nan, 0))
        return labels

    def trials(self) -> Floats | None:
        trials = self.plan.trials
        if trials is None or not all(name in self.columns for name in columns_of(trials.expression)):
            return self.role("trials")
        return self.number(trials)

    def rows(self) -> Rows:
        pairs = zip(self.plan.variables, self.plan.factors, strict=True)
        values = [self.label(variable) if factor else self.number(variable) for variable, factor in pairs]
        keys = [[self.label(key) for key in group.keys] for group in self.plan.groups]
        offset, trials = self.role("offset"), self.trials()
        if self.plan.offset is not None:
            offset = self.number(self.plan.offset) + (0 if offset is None else offset)
        if trials is not None and self.plan.trials is not None:
            column = next(columns_of(self.plan.response.expression))
            self.flag(trials < 0, self.plan.trials.text, trials, "but trials cannot be negative.", column)
        if self.faults:
            raise refusal("invalid_data", self.faults)
        ranges = self.ranges or column_ranges(self.numbers)
        exposure = self.role("exposure") if trials is None else trials
        return Rows(self.n_rows, self.places, values, ranges, offset, exposure, np.empty(0), keys=keys)

    def response(self) -> tuple[Floats, Labels | None]:
        plan = self.plan
        if not plan.has_outcome_labels:
            return self.number(plan.response), None
        outcomes, name = self.label(plan.response), plan.response.text
        if plan.spec.event is not None:
            event = level_key(spell(plan.spec.event))
            if plan.type_of(plan.response) == "boolean":
                event = spell(bool(read_number(event, "boolean")))
            meanings = [float(level_key(level) == event) for level in outcomes.levels]
        else:
            known = TRUTH | {"0": 0.0, "1": 1.0}
            meanings = [known.get(level_key(level), np.nan) for level in outcomes.levels]
        y = np.array([*meanings, np.nan])[outcomes.codes]
        if np.isnan(y).any() and not self.is_at_fault(name):
            row = int(np.isnan(y).argmax())
            message = (
                f"{quote(name)} is {quote(outcomes.levels[outcomes.codes[row]])}, which is not 0/1, "
                "true/false or yes/no. Name the label that counts as 1 with `event`."
            )
            place = row if self.places is None else int(self.places[row])
            self.faults.append(Fault(message, row=place + 1, column=name))
        return y, outcomes


_TOO_LARGE = f"but must be finite and at most {LARGEST:g} in size, or the model's sums would overflow."


def read_values(frame: Frame, plan: Plan, variables: Sequence[Variable]) -> Iterator[tuple[Floats, Floats]]:
    """Each variable's usable values, and their numbers of copies. Faults are left for `read_observations`."""
    names = [name for variable in variables for name in columns_of(variable.expression)]
    names += [plan.roles["weights"]] if "weights" in plan.roles else []
    reading = _Reading(frame, plan, {name: plan.types[name] for name in names})
    ones, weights = np.ones(frame.n_rows), reading.role("weights")
    copies = (
        ones if weights is None else weights if plan.spec.weight_type == "frequency" else 1.0 * (weights != 0)
    )
    for variable in variables:
        values = compute(variable.expression, reading.columns)
        usable = (np.abs(values) <= LARGEST) & (copies > 0) & (copies <= LARGEST)
        yield values[usable], copies[usable]


def read_features(frame: Frame, plan: Plan, with_weights: bool = False, with_trials: bool = False) -> Rows:
    """The rows that have every value that a prediction needs. Trials and weights may be left out."""
    types, weights = dict(plan.predictors), plan.roles.get("weights")
    if with_weights and weights is not None and frame.column(weights) is not None:
        types[weights] = plan.types[weights]
    trials = plan.roles.get("trials")
    features = (name for variable in plan.features for name in columns_of(variable.expression))
    if trials is not None and frame.column(trials) is None and trials not in features:
        del types[trials]
    counts = list(columns_of(plan.trials.expression)) if plan.trials and with_trials else []
    if all(frame.column(name) is not None for name in counts):
        types |= {name: plan.types[name] for name in counts}
    reading = _Reading(frame, plan, types)
    reading.find_gaps(plan.features)
    reading.check_not_negative(["exposure", "trials", *["weights"] * with_weights])
    reading.drop_missing()
    rows = reading.rows()
    rows.weights = reading.role("weights") if with_weights else None
    return rows


def read_observations(frame: Frame, plan: Plan) -> Rows:
    """The rows that a model can learn from."""
    spec, reading = plan.spec, _Reading(frame, plan, plan.types)
    weights = reading.role("weights")
    n_skipped = 0 if weights is None else reading.drop(weights == 0)
    reading.find_gaps(plan.expressions)
    if spec.missing == "error":
        reading.refuse_missing()
    gaps = +Counter({name: int(mask.sum()) for name, mask in reading.gaps.items()})
    n_missing, outside = reading.drop_missing(), reading.drop_outside()
    reading.check_not_negative(["weights", "exposure", "trials"])

    y, outcomes = reading.response()
    family, name = make_family(spec.family), plan.response.text
    trials = reading.trials()
    invalid = family.invalid(y, 1.0 if trials is None else trials) & (not reading.is_pending(plan.response))
    exposure = reading.role("exposure") if trials is None else trials
    if exposure is not None:
        reason = "but its exposure is 0, so it must be 0 too. Correct the exposure, or leave the row out."
        reading.flag((exposure == 0) & (y != 0) & ~invalid, name, y, reason)
        invalid &= (exposure != 0) | (y != 0)
    size = plan.trials.text if plan.trials else plan.roles.get("trials")
    support = family.support if size is None else f"between 0 and its trials, {quote(size)}"
    article = "an" if spec.family.name[0] in "ei" else "a"
    reading.flag(invalid, name, y, f"but {article} {spec.family.name} response must be {support}.")
    if exposure is not None and (n_unexposed := reading.drop(exposure == 0)):
        n_skipped += n_unexposed
        y, outcomes = y[exposure != 0], outcomes and outcomes[np.flatnonzero(exposure)]

    rows = reading.rows()
    rows.y, rows.outcomes, rows.weights = y, outcomes, reading.role("weights")
    # A quasi family takes any amount, so there only a response that never passes 1 looks like a share.
    in_doubt = trials is not None and not (family.has_dispersion and y.max(initial=0) > 1)
    rows.dropped = Dropped(n_missing, n_skipped, gaps, count_fractions(y) if in_doubt else 0, outside)
    if (cluster := plan.roles.get("cluster")) is not None:
        rows.cluster = reading.label(Variable(cluster, cluster))
    return rows
