"""One update, in order: read the rows, make room for them, encode them, take the step, watch for drift."""

from dataclasses import replace

import numpy as np

from vicore.columns.frame import Frame
from vicore.design.reading import read_observations
from vicore.design.rows import Rows
from vicore.design.unseen import with_unseen
from vicore.errors import Error, Fault, Limits, refusal
from vicore.formula.expressions import columns_of
from vicore.numerics.arrays import Floats
from vicore.online.approximation import approximate
from vicore.online.drift import drift_notice, watch
from vicore.online.growth import add_levels, awaken
from vicore.online.renewal import renew
from vicore.response.links.catalogue import make_link
from vicore.results import Update
from vicore.spec.fit import FitSpec
from vicore.state.fitted import Fitted
from vicore.sums.blocks import Block
from vicore.sums.encode import checked_block

#: A mean above this would overflow Γ.
_LARGEST_MEAN = 1e100


def check_updatable(spec: FitSpec) -> None:
    if spec.covariance.name in ("cluster", "HAC"):
        cause, cure = f"the {spec.covariance.name} covariance needs all rows at once", 'the covariance "HC0"'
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


def learn(fitted: Fitted, frame: Frame, limits: Limits) -> tuple[Fitted, Update]:
    spec = fitted.setup.spec
    check_updatable(spec)
    try:
        rows = read_observations(frame, fitted.setup.design.plan)
    except Error as error:
        raise (
            error if spec.online.new_levels == "add" else with_unseen(error, fitted.setup.design, frame)
        ) from None
    n_dropped, notices = rows.dropped.total, rows.dropped.notices()
    if not rows.n_rows:
        return fitted, Update(n_accepted=0, n_dropped=n_dropped, loss=None, notices=tuple(notices))
    if spec.online.new_levels == "add":
        fitted, added = add_levels(fitted, rows, limits)
        notices += added
    design, equation = fitted.setup.design, fitted.setup.equation
    block = checked_block(design, rows, 'A model with online.new_levels "add" learns new levels.')

    mean = equation.mean(block.eta(fitted.estimates), block.exposure)
    if np.fmax.reduce(np.abs(mean)) > _LARGEST_MEAN:
        _refuse_overflow(fitted, rows, block, mean)
    losses = equation.family.loss(block.y, mean, equation.size(block.exposure))
    if spec.online.method == "sa":
        newer = approximate(fitted, block)
    else:
        fitted, woken = awaken(fitted, block)
        newer, notices = renew(fitted, block), notices + woken
    if not np.isfinite(newer.meat.diagonal().sum() + newer.jacobian.diagonal().sum()):
        raise Error("invalid_data", "These rows would overflow the model's sums. Check them for wild values.")

    largest = max(
        (max(-rows.ranges[name][0], rows.ranges[name][1]) for name in design.linear_columns), default=0
    )
    tally = (
        replace(newer.tally, largest_entry=largest) if largest > newer.tally.largest_entry else newer.tally
    )
    newer = replace(
        newer, tally=tally, monitor=watch(fitted.monitor, losses, tally.n_rows, equation.family.discrete)
    )
    if newer.monitor.drift_at == tally.n_rows and (drift := drift_notice(newer)):
        notices.append(drift)
    loss = block.total(losses) / block.total()
    return newer, Update(
        n_accepted=rows.n_rows,
        n_dropped=n_dropped,
        loss=loss,
        notices=tuple(notices),
        row_losses=losses.tolist(),
    )
