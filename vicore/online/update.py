"""One update, in order: read the rows, make room for them, encode them, take the step, watch for drift."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vicore.columns.frame import Frame
from vicore.design.reading import read_observations
from vicore.design.rows import Rows
from vicore.design.unseen import with_unseen
from vicore.errors import Error, Fault, Limits, refusal
from vicore.formula.expressions import columns_of
from vicore.groups.effects import with_effects
from vicore.numerics.arrays import Floats
from vicore.online import rivals, tuning
from vicore.online.approximation import approximate
from vicore.online.drift import drift_notice, watch
from vicore.online.groups import add_members, innovations, renew_groups
from vicore.online.growth import add_levels, awaken
from vicore.online.low_rank import primed, renew_by_rank
from vicore.online.needs import stale_notice
from vicore.online.renewal import in_working_axes, renew
from vicore.online.staleness import anchored, with_outsiders
from vicore.response.links.catalogue import make_link
from vicore.results import Notice, Update
from vicore.spec.fit import FitSpec
from vicore.state.fitted import Fitted
from vicore.sums.blocks import Block
from vicore.sums.encode import checked_block

#: A mean above this would overflow Γ.
_LARGEST_MEAN = 1e100
NEW_LEVEL_CURE = (
    'To learn new levels, send PATCH /models/{id} with {"online": {"new_levels": "add"}} '
    '(in Python, model.with_online(new_levels="add")).'
)


def check_updatable(spec: FitSpec) -> None:
    if spec.covariance.name == "cluster":
        cause, cure = "the cluster covariance needs all rows at once", 'the covariance "HC0" or "HAC"'
    elif spec.estimator == "mle" and make_link(spec.chosen_link).kinks:
        cause, cure = "the likelihood's score jumps at the link's kinks", 'the estimator "vi"'
    else:
        return
    raise Error("not_updatable", f"The model cannot learn from a stream, because {cause}. Use {cure}.")


def _refuse_overflow(fitted: Fitted, rows: Rows, block: Block, mean: Floats) -> None:
    row = int((np.abs(mean) > _LARGEST_MEAN).argmax())
    design = fitted.setup.design
    largest = int(np.abs(block.matrix.take(slice(row, row + 1)).to_array()[0] * fitted.estimates).argmax())
    term = next((term for term in design.terms if term.start <= largest < term.start + term.width), None)
    column = next(columns_of(design.plan.variables[term.parts[0].variable].expression)) if term else None
    message = (
        f"The model's mean overflows here, mostly through {design.names[largest]}. Correct the row, or "
        "leave it out."
    )
    raise refusal("invalid_data", [Fault(message, row=rows.row_number(row), column=column)])


def _grown(results: Iterable[tuple[Fitted, list[Notice]]]) -> tuple[list[Fitted], list[Notice]]:
    """The states all grow alike, so one speaks for them."""
    states, notices = zip(*results, strict=True)
    return list(states), notices[0]


def _losses(fitted: Fitted, block: Block) -> tuple[Floats, Floats]:
    equation = fitted.setup.equation
    mean = equation.mean(with_effects(fitted, block).eta(fitted.estimates), block.exposure)
    return mean, equation.family.loss(block.y, mean, equation.size(block.exposure))


def _step(fitted: Fitted, rows: Rows, given: Block, working: Block) -> Fitted:
    if fitted.setup.spec.online.method == "sa":
        newer = approximate(fitted, given)
    elif fitted.groups is not None:
        newer = with_outsiders(renew_groups(fitted, fitted.groups, working), rows)
    else:
        newer = with_outsiders(renew_by_rank(fitted, working) or renew(fitted, working), rows)
    if not np.isfinite(newer.meat.diagonal().sum() + newer.jacobian.diagonal().sum()):
        raise Error("invalid_data", "These rows would overflow the model's sums. Check them for wild values.")
    ranges = (rows.ranges[name] for name in fitted.setup.design.linear_columns)
    largest = max((max(-low, high) for low, high in ranges), default=0)
    if largest > newer.tally.largest_entry:
        newer = replace(newer, tally=replace(newer.tally, largest_entry=largest))
    return newer


def _race(states: list[Fitted], served: Fitted, rows: Rows, given: Block, working: Block) -> list[Fitted]:
    """Every half-life's state after the rows. `served` is the first one's, which has taken its step."""
    newer: list[Fitted] = []
    for state in states:
        try:
            stepped = _step(state, rows, given, working) if newer else served
        except Error:
            # A short memory can fail where a long one does not, and that must not refuse the rows.
            stepped = replace(served, life=state.life, loss=state.loss)
        loss = given.total(_losses(state, given)[1])
        newer.append(rivals.scored(stepped, loss if loss < 1e200 else 1e200, len(given)))
    return newer


def learn(fitted: Fitted, frame: Frame, limits: Limits, adapt: bool = True) -> tuple[Fitted, Update]:
    """Without `adapt`, the strengths and the half-life stay as they are."""
    spec = fitted.setup.spec
    check_updatable(spec)
    adding = spec.online.new_levels == "add"
    try:
        rows = read_observations(frame, fitted.setup.design.plan)
    except Error as error:
        raise (error if adding else with_unseen(error, fitted.setup.design, frame)) from None
    n_dropped, notices = rows.dropped.total, rows.dropped.notices()
    if not rows.n_rows:
        return fitted, Update(n_accepted=0, n_dropped=n_dropped, loss=None, notices=tuple(notices))

    states = [anchored(primed(state, rows.n_rows)) for state in rivals.members(fitted)]
    if adding:
        states, added = _grown(add_levels(state, rows, limits) for state in states)
        notices += added
    given = checked_block(states[0].setup.design, rows, NEW_LEVEL_CURE)
    states = [add_members(state, given, limits) for state in states]
    mean, losses = _losses(states[0], given)
    if np.fmax.reduce(np.abs(mean)) > _LARGEST_MEAN:
        _refuse_overflow(states[0], rows, given, mean)
    if spec.online.method == "newton":
        states, woken = _grown(awaken(state, given) for state in states)
        notices += woken
    working = in_working_axes(states[0].setup.axes, given)

    served = _step(states[0], rows, given, working)
    monitor = watch(states[0], *innovations(states[0], served, given, working))
    is_due = tuning.is_due(served) or tuning.has_young_level(states[0], served)
    states = _race(states, served, rows, given, working) if len(states) > 1 else [served]
    if adapt and spec.online.adapts and is_due:
        states = [tuning.retuned(state) for state in states]
    newer = rivals.united(rivals.best(states) if adapt and len(states) > 1 else states[0], states)
    newer = replace(newer, monitor=monitor)
    news = [drift_notice(newer) if monitor.drift_at == newer.tally.n_rows else None, stale_notice(newer)]
    return newer, Update(
        n_accepted=rows.n_rows,
        n_dropped=n_dropped,
        loss=given.total(losses) / given.total(),
        notices=(*notices, *filter(None, news)),
        row_losses=losses.tolist(),
    )
