"""What must be known of all the rows before any can be encoded. Surveys of partitions add."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from vicore.columns.values import Labels
from vicore.design.encoding import Design
from vicore.design.plan import Plan, too_many_coefficients
from vicore.design.rows import Dropped, Rows
from vicore.errors import Limits
from vicore.formula.expressions import columns_of
from vicore.names import quote
from vicore.results import Notice
from vicore.terms.factor import Levels
from vicore.terms.measures import Measured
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
            for name in set(columns_of(variable.expression)) & rows.ranges.keys() - plan.clocks:
                lower, upper = rows.ranges[name]
                found[name] = Spread.even(*((lower, upper) if lower <= upper else (-math.inf, math.inf)), 0)
        found[position] = plan.kind_of(variable).gather(values, bounds)
    return Survey(rows.n_rows, rows.dropped, found)


def _levels_absent(plan: Plan) -> Iterator[Notice]:
    """A smooth by a category is centred in every level, so the levels' means need a term of their own."""
    held = {v.expression for term in plan.terms if all(map(plan.is_factor, term)) for v in term}
    held |= {key.expression for group in plan.groups for key in group.keys}
    for term in (term for term in plan.terms if any(variable.kind.has_by for variable in term)):
        for by in (v for v in term if plan.is_factor(v) and v.expression not in held):
            message = (
                f"A smooth by {quote(by.text)} is centred in each level, so all the levels are held to one "
                f"mean. Unless that is meant, add {quote(by.text)} to the formula as a category."
            )
            yield Notice(code="main_effect_absent", message=message)


def draft_design(found: Survey, plan: Plan, kept: Design | None = None) -> tuple[Design, list[Notice]]:
    """The design, but for its centring, and notices of what the data forced on it.

    The encoders of `kept` stay, unless their kind follows the rows.
    """
    encoders, notices, summaries = [], [], found.summaries
    for position, variable in enumerate(plan.variables):
        kind = plan.kind_of(variable)
        old = None if kept is None or kind.follows_rows else kept.encoders[position]
        encoder: Any = old or kind.freeze(variable.text, summaries[position])
        if old is not None and isinstance(kind, Measured):
            encoder = kind.widened(encoder, summaries[position])
        encoders.append(encoder)
        notices += kind.notices(variable.text, encoder)
        if (wanted := variable.kind.full_width) and encoder.width < wanted:
            cause = "too few distinct values" + ", or too many ties" * isinstance(kind, Measured)
            message = f"{quote(variable.name)} has {encoder.width} columns, not {wanted}: {cause}."
            notices.append(Notice(code="basis_reduced", message=message))
    notices = list({each.message: each for each in (*notices, *_levels_absent(plan))}.values())
    ranges = {key: (each.lower, each.upper) for key, each in summaries.items() if isinstance(key, str)}
    # An effect is drawn along its column only if no row lacked that.
    ranges = {name: ends for name, ends in ranges.items() if math.isfinite(ends[0])}
    outcomes = summaries[RESPONSE].factor() if RESPONSE in summaries else None
    return Design(plan, tuple(encoders), ranges, outcomes), notices


def presumed_design(found: Survey, plan: Plan) -> Design:
    """The design as if each basis had seen many values, for use before it has."""
    summaries = dict(found.summaries)
    for position, variable in enumerate(plan.variables):
        summaries[position] = variable.kind.presume(summaries[position])
    return draft_design(replace(found, summaries=summaries), plan)[0]
