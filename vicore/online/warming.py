"""An empty model, which gathers rows until it has enough of them and a root."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vicore.columns.clocks import OFFSETS_OF, offsets_of
from vicore.columns.frame import Frame
from vicore.columns.values import Labels, Numbers, as_labels, as_numbers
from vicore.design.measuring import measure_statistics
from vicore.design.plan import Plan, formula_of, plan_for
from vicore.design.reading import read_observations
from vicore.design.rows import Rows
from vicore.design.survey import presumed_design, survey
from vicore.errors import Error, Fault, Limits
from vicore.fitting.fit import fit_source
from vicore.formula.expressions import Variable
from vicore.formula.tree import walk
from vicore.inference.covariance import Inference
from vicore.online.approximation import cold_start
from vicore.online.update import check_updatable, learn
from vicore.results import Notice, Update
from vicore.spec.fit import FitSpec
from vicore.state.fitted import Fitted
from vicore.sums.partitions import InMemory, single

_ROWS_A_COEFFICIENT = 10


@dataclass(frozen=True)
class Warming:
    spec: FitSpec
    #: Known from the first rows on.
    plan: Plan | None = None
    #: The usable rows so far, as plain lists by column.
    rows: dict[str, list[Any]] = field(default_factory=dict)
    #: The rows that the last fit was tried on, and why the model is still waiting.
    tried: int = 0
    waiting: str = "It has seen no rows yet."

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.rows.values()), ()))


def begin(spec: FitSpec, limits: Limits) -> Warming:
    for node in walk(formula_of(spec, limits).right):
        if isinstance(node, Variable):
            node.kind.check_empty(node.text)
    try:
        check_updatable(spec)
    except Error as error:
        raise Error("invalid_spec", error.detail) from None
    return Warming(spec)


def _as_lists(frame: Frame, plan: Plan, rows: Rows) -> dict[str, list[Any]]:
    lists = {}
    for name, type in plan.types.items():
        column = frame.column(name) or Numbers(np.empty(0))
        values = as_labels(column) if type == "text" else as_numbers(column, name, type)
        if not isinstance(values, Fault):
            cells = (
                np.array([*values.levels, None], dtype=object)[values.codes]
                if isinstance(values, Labels)
                else values
            )
            lists[name] = (cells if rows.places is None else cells[rows.places]).tolist()
        if type in ("date", "timestamp"):
            offsets = offsets_of(column)
            lists[OFFSETS_OF + name] = (offsets if rows.places is None else offsets[rows.places]).tolist()
    return lists


def warm(warming: Warming, frame: Frame, limits: Limits) -> tuple[Warming | Fitted, Update]:
    spec = warming.spec
    if not frame.n_rows:
        return warming, Update(n_accepted=0, n_dropped=0, loss=None, notices=())
    plan = warming.plan or plan_for(spec, frame, limits)
    new = read_observations(frame, plan)
    notices = new.dropped.notices()
    update = Update(n_accepted=new.n_rows, n_dropped=new.dropped.total, loss=None, notices=tuple(notices))
    if not new.n_rows:
        return warming, update
    needs_data = plan.measurements or any(plan.kind_of(variable).needs_rows for variable in plan.variables)
    if spec.online.mu is not None and spec.online.warmup is None and not needs_data:
        design = presumed_design(survey(new, plan), plan)
        design.check(limits)
        return learn(cold_start(replace(design, outcomes=None), spec.online.mu), frame, limits)

    # Rows that were stored without their offsets count as UTC.
    zeros = [0.0] * warming.n_rows
    lists = {n: warming.rows.get(n, zeros) + cells for n, cells in _as_lists(frame, plan, new).items()}
    warming = replace(warming, plan=plan, rows=lists)
    gathered = Frame(lists, warming.n_rows)
    state: Warming | Fitted = _try_fit(warming, plan, gathered, limits)
    if isinstance(state, Warming):
        update = update.model_copy(update={"notices": (*notices, warming_notice(state))})
    return state, update


def _try_fit(warming: Warming, plan: Plan, gathered: Frame, limits: Limits) -> Warming | Fitted:
    try:
        plan = measure_statistics(single(gathered).each, plan, limits)
        found = survey(read_observations(gathered, plan), plan)
    except Error as error:
        # Each batch has passed alone, so it is only the statistics that these rows cannot yet give.
        return replace(warming, waiting=error.detail)
    if not found.n_rows:
        return replace(warming, waiting="None of its rows is usable yet.")
    found.check(plan, limits)
    try:
        design = presumed_design(found, plan)
    except Error as error:
        return replace(warming, waiting=error.detail)
    if design.width:
        design.check(limits)
    wanted = warming.spec.online.warmup or _ROWS_A_COEFFICIENT * design.width
    if found.n_rows < wanted:
        return replace(warming, waiting=f"It has {found.n_rows:,} of the {wanted:,} rows that it needs.")
    # A long wait for a root must not cost a whole fit for every row.
    if found.n_rows > 1000 and found.n_rows < 1.1 * warming.tried:
        return warming
    try:
        fitted = fit_source(InMemory(gathered), plan, limits)
    except Error as error:
        # Even a name in the constraints or an event label may yet turn up among the levels.
        may_pass = error.code != "invalid_spec" or any(plan.factors)
        if not may_pass:
            raise
        return replace(
            warming,
            tried=found.n_rows,
            waiting=f"Its {found.n_rows:,} rows give no estimate yet. {error.detail}",
        )
    blank = any(not curve.width for curve in fitted.setup.design.curves.values())
    # A stream could not make up for either: it forgets rows on a flat part, and its knots are frozen.
    if found.n_rows < 10 * wanted and (blank or Inference(fitted).unidentified.any()):
        return replace(warming, tried=found.n_rows, waiting="Its rows do not yet settle every term.")
    return fitted


def warming_notice(warming: Warming) -> Notice:
    return Notice(code="warming", message=f"The model is still gathering rows. {warming.waiting}")
