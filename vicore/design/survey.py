"""What must be known of all the rows before any can be encoded. Surveys of partitions add."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vicore.columns.values import Labels
from vicore.design.encoding import Design
from vicore.design.plan import Plan, too_many_coefficients
from vicore.design.rows import Dropped, Rows
from vicore.errors import Limits
from vicore.formula.expressions import columns_of
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.results import Notice
from vicore.terms.factor import Levels
from vicore.terms.spread import Spread

RESPONSE = -1


@dataclass(frozen=True)
class Survey:
    n_rows: int
    dropped: Dropped
    #: What each variable's kind gathered, by its position; and by name, the columns used in arithmetic.
    summaries: Mapping[int | str, Any]

    def __add__(self, other: "Survey") -> "Survey":
        mine, theirs = self.summaries, other.summaries
        both = {key: mine[key] + theirs[key] for key in mine.keys() & theirs.keys()}
        return Survey(self.n_rows + other.n_rows, self.dropped + other.dropped, {**mine, **theirs, **both})

    def check(self, plan: Plan, limits: Limits) -> None:
        """Stop at a column of identifiers before all of its levels have been gathered."""
        for position, levels in self.summaries.items():
            if isinstance(levels, Levels) and len(levels.labels) > 2 * limits.coefficients:
                name = (plan.response if position == RESPONSE else plan.variables[int(position)]).text
                cause = f"{quote(name)} has at least {len(levels.labels):,} levels, as an id column would"
                raise too_many_coefficients(cause, limits, name)


def survey(rows: Rows, plan: Plan) -> Survey:
    found: dict[int | str, Any] = {} if rows.outcomes is None else {RESPONSE: Levels.of(rows.outcomes)}
    for position, (variable, values) in enumerate(zip(plan.variables, rows.values, strict=True)):
        if isinstance(values, Labels):
            bounds = None
        elif not rows.n_rows:
            continue
        elif isinstance(variable.expression, str):
            bounds = rows.ranges[variable.expression]
        else:
            bounds = float(values.min()), float(values.max())
            found |= {name: Spread.even(*rows.ranges[name], 0) for name in columns_of(variable.expression)}
        found[position] = plan.kind_of(variable).gather(values, bounds)
    return Survey(rows.n_rows, rows.dropped, found)


def draft_design(found: Survey, plan: Plan, kept: Design | None = None) -> tuple[Design, list[Notice]]:
    """The design, but for its centring, and notices of what the data forced on it.

    The encoders of `kept` stay, unless their kind follows the rows.
    """
    encoders, notices, summaries = [], [], found.summaries
    for position, variable in enumerate(plan.variables):
        kind = plan.kind_of(variable)
        old = None if kept is None or kind.follows_rows else kept.encoders[position]
        encoder: Any = old or kind.freeze(variable.text, summaries[position])
        encoders.append(encoder)
        if (wanted := variable.kind.full_width) and encoder.width < wanted:
            message = (
                f"{quote(variable.name)} has {encoder.width} columns, not {wanted}: too few distinct values."
            )
            notices.append(Notice(code="basis_reduced", message=message))
    ranges = {key: (each.lower, each.upper) for key, each in summaries.items() if isinstance(key, str)}
    outcomes = summaries[RESPONSE].factor() if RESPONSE in summaries else None
    return Design(plan, tuple(encoders), ranges, outcomes), notices


def presumed_design(found: Survey, plan: Plan) -> Design:
    """The design as if each basis had seen many values, for use before it has."""
    summaries = dict(found.summaries)
    for position, variable in enumerate(plan.variables):
        summaries[position] = variable.kind.presume(summaries[position])
    return draft_design(replace(found, summaries=summaries), plan)[0]


def centring_sums(rows: Rows, design: Design) -> Floats:
    """The total weight, and then the weighted sum of each column that is to be centred."""
    weights = np.ones(rows.n_rows) if rows.weights is None else rows.weights
    sums = [weights.sum()]
    for position, curve in design.curves.items():
        if design.plan.variables[position].kind.is_centred:
            sums += [weights @ column for column in curve.columns(np.asarray(rows.values[position]))]
    return np.array(sums)


def centred(design: Design, sums: Floats) -> Design:
    means, encoders = iter((sums[1:] / sums[0]).tolist()), list[Any](design.encoders)
    for position, curve in design.curves.items():
        if design.plan.variables[position].kind.is_centred:
            encoders[position] = curve.centred([next(means) for _ in range(curve.width)])
    return replace(design, encoders=tuple(encoders))
