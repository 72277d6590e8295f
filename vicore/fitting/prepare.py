"""From a source of rows to a frozen design and its blocks, in streaming passes."""

import operator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate

import numpy as np

from vicore.columns.frame import Frame
from vicore.columns.levels import spell
from vicore.design.encoding import Design
from vicore.design.plan import Plan
from vicore.design.reading import read_observations
from vicore.design.rows import Dropped, Rows
from vicore.design.survey import Survey, centred, centring_sums, draft_design, survey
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


def _encode(design: Design, firsts: list[int], n_initial: int | None, rows: Rows, position: int) -> Block:
    block = block_of(design, rows, design.look_up(rows), firsts[position], firsts[-1])
    half_life = design.plan.spec.online.half_life
    if half_life is None or n_initial is None:
        return block
    ages = np.maximum(firsts[-1] - np.maximum(block.places() + 1, n_initial), 0)
    return block.rescaled(0.5 ** (ages / half_life))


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
    frames: Partitions[Frame], plan: Plan, limits: Limits, reporter: Reporter, n_initial: int | None
) -> Prepared:
    """With `n_initial`, the rows after that many were observed in order, and are weighted by their age."""
    rows = frames.transform(lambda frame, _: read_observations(frame, plan))
    found, sizes = _survey_all(rows, plan, limits, reporter)
    reporter.ticks_a_pass = len(sizes)
    reporter.stage("encoding", 0.3)
    design, notices = draft_design(found, plan)
    design.check(limits)
    _check_event(design)
    if any(variable.kind.is_centred for variable in plan.variables):
        design = centred(design, reduce(operator.add, rows.each(partial(centring_sums, design=design))))
    blocks = rows.transform(partial(_encode, design, [0, *accumulate(sizes)], n_initial))
    return Prepared(design, Data(blocks, reporter.tick), found.n_rows, found.dropped.notices() + notices)
