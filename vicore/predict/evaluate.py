"""How well a model predicts rows whose responses are known. It learns nothing from them."""

from dataclasses import replace

import numpy as np

from vicore.columns.frame import Frame
from vicore.design.matrix import Plain
from vicore.design.reading import read_observations
from vicore.errors import Error
from vicore.groups.effects import with_effects
from vicore.inference.diagnostics import N_BINS, bin_sums, calibration_bins, split_exposure
from vicore.predict.scores import Outcomes, without_rounding
from vicore.predict.segments import column_to_split, split
from vicore.results import Evaluation, Segment
from vicore.state.fitted import Fitted
from vicore.sums.encode import checked_block


def evaluate(fitted: Fitted, frame: Frame, by: str | None = None) -> Evaluation:
    design, equation = fitted.setup.design, fitted.setup.equation
    # The clusters matter only to the covariance, and new rows without weights count equally.
    absent = [
        role
        for role in ("cluster", "weights")
        if role in design.plan.roles and frame.column(design.plan.roles[role]) is None
    ]
    rows = read_observations(frame, design.plan.without(absent))
    if not rows.n_rows:
        raise Error("invalid_data", "There are no complete rows to evaluate the model on.")
    block, coef = checked_block(design, rows, "Leave those rows out."), fitted.estimates
    if fitted.groups is not None:
        # Not in the offset, which would pass for an exposure and so rank nothing.
        linear = with_effects(fitted, replace(block, offset=None)).eta(coef)
        block, coef = replace(block, matrix=Plain(linear[:, None]), groups=()), np.ones(1)
    eta = block.eta(coef)
    mean = equation.mean(eta, block.exposure)
    linear, exposure = split_exposure(equation, coef, block)
    ones, rate = np.ones(len(block)), without_rounding(equation.link.mean(linear))
    deviance = equation.family.deviance(block.y, mean, equation.size(block.exposure))
    outcomes = Outcomes(
        block.y, mean, deviance, rate, ones if exposure is None else exposure, block.weighted(ones)
    )
    # Rows with equal rates share a bin.
    bins = np.searchsorted(np.sort(rate), rate) * N_BINS // len(rate)
    parts = (
        [] if by is None else split(column_to_split(frame, design.plan, by), by, rows.places, outcomes.sizes)
    )
    return Evaluation(
        **outcomes.scores(),
        n_dropped=rows.dropped.total,
        notices=tuple(rows.dropped.notices()),
        calibration=tuple(calibration_bins(bin_sums(equation, coef, bins, block))),
        by=tuple(
            Segment(level=part.level, lower=part.lower, upper=part.upper, **outcomes.take(part.rows).scores())
            for part in parts
        ),
    )
