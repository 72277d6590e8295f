"""`keep_rows`: old rows as one remembered quadratic, which a refit counts as an update would.

A fold is what is left of a state that has just been solved, once the rows that stay are taken out of its
sums. So its rows are linearised at the best estimate there is, and it keeps whatever else held that estimate,
such as the half event of a separated level. From then on the design stays as it is, but for new levels.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vicore.errors import Error, Limits
from vicore.fitting.prepare import aged
from vicore.fitting.progress import Progress
from vicore.inference.covariance import bread_of
from vicore.numerics.linalg import cholesky, relative_spectrum, symmetric
from vicore.online import rivals
from vicore.online.needs import Need, is_separated, rows_to_fold
from vicore.online.refit import opened_rows, refresh, with_leverages
from vicore.online.renewal import FADED_FLOOR, absorb, shortfall
from vicore.online.staleness import strained
from vicore.online.tuning import retuned
from vicore.spec.fit import FitSpec
from vicore.state.fitted import UNWATCHED, Fitted
from vicore.sums.baseline import baseline_sums
from vicore.sums.blocks import DENSE_ROWS, Block, Data
from vicore.sums.meat import Lagged, MeatKind, Tally, measure
from vicore.sums.partitions import Source
from vicore.sums.scores import jacobian_sums

#: Stands for what has faded to nothing, where that is divided by.
_TRACE = 1e-100
#: The share of the expected scatter below which the residuals are no guide to it.
_VANISHED = 0.5


def _ending(n_wanted: int, n_given: int, half_life: float | None, block: Block) -> Block:
    block = block.take(slice(min(max(n_given - n_wanted - block.first, 0), len(block)), None))
    return aged(block, n_given, n_wanted, half_life)


def _last(state: Fitted, n_rows: int, data: Data, n_given: int) -> Data:
    """Weighted by age. They are all observed ones, since the first fold takes the fit's."""
    if n_given < n_rows:
        raise Error("invalid_data", "These are not the rows that the model has learnt.")
    return data.transform(partial(_ending, n_rows, n_given, state.half_life))


def _as_fold(state: Fitted) -> Fitted:
    """Its `n_fitted` is the row as of which it is weighted."""
    wear = state.worn.changed(n_fitted=state.tally.n_rows, information=None)
    return replace(state, wear=wear, monitor=UNWATCHED, lagged=None, rivals=(), fold=None)


def _less(whole: Tally, part: Tally, n_rows: int) -> Tally:
    """Rounding must not leave a sum of squares below zero."""
    sizes = ("count", "weight", "squares", "curvature", "meat")
    left: dict[str, Any] = {name: max(getattr(whole, name) - getattr(part, name), _TRACE) for name in sizes}
    left |= {
        name: getattr(whole, name) - getattr(part, name) for name in ("deviance", "pearson", "faded_rows")
    }
    return replace(whole, n_rows=n_rows, **left)


def _without(solved: Fitted, kept: Data, n_folded: int) -> Fitted:
    setup, fold = solved.setup, _as_fold(solved)
    axes, equation, covariance = setup.axes, setup.equation, setup.spec.covariance
    coords, bread = solved.coords[axes.active], covariance.name in ("HC2", "HC3")
    kind = MeatKind(covariance.name, covariance.lags or 0, bread_of(solved).inverse if bread else None)
    sums = kept.total(partial(jacobian_sums, equation, coords))
    measures = kept.total(partial(measure, equation, coords, kind), max(DENSE_ROWS, 4 * kind.lags))
    meat = measures.meat.inner if isinstance(measures.meat, Lagged) else measures.meat
    tally, wear, baseline = _less(solved.tally, measures.tally, n_folded), fold.worn, solved.baseline
    # These only estimate the staleness, and the fold's share of them will do.
    share, mismatch = tally.weight / solved.tally.weight, wear.mismatch
    shares = {"bend": share * wear.bend, "curvature": share * wear.curvature}
    return replace(
        fold,
        score=solved.score - axes.embed(sums.score),
        jacobian=solved.jacobian - axes.embed(symmetric(np.asarray(sums.jacobian))),
        meat=solved.meat - axes.embed(symmetric(np.asarray(meat))),
        tally=tally,
        wear=wear.changed(**shares, mismatch=None if mismatch is None else share * mismatch),
        baseline=baseline
        and kept.total(partial(baseline_sums, equation, baseline.anchor)).faded(-1, baseline),
    )


def _floored(fold: Fitted, state: Fitted, fade: float) -> Fitted:
    """Under a half-life, with the floor on J that an update would have. The fold may have faded below it."""
    axes, tally = state.setup.axes, state.tally
    row = tally.weight / min(tally.n_rows, state.half_life or np.inf) * state.setup.record.slope
    lift = shortfall(fade * axes.restrict(fold.jacobian), FADED_FLOOR * row * axes.restrict(axes.gram))
    if state.half_life is None or lift is None:
        return fold
    lift = axes.embed(lift) / fade
    return replace(fold, jacobian=fold.jacobian + lift, meat=fold.meat + lift * tally.spread / fade)


