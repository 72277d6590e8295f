"""How well a model predicts rows whose responses are known. It learns nothing from them."""

import math

import numpy as np

from vicore.columns.frame import Frame
from vicore.design.reading import read_observations
from vicore.errors import Error
from vicore.inference.diagnostics import N_BINS, bin_sums, calibration_bins, split_exposure
from vicore.results import Evaluation
from vicore.state.fitted import Fitted
from vicore.sums.encode import checked_block


def evaluate(fitted: Fitted, frame: Frame) -> Evaluation:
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
    block = checked_block(design, rows, "Leave those rows out.")
    eta = block.eta(fitted.estimates)
    mean = equation.mean(eta, block.exposure)
    deviance = block.total(equation.family.deviance(block.y, mean, equation.size(block.exposure)))
    # Rows with equal rates share a bin. By the mean, exposure alone would seem to rank them.
    rate = equation.link.mean(split_exposure(equation, fitted.estimates, block)[0])
    bins = np.searchsorted(np.sort(rate), rate) * N_BINS // len(rate)
    return Evaluation(
        n_obs=rows.n_rows,
        n_dropped=rows.dropped.total,
        deviance=deviance,
        mean_deviance=deviance / block.total(),
        rmse=math.sqrt(block.total((block.y - mean) ** 2) / block.total()),
        mae=block.total(np.abs(block.y - mean)) / block.total(),
        calibration=tuple(calibration_bins(bin_sums(equation, fitted.estimates, bins, block))),
    )
