"""Solving a streamed model again from its rows."""

from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.plan import Plan
from vicore.design.reading import read_observations
from vicore.errors import Error, Limits
from vicore.fitting.fit import fit_source
from vicore.fitting.prepare import Before, aged, encoded
from vicore.fitting.progress import Progress, Reporter
from vicore.numerics.threads import own_threads
from vicore.online import rivals
from vicore.online.needs import HALF_LIVES, Need
from vicore.online.renewal import absorb, in_working_axes
from vicore.online.settings import with_spec
from vicore.online.staleness import strained
from vicore.online.tuning import retuned
from vicore.spec.parts import SolverSpec
from vicore.state.fitted import Fitted
from vicore.sums.blocks import Block, Data
from vicore.sums.partitions import Source


def _recent(n_rows: int, n_observed: int, half_life: float | None, block: Block) -> Block:
    if half_life is not None and n_observed > (window := int(HALF_LIVES * half_life) + 1):
        block = block.take(slice(min(max(n_rows - window - block.first, 0), len(block)), None))
    return aged(block, n_rows, n_observed, half_life)


def _solved_again(fitted: Fitted, data: Data, n_rows: int) -> Fitted:
    """`data` holds the last `n_rows` rows. The sums are forgotten, and the rows learnt as one batch."""
    tally, wear = fitted.tally, fitted.worn
    n_observed = tally.n_rows - fitted.setup.record.n_initial
    data = data.transform(partial(_recent, n_rows, n_observed, fitted.half_life))
    blank = replace(fitted, tally=replace(tally, deviance=0.0, pearson=0.0))
    newer = strained(fitted, absorb(blank, data, data.total(Block.total), 0.0), 0.0, data)
    wear = newer.worn.changed(
        information=None,
        doubt=None if wear.doubt == "grown" else wear.doubt,
        outside=wear.outside,
        far_outside=wear.far_outside,
    )
    counted = replace(newer.tally, n_rows=tally.n_rows, count=tally.count, n_fractional=tally.n_fractional)
    newer = replace(newer, tally=counted, wear=wear)
    return retuned(newer) if fitted.setup.spec.online.adapts else newer


def _check_count(n_rows: int, older: Fitted) -> None:
    if n_rows != older.tally.n_rows:
        raise Error("invalid_data", "These are not the rows that the model has learnt.")


def _each_again(
    states: list[Fitted], source: Source, progress: Progress | None, whole: bool = True
) -> list[Fitted]:
    setup, reporter = states[0].setup, Reporter(progress)
    plan = setup.design.plan
    reporter.stage("solving again", 1.0)
    with source.open(list(plan.types)) as frames, own_threads(), np.errstate(all="ignore"):
        rows = frames.transform(lambda frame, _: read_observations(frame, plan))
        sizes = list(rows.each(lambda part: part.n_rows))
        if whole:
            _check_count(sum(sizes), states[0])
        data = Data(encoded(rows, sizes, setup.design, None), reporter.tick)
        data = data.transform(partial(in_working_axes, setup.axes))
        return [_solved_again(state, data, sum(sizes)) for state in states]


def _with_lives(whole: Fitted, older: Fitted, source: Source, progress: Progress | None) -> Fitted:
    """From a fit that forgets nothing, a state for each of the older model's half-lives."""
    same = whole.setup.spec.online.half_life == older.setup.spec.online.half_life
    states = [
        replace(whole, life=each.life, loss=each.loss) for each in rivals.members(older if same else whole)
    ]
    if fading := [state for state in states if state.half_life]:
        solved = iter(_each_again(fading, source, progress))
        states = [next(solved) if state.half_life else state for state in states]
    return rivals.united(states[0], states)


def refit(older: Fitted, source: Source, plan: Plan, limits: Limits, progress: Progress | None) -> Fitted:
    """The refit that a caller asks for: a fresh fit, with each row weighted by its age."""
    setup = older.setup
    # What the stream accepted must not make a refit fail. Another spec has its own say.
    same = plan.spec.model_copy(update={"online": setup.spec.online}) == setup.spec
    before = Before(setup.record.n_initial, plan.spec.online.fixed_half_life, shrink=same)
    whole = fit_source(source, plan, limits, progress, before)
    return _with_lives(whole, older, source, None) if plan.spec.online.half_life == "auto" else whole


def refresh(older: Fitted, source: Source, need: Need, limits: Limits, progress: Progress | None) -> Fitted:
    """An automatic refit. The coefficients keep their meaning, and the drift test goes on."""
    setup = older.setup
    if not need.afresh:
        own, *others = rivals.members(older)
        (own,) = _each_again([own], source, progress, whole=not need.n_skipped)
        return rivals.united(own, [own, *others])
    # The stream follows Newton's root, whichever solver began it.
    spec = setup.spec.model_copy(update={"solver": SolverSpec(seed=setup.spec.solver.seed)})
    coef = dict(zip(setup.design.names, older.estimates.tolist(), strict=True))
    before = Before(setup.record.n_initial, design=setup.design, coef=coef, shrink=True)
    whole = fit_source(source, replace(setup.design.plan, spec=spec), limits, progress, before)
    _check_count(whole.tally.n_rows, older)
    newer = _with_lives(with_spec(whole, setup.spec), older, source, progress)
    return replace(newer, monitor=older.monitor)
