"""What `scale`, `cut`, `poly` and their like take from the rows, before any row can be read in full.

As in R, that is from every row that has the value, though another of its cells be missing.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from operator import add
from typing import Any, TypeAlias, TypeVar

import numpy as np

from vicore.columns.frame import Frame
from vicore.design.plan import Plan, with_statistics
from vicore.design.reading import read_values
from vicore.errors import Fault, Limits, refusal
from vicore.formula.expressions import Variable, columns_of
from vicore.formula.transforms import Measurement
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.numerics.quadrature import Rule
from vicore.numerics.selection import Histogram, Search
from vicore.terms.measures import Measured, Measures, Request

K = TypeVar("K")
#: A pass: the value of a function on each part of the table.
Each: TypeAlias = Callable[[Callable[[Frame], Any]], Iterable[Any]]
_Task: TypeAlias = tuple[Variable, Request, Search | None]


def _measures(values: Floats, copies: Floats, n_nodes: int) -> Measures:
    count, total = float(copies.sum()), float((copies * values).sum())
    rule = Rule(values, copies).reduced(n_nodes) if n_nodes else Rule(np.empty(0), np.empty(0))
    squares = float((copies * (values - total / count) ** 2).sum())
    return Measures(float(values.min()), float(values.max()), count, total, squares, rule)


def _look(plan: Plan, tasks: list[_Task], frame: Frame) -> list[tuple[Measures | None, Histogram | None]]:
    found = []
    read = read_values(frame, plan, [variable for variable, _, _ in tasks])
    for (_, request, search), (values, copies) in zip(tasks, read, strict=True):
        first = len(values) and (search is None or search.window is None)
        inside = (request.within[0] <= values) & (values <= request.within[1])
        histogram = search.count(values[inside], copies[inside]) if search else None
        found.append((_measures(values, copies, request.n_nodes) if first else None, histogram))
    return found


def _together(one: tuple[Any, ...], other: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(b if a is None else a if b is None else add(a, b) for a, b in zip(one, other, strict=True))


def _measure(each: Each, plan: Plan, wanted: Mapping[K, tuple[Variable, Request]]) -> dict[K, Measures]:
    """Without those that no row has a value for."""
    tasks = {
        key: (variable, request, Search(request.probabilities) if request.probabilities else None)
        for key, (variable, request) in wanted.items()
    }
    found: dict[K, Measures] = {}
    while tasks:
        totals: list[Any] = [(None, None)] * len(tasks)
        for part in each(partial(_look, plan, list(tasks.values()))):
            totals = list(map(_together, totals, part))
        waiting, tasks = tasks, {}
        for (key, (variable, request, search)), (measures, counted) in zip(
            waiting.items(), totals, strict=True
        ):
            found |= {key: measures} if measures else {}
            if search is None or key not in found:
                continue
            if (search := search.after(counted)).found is None:
                tasks[key] = variable, request, search
            else:
                found[key] = replace(found[key], quantiles=search.found)
    return found


def _statistic(wanted: Measurement, measures: Measures, request: Request) -> float:
    if wanted.function == "quantile":
        return measures.quantiles[request.probabilities.index(wanted.parameter)]
    if wanted.function in ("mean", "min", "max"):
        return {"mean": measures.mean, "min": measures.lower, "max": measures.upper}[wanted.function]
    squares = measures.squares if measures.upper > measures.lower else 0.0
    if wanted.parameter is not None:
        squares += measures.count * (measures.mean - wanted.parameter) ** 2
    if not squares or (freedom := measures.count - (wanted.function != "std")) <= 0:
        message = (
            f"{quote(wanted.variable.text)} is always {measures.lower:g}, so it has no spread to scale by."
        )
        raise refusal("invalid_data", [Fault(message, column=next(columns_of(wanted.variable.expression)))])
    return math.sqrt(squares / freedom)


def measure_statistics(each: Each, plan: Plan, limits: Limits) -> Plan:
    """The plan with its statistics taken anew. Where no row has a value, they stay unknown."""
    known: dict[str, float] = {}
    plan = with_statistics(plan, {}, limits) if plan.statistics else plan
    while waiting := {key: wanted for key, wanted in plan.measurements.items() if key not in known}:
        rank = min(wanted.rank for wanted in waiting.values())
        due = {key: wanted for key, wanted in waiting.items() if wanted.rank == rank}
        asked: dict[Variable, set[Any]] = {wanted.variable: set() for wanted in due.values()}
        for wanted in due.values():
            asked[wanted.variable] |= {wanted.parameter} if wanted.function == "quantile" else set()
        requests = {variable: Request(tuple(sorted(own))) for variable, own in asked.items()}
        found = _measure(each, plan, {variable: (variable, own) for variable, own in requests.items()})
        if len(found) < len(requests):
            break
        known |= {key: _statistic(w, found[w.variable], requests[w.variable]) for key, w in due.items()}
        plan = with_statistics(plan, known, limits)
    return plan


def measure_bases(each: Each, plan: Plan) -> dict[int | str, Measures]:
    """By their variables' positions."""
    wanted: dict[int | str, tuple[Variable, Request]] = {
        at: (v, v.kind.request) for at, v in enumerate(plan.variables) if isinstance(v.kind, Measured)
    }
    return _measure(each, plan, wanted)


def check_measured(plan: Plan) -> None:
    for key, wanted in plan.measurements.items():
        if key not in plan.statistics:
            message = f"{quote(wanted.variable.text)} has no usable value in any row."
            raise refusal(
                "invalid_data", [Fault(message, column=next(columns_of(wanted.variable.expression)))]
            )
