"""Solving a streamed model again from its rows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.plan import Plan
from vicore.design.reading import read_observations
from vicore.errors import Error, Limits
from vicore.fitting.fit import fit_source
from vicore.fitting.groups import solve_again
from vicore.fitting.prepare import Before, aged, encoded
from vicore.fitting.progress import Progress, Reporter
from vicore.fitting.theta import estimate_theta
from vicore.groups.effects import with_effects
from vicore.inference.covariance import bread_of
from vicore.numerics.linalg import cholesky, symmetric
from vicore.numerics.threads import own_threads
from vicore.online import rivals
from vicore.online.needs import HALF_LIVES, Need
from vicore.online.renewal import FADED_FLOOR, absorb, in_working_axes
from vicore.online.settings import with_spec
from vicore.online.staleness import strained
from vicore.online.tuning import retuned
from vicore.spec.parts import SolverSpec
from vicore.state.fitted import Fitted, Setup
from vicore.sums.blocks import DENSE_ROWS, Block, Data
from vicore.sums.meat import MeatKind, measure
from vicore.sums.partitions import Source


def _recent(n_rows: int, n_observed: int, half_life: float | None, block: Block) -> Block:
    if half_life is not None and n_observed > (window := int(HALF_LIVES * half_life) + 1):
        block = block.take(slice(min(max(n_rows - window - block.first, 0), len(block)), None))
    return aged(block, n_rows, n_observed, half_life)


def _row_of(fitted: Fitted) -> float:
    """The curvature of a usual row that has not faded."""
    rows = min(fitted.tally.n_rows, fitted.half_life or math.inf)
    return fitted.tally.weight / rows * fitted.setup.record.slope


def _relearnt(fitted: Fitted, data: Data) -> Fitted:
    """The sums are forgotten, and the rows learnt as one batch."""
    # J's floor is reckoned from the weight, which must be that of these rows as they have faded.
    weight = data.total(Block.total)
    blank = replace(fitted, tally=replace(fitted.tally, weight=weight, deviance=0.0, pearson=0.0))
    newer, axes = absorb(blank, data, weight, 0.0), fitted.setup.axes
    move, row = newer.coords - fitted.coords, _row_of(newer)
    if fitted.half_life and (FADED_FLOOR * row) ** 2 * (move @ axes.gram @ move) > 0.01 * newer.tally.squares:
        raise Error("not_converged", "The recent rows have no root, and only the floor on J holds them.")
    return newer


def _with_new_theta(fitted: Fitted, data: Data) -> Fitted:
    setup, near = fitted.setup, _relearnt(fitted, data)
    theta = estimate_theta(data, setup.equation, near.coords[setup.axes.active])
    record = setup.record.model_copy(update={"theta": theta})
    return replace(fitted, setup=replace(setup, record=record), coords=near.coords)


def with_leverages(fitted: Fitted, data: Data) -> Fitted:
    """From HC0, as the update leaves it, to HC2 or HC3."""
    setup = fitted.setup
    kinds = MeatKind("HC0"), MeatKind(setup.spec.covariance.name, 0, bread_of(fitted).inverse)
    meats = partial(measure, setup.equation, fitted.coords[setup.axes.active])
    plain, inflated = (np.asarray(data.total(partial(meats, kind), DENSE_ROWS).meat) for kind in kinds)
    return replace(fitted, meat=fitted.meat + setup.axes.embed(symmetric(inflated - plain)))


def _solved_again(fitted: Fitted, data: Data, n_rows: int) -> Fitted:
    """`data` holds the last `n_rows` rows."""
    setup, tally = fitted.setup, fitted.tally
    n_observed = tally.n_rows - setup.record.n_initial
    data = data.transform(partial(_recent, n_rows, n_observed, fitted.half_life))
    if fitted.groups is not None:
        newer = solve_again(fitted, fitted.groups, data)
        data = data.transform(partial(with_effects, newer))
    else:
        # Rival half-lives share one theta, or their deviances could not be compared.
        if setup.record.theta is not None and setup.spec.online.half_life != "auto":
            fitted = _with_new_theta(fitted, data)
        newer = _relearnt(fitted, data)
    newer, wear = strained(fitted, newer, 0.0, data), fitted.worn
    if setup.spec.covariance.name in ("HC2", "HC3"):
        newer = with_leverages(newer, data)
    wear = newer.worn.changed(
        information=None,
        doubt=None if wear.doubt == "grown" else wear.doubt,
        outside=wear.outside,
        far_outside=wear.far_outside,
    )
    counted = replace(newer.tally, n_rows=tally.n_rows, count=tally.count, n_fractional=tally.n_fractional)
    newer = replace(newer, tally=counted, wear=wear)
    return retuned(newer)


def _check_count(n_rows: int, older: Fitted) -> None:
    if n_rows != older.tally.n_rows:
        raise Error("invalid_data", "These are not the rows that the model has learnt.")


@contextmanager
def opened_rows(setup: Setup, source: Source, progress: Progress | None) -> Iterator[tuple[Data, int]]:
    """The rows in working axes, and how many they are."""
    plan, reporter = setup.design.plan, Reporter(progress)
    reporter.stage("solving again", 1.0)
    with source.open(list(plan.types)) as frames, own_threads(), np.errstate(all="ignore"):
        rows = frames.transform(lambda frame, _: read_observations(frame, plan))
        sizes = list(rows.each(lambda part: part.n_rows))
        data = Data(encoded(rows, sizes, setup.design, None), reporter.tick)
        yield data.transform(partial(in_working_axes, setup.axes)), sum(sizes)


def _each_again(
    states: list[Fitted], source: Source, progress: Progress | None, whole: bool = True
) -> list[Fitted]:
    with opened_rows(states[0].setup, source, progress) as (data, n_rows):
        if whole:
            _check_count(n_rows, states[0])
        solved = []
        for state in states:
            try:
                solved.append(_solved_again(state, data, n_rows))
            except Error as error:
                # A short memory may have no root where the others do. It goes on from the whole fit.
                if len(states) == 1 or error.code != "not_converged":
                    raise
                solved.append(state)
        return solved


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


def _has_forgotten(fitted: Fitted) -> bool:
    """Whether some direction has less than a tenth of a row's information left."""
    axes, row = fitted.setup.axes, _row_of(fitted)
    return cholesky(axes.restrict(fitted.jacobian - 0.1 * row * axes.gram), 0.0) is None


