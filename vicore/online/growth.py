"""Coefficients that join a model mid-stream: those of new levels, and of columns that start to vary."""

from dataclasses import replace

import numpy as np

from vicore.columns.values import Labels
from vicore.design.encoding import Design
from vicore.design.matrix import Plain
from vicore.design.plan import Plan
from vicore.design.roughness import carried_over
from vicore.design.rows import Dropped, Rows
from vicore.design.survey import Survey
from vicore.errors import Fault, Limits, refusal
from vicore.formula.expressions import columns_of
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats, Mask
from vicore.online.staleness import smooth_columns
from vicore.results import Notice
from vicore.solvers.roughness import faint_roughness
from vicore.state.fitted import Fitted, Setup
from vicore.sums.axes import Axes, find_axes, keep_aliased
from vicore.sums.blocks import DENSE_ROWS, Block, Data
from vicore.sums.partitions import single
from vicore.terms.factor import Factor, Levels

#: A new coefficient starts with this many rows' worth of pull towards zero, so that it is always finite.
_PRIOR_ROWS = 0.1
#: About that of a smooth's centred column, which spans a range of 1.
_SMOOTH_VARIANCE = 0.1


def _unseen(factor: Factor, labels: Labels) -> list[str]:
    return [label for label in labels.present() if factor.find(label, labels.numeric) < 0]


def _check_not_sloped(plan: Plan, position: int, new: list[str]) -> None:
    variable = plan.variables[position]
    for group in (group for group in plan.groups if variable in group.variables):
        message = (
            f"{quote(variable.text)} cannot gain {listing(new)}, because its levels are effects of the group "
            f"{quote(group.name)}. To let it, refit with a nested group in their place: (1 | g) + (1 | g:f)."
        )
        raise refusal("unknown_level", [Fault(message, column=next(columns_of(variable.expression)))])


def add_levels(fitted: Fitted, rows: Rows, limits: Limits) -> tuple[Fitted, list[Notice]]:
    """The same model with room for the rows' new levels. Their columns were zero on all earlier rows."""
    design, axes = fitted.setup.design, fitted.setup.axes
    encoders, notices = list(design.encoders), []
    for position, (encoder, labels) in enumerate(zip(design.encoders, rows.values, strict=True)):
        if isinstance(encoder, Factor) and isinstance(labels, Labels) and (new := _unseen(encoder, labels)):
            _check_not_sloped(design.plan, position, new)
            Survey(0, Dropped(), {position: Levels(frozenset(new), False)}).check(design.plan, limits)
            encoders[position] = encoder.with_levels(new)
            message = f"{quote(design.plan.variables[position].text)} gained {listing(new)}."
            notices.append(Notice(code="level_added", message=message))
    if not notices:
        return fitted, []
    grown = replace(design, encoders=tuple(encoders))
    grown.check(limits)
    old = grown.positions(design.names, "formula")

    def widen(array: Floats, fill: Floats | None = None) -> Floats:
        wide = np.zeros((grown.width,) * array.ndim, dtype=array.dtype) if fill is None else fill
        wide[np.ix_(*[old] * array.ndim)] = array
        return wide

    transform, scales = widen(axes.transform, np.eye(grown.width)), widen(axes.scales, np.ones(grown.width))
    wider = Axes(transform, widen(axes.active), widen(axes.gram), widen(axes.noise), scales)
    smoothing = carried_over(fitted.setup.record.smoothing, design, grown)
    state, wear, lagged = fitted.approximation, fitted.worn, fitted.lagged
    return replace(
        fitted,
        setup=Setup(grown, wider, fitted.setup.record.model_copy(update={"smoothing": smoothing})),
        coords=widen(fitted.coords),
        score=widen(fitted.score),
        jacobian=widen(fitted.jacobian),
        meat=widen(fitted.meat),
        approximation=state and replace(state, iterate=widen(state.iterate), mean=widen(state.mean)),
        wear=wear.changed(**{name: widen(array) for name, array in wear.arrays.items()}),
        groups=fitted.groups and fitted.groups.with_columns(old, grown.width),
        lagged=None if lagged is None else np.array([widen(scores) for scores in lagged]),
        fold=fitted.fold and add_levels(replace(fitted.fold, setup=fitted.setup), rows, limits)[0],
    ), notices


