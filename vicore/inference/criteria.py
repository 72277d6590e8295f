"""The log-likelihood, AIC, BIC and null deviance, by R's conventions."""

import math
from typing import NamedTuple

import numpy as np

from vicore.inference.covariance import Inference
from vicore.response.likelihoods import log_likelihood
from vicore.state.fitted import Fitted
from vicore.sums.baseline import Baseline


class Criteria(NamedTuple):
    null_deviance: float = math.nan
    edf: float = math.nan
    log_likelihood: float = math.nan
    aic: float = math.nan
    bic: float = math.nan


def _baseline(fitted: Fitted) -> Baseline | None:
    """None for a model that has no criteria, such as one whose baseline lacks some of its rows."""
    baseline = fitted.baseline
    return baseline if baseline and math.isclose(baseline.weight, fitted.tally.weight, rel_tol=1e-6) else None


def _edf(inference: Inference) -> float:
    strengths = inference.fitted.setup.strengths
    return float(np.trace(inference.influence)) if strengths.l2 else inference.n_parameters


def criteria(inference: Inference) -> Criteria:
    fitted, setup = inference.fitted, inference.fitted.setup
    if (baseline := _baseline(fitted)) is None:
        return Criteria()
    plan, family, edf = setup.design.plan, setup.equation.family, _edf(inference)
    constant = baseline.constant_of_totals if math.isnan(baseline.constant) else baseline.constant
    likelihood = log_likelihood(family, fitted.tally.deviance, constant, baseline.weight, baseline.count)
    if family.has_dispersion and math.isnan(inference.small_sample_factor):
        # The deviance of a saturated fit is rounding, and so would the dispersion be.
        likelihood = math.nan
    n_estimated = edf + family.has_dispersion + (setup.record.theta is not None)
    return Criteria(
        baseline.null_deviance(setup.equation, plan.has_offset) if plan.intercept else baseline.deviance,
        edf,
        likelihood,
        2 * n_estimated - 2 * likelihood,
        math.log(baseline.count) * n_estimated - 2 * likelihood,
    )