def refit(older: Fitted, source: Source, plan: Plan, limits: Limits, progress: Progress | None) -> Fitted:
    """The refit that a caller asks for: a fresh fit, with each row weighted by its age."""
    setup = older.setup
    # What the stream accepted must not make a refit fail. Another spec has its own say.
    same = plan.spec.model_copy(update={"online": setup.spec.online}) == setup.spec
    n_initial, half_life = setup.record.n_initial, plan.spec.online.fixed_half_life
    fit = partial(fit_source, source, plan, limits, progress)
    if half_life is None:
        return _with_lives(fit(Before(n_initial, shrink=same)), older, source, None)
    if older.tally.n_rows - n_initial > HALF_LIVES * half_life:
        # A level seen only in forgotten rows would run away in a weighted fit. The update has a floor for it.
        whole = fit(Before(n_initial, shrink=same))
        with suppress(Error):
            if _has_forgotten(floored := _with_lives(whole, older, source, None)):
                return floored
    return fit(Before(n_initial, half_life, shrink=same))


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


def in_place_of(streamed: Fitted, refitted: Fitted) -> Fitted:
    """A refit that has caught up in bulk takes over what the stream found batch by batch."""
    losses = {state.life: state.loss for state in rivals.members(streamed)}
    states = [replace(state, loss=losses[state.life]) for state in rivals.members(refitted)]
    server = next(state for state in states if state.life == streamed.life)
    return replace(rivals.united(server, states), monitor=streamed.monitor)