def _stirring(axes: Axes, block: Block) -> Floats:
    """The aliased columns of Z, on the rows where any of them is no longer zero."""
    dormant, found = axes.transform[:, ~axes.active], []
    for start in range(0, len(block), DENSE_ROWS):
        rows = block.matrix.take(slice(start, start + DENSE_ROWS)).to_array()
        values = rows @ dormant
        values[np.abs(values) <= axes.noise[~axes.active] + 1e-12 * (np.abs(rows) @ np.abs(dormant))] = 0
        found.append(values[values.any(axis=1)])
    return np.vstack(found)


def _tied_columns(design: Design) -> Mask:
    """Those of the tensor products, and of the smooths by a column."""
    found = np.zeros(design.width, dtype=bool)
    for term in design.terms:
        found[term.columns] = any(design.plan.variables[at].kind.tie for at in term.variables)
    return found


def _axes_of_woken(setup: Setup, values: Floats) -> Axes:
    """As in a fit, a column wakes if the rows or its penalty settle it, and otherwise waits its turn.

    Stored versions are replayed through here, so a new level's curve in s(x):g must go on waking whole.
    """
    dormant = ~setup.axes.active
    smooth, tied = smooth_columns(setup)[dormant] & values.any(axis=0), _tied_columns(setup.design)[dormant]
    whole = smooth & ~tied & (np.count_nonzero(setup.axes.transform[:, dormant], axis=0) == 1)
    penalised = whole | (smooth & tied)

    def prior(squares: Floats) -> Floats:
        everywhere = np.zeros(len(dormant))
        everywhere[dormant] = squares * penalised
        return faint_roughness(setup.design, everywhere) @ setup.axes.transform[:, dormant]

    own = find_axes(Data(single(Block(Plain(values * ~whole), values[:, 0]))), prior=prior)
    active = own.active | whole
    return replace(own, active=active, gram=own.gram + np.diag(_SMOOTH_VARIANCE * (penalised & active)))


def awaken(fitted: Fitted, block: Block) -> tuple[Fitted, list[Notice]]:
    """The same model with the aliased columns made active that these rows, as given, set apart."""
    setup, axes = fitted.setup, fitted.setup.axes
    if axes.complete or not len(values := _stirring(axes, block)):
        return fitted, []
    dormant = np.flatnonzero(~axes.active)
    own = _axes_of_woken(setup, values)
    woken = dormant[own.active]
    transform, active, gram, noise = (a.copy() for a in (axes.transform, axes.active, axes.gram, axes.noise))
    transform[:, dormant] = transform[:, dormant] @ own.transform
    active[woken], gram[np.ix_(dormant, dormant)] = True, own.gram
    noise[dormant] = np.where(own.active, 0, np.maximum(noise[dormant] @ np.abs(own.transform), own.noise))
    grown = Axes(transform, active, gram, noise, axes.scales)

    prior = np.zeros_like(gram)
    if np.isfinite(setup.equation.link.limits).any():
        weight = block.total() / len(block)
        prior[woken, woken] = _PRIOR_ROWS * weight * setup.record.slope * gram[woken, woken]
    fitted = replace(
        fitted,
        setup=Setup(setup.design, keep_aliased(grown) if setup.strengths.l2 else grown, setup.record),
        jacobian=fitted.jacobian + prior,
        meat=fitted.meat + prior * fitted.tally.spread,
        groups=fitted.groups
        and fitted.groups.with_prior(prior.diagonal(), fitted.coords, fitted.tally.spread),
        wear=fitted.worn.changed(doubt=fitted.worn.doubt or "grown"),
        fold=fitted.fold and awaken(replace(fitted.fold, setup=setup), block)[0],
    )
    names = listing(setup.design.names[j] for j in woken)
    return fitted, [Notice(code="coefficient_added", message=f"These rows give an estimate for {names}.")]
