"""From a source of rows to a frozen design and its blocks, in streaming passes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np

from vicore.columns.frame import Frame
from vicore.columns.levels import spell
from vicore.design.centring import centred, centring_sums
from vicore.design.encoding import Design
from vicore.design.measuring import check_measured, measure_bases, measure_statistics
from vicore.design.plan import Plan, with_statistics
from vicore.design.reading import read_observations
from vicore.design.repeats import compact_matrix
from vicore.design.rows import Dropped, Rows
from vicore.design.survey import Survey, draft_design, survey
from vicore.errors import Error, Fault, Limits, refusal, shift_rows
from vicore.fitting.progress import Reporter
from vicore.names import listing, quote
from vicore.results import Notice
from vicore.sums.blocks import Block, Data
from vicore.sums.encode import block_of
from vicore.sums.partitions import Partitions


@dataclass(frozen=True)
class Prepared:
    design: Design
    data: Data
    n_rows: int
    notices: list[Notice]


@dataclass(frozen=True)
class Before:
    """What a refit takes from the model that it replaces."""

    #: The rows of the first fit. Those after them were observed in order, and age under a half-life.
    n_initial: int
    half_life: float | None = None
    #: A design whose coefficients are to keep their meaning.
    design: Design | None = None
    #: Coefficients by name, to start from.
    coef: Mapping[str, float] | None = None
    #: Whether separated rows are shrunk whatever the spec says, as the stream accepted them.
    shrink: bool = False


def aged(block: Block, n_rows: int, n_observed: int, half_life: float | None) -> Block:
    """Weighted by age, where the table has `n_rows` and the fit's rows are all `n_observed` old."""
    if half_life is None:
        return block
    return block.rescaled(0.5 ** (np.clip(n_rows - 1 - block.places(), 0, max(n_observed, 0)) / half_life))


def _encode(design: Design, firsts: list[int], before: Before | None, rows: Rows, position: int) -> Block:
    inputs = design.look_up(rows)
    # Groups count the pairs of a level and a code, and so are better off with few codes.
    build = design.matrix if design.plan.groups else partial(compact_matrix, design)
    block = block_of(design, rows, inputs, build(inputs, rows.n_rows, firsts[-1]), firsts[position])
    return aged(block, firsts[-1], firsts[-1] - before.n_initial, before.half_life) if before else block


def encoded(
    rows: Partitions[Rows], sizes: list[int], design: Design, before: Before | None
) -> Partitions[Block]:
    return rows.transform(partial(_encode, design, [0, *accumulate(sizes)], before))


def _survey_all(
    parts: Partitions[Rows], plan: Plan, limits: Limits, reporter: Reporter
) -> tuple[Survey, list[int]]:
    found, sizes = Survey(0, Dropped(), {}), []
    try:
        for part in parts.each(partial(survey, plan=plan)):
            found += part
            sizes.append(part.n_rows)
            found.check(plan, limits)
            reporter.tick()
    except Error as error:
        raise shift_rows(error, found.n_rows + found.dropped.total) from None
    if not found.n_rows:
        reasons = " ".join(notice.message for notice in found.dropped.notices())
        faults = [
            Fault(f"{count:,} cells are missing.", column=name)
            for name, count in found.dropped.gaps.most_common()
        ]
        cure = " Leave out the emptiest columns." * bool(faults)
        raise Error(
            "invalid_data", f"There are no rows to fit. {reasons or 'The table is empty.'}{cure}", faults
        )
    return found, sizes


def _check_event(design: Design) -> None:
    event, outcomes = design.plan.spec.event, design.outcomes
    if event is None or outcomes is None or design.plan.type_of(design.plan.response) == "boolean":
        return
    if outcomes.find(spell(event)) < 0:
        name = design.plan.response.text
        message = (
            f"The event {quote(spell(event))} never occurs in {quote(name)}, which holds "
            f"{listing(outcomes.levels)}."
        )
        raise refusal("unknown_level", [Fault(message, field="event", column=name)])


def prepare(
    frames: Partitions[Frame], plan: Plan, limits: Limits, reporter: Reporter, before: Before | None
) -> Prepared:
    kept = before.design if before else None
    if kept is None:
        plan = measure_statistics(frames.each, plan, limits)
    elif plan.statistics != kept.plan.statistics:
        plan = with_statistics(plan, kept.plan.statistics, limits)
    rows = frames.transform(lambda frame, _: read_observations(frame, plan))
    found, sizes = _survey_all(rows, plan, limits, reporter)
    reporter.ticks_a_pass = len(sizes)
    reporter.stage("encoding", 0.3)
    check_measured(plan)
    if kept is None:
        found = replace(found, summaries={**found.summaries, **measure_bases(frames.each, plan)})
    design, notices = draft_design(found, plan, kept)
    design.check(limits)
    _check_event(design)
    if any(variable.kind.is_centred for variable in plan.variables):
        design = centred(design, rows.each(partial(centring_sums, design=design)))
    blocks = encoded(rows, sizes, design, before)
    return Prepared(design, Data(blocks, reporter.tick), found.n_rows, found.dropped.notices() + notices)