def _solved(state: Fitted, fold: Fitted, kept: Data) -> Fitted:
    """The root of the fold and the rows after it."""
    tally, wear = state.tally, state.worn
    fade = max(0.5 ** ((tally.n_rows - fold.worn.n_fitted) / (state.half_life or np.inf)), _TRACE)
    start = _floored(replace(fold, setup=state.setup, life=state.life), state, fade)
    newer = strained(start, absorb(start, kept, kept.total(Block.total), fade), fade, kept)
    if state.setup.spec.covariance.name in ("HC2", "HC3"):
        newer = with_leverages(newer, kept)
    carried = {name: getattr(wear, name) for name in ("n_tuned", "tuned_weight", "outside", "far_outside")}
    counts = {name: getattr(tally, name) for name in ("n_rows", "count", "n_fractional", "largest_entry")}
    doubt = wear.doubt if wear.doubt == "unmeasured" else None
    return replace(
        newer,
        tally=replace(newer.tally, **counts),
        wear=newer.worn.changed(**carried, n_fitted=tally.n_rows, information=None, doubt=doubt),
        loss=state.loss,
        fold=fold,
    )


def _with_scatter(state: Fitted) -> Fitted:
    """Where residuals all but vanish, as for a level with no events, Γ comes from the family's variance.

    A whole fit would find those rows and shrink them, but none can be made any more.
    """
    axes, tally = state.setup.axes, state.tally
    if state.setup.spec.family.name in ("gaussian", "gamma", "inverse_gaussian"):
        return state
    unit = min(tally.spread, tally.weight / min(tally.count, state.half_life or np.inf))
    if cholesky(expected := unit * axes.restrict(state.jacobian)) is None:
        return state
    shares, vectors = relative_spectrum(axes.restrict(state.meat), expected)
    lacking = expected @ vectors[:, shares < _VANISHED]
    lift = lacking * (1 - shares[shares < _VANISHED]) @ lacking.T
    return replace(state, meat=state.meat + axes.embed(symmetric(lift)))


def _nearest_root(state: Fitted, data: Data, n_given: int) -> Fitted:
    """Rows must be let go even where they have no root. The streamed sums are then the best there is."""
    if state.fold is None:
        return state
    kept = _last(state, state.tally.n_rows - state.n_folded, data, n_given)
    try:
        return _solved(state, state.fold, kept)
    except Error:
        return replace(state, wear=state.worn.changed(n_fitted=state.tally.n_rows, doubt=None))


def _before_first_fold(older: Fitted, source: Source, limits: Limits, progress: Progress | None) -> Fitted:
    """The last chance for a whole fit. A model that never refits must keep its design."""
    afresh = older.setup.spec.online.adapts
    if afresh or not is_separated(older):
        try:
            return refresh(older, source, Need(afresh), limits, progress)
        except Error as error:
            if error.code not in ("not_converged", "no_solution"):
                raise
    return older


def refresh_folded(
    older: Fitted, source: Source, limits: Limits, progress: Progress | None, *, asked: bool = False
) -> Fitted:
    """Solve from the fold and the rows after it, with which `source` must end; then fold those that are due.

    Unless a refit was `asked` for, a model that never refits keeps its numbers, and only its fold changes.
    """
    n_rows, n_folded = older.tally.n_rows, rows_to_fold(older)
    serves = asked or older.setup.spec.online.adapts
    if older.fold is not None and older.n_folded == n_rows:
        return older
    start = older if older.fold or asked else _before_first_fold(older, source, limits, progress)
    states = []
    with opened_rows(start.setup, source, progress) as (data, n_given):
        for streamed, member in zip(rivals.members(older), rivals.members(start), strict=True):
            solved = _nearest_root(member, data, n_given)
            fold = solved.fold
            if n_folded == n_rows:
                fold = _as_fold(solved)
            elif n_folded:
                fold = _without(solved, _last(solved, n_rows - n_folded, data, n_given), n_folded)
            states.append(replace(_with_scatter(retuned(solved)) if serves else streamed, fold=fold))
    newer = rivals.united(states[0], states)
    return replace(newer, monitor=UNWATCHED if asked else older.monitor)


def fold_all(fitted: Fitted) -> Fitted:
    """For a state whose rows are not at hand."""
    states = [replace(state, fold=_as_fold(state)) for state in rivals.members(fitted)]
    return rivals.united(states[0], states)


def check_same_model(fitted: Fitted, spec: FitSpec) -> None:
    own = fitted.setup.spec
    plain = {"online": own.online, "link": None}
    if spec.chosen_link != own.chosen_link or spec.model_copy(update=plain) != own.model_copy(update=plain):
        raise Error(
            "not_updatable",
            f"Under online.keep_rows, {fitted.n_folded:,} of the model's rows have been folded into sums "
            "that hold only for its own spec. Refit without a spec, or POST /fits with the new one and all "
            "the rows.",
        )
