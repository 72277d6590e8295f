"""Plug-in estimates of the constants in the estimator's theory, and summaries of the fit."""

import math
from functools import partial

import numpy as np
from scipy import special

from vicore.inference.covariance import Inference
from vicore.inference.criteria import criteria
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, solve, solve_factored
from vicore.response.equations import Equation, Likelihood, Variational
from vicore.response.equations import is_canonical as is_canonical
from vicore.response.families import NegativeBinomial
from vicore.response.links.base import Link
from vicore.response.links.regular import Log
from vicore.results import CalibrationBin, Diagnostics
from vicore.solvers.problem import Problem
from vicore.sums.blocks import Block, Data, Tuple
from vicore.sums.meat import Tally, model_variance

N_BINS = 10


def minty_modulus(hessian: Floats, square: Floats, weight: float) -> float:
    """The least eigenvalue of J/Σw on the columns as given, where β = square·c."""
    if (factor := cholesky(hessian)) is not None:
        # The inverse's largest eigenvalue is accurate even when the columns' scales differ wildly.
        matrix, inverted = square @ solve_factored(factor, square.T), True
    else:
        unmapping = np.linalg.inv(square)
        matrix, inverted = unmapping.T @ hessian @ unmapping, False
    if not np.isfinite(matrix).all():
        return math.nan
    values = np.linalg.eigvalsh(matrix)
    if inverted:
        return float(1 / (weight * values[-1]))
    return float(values[0] / weight) if values[0] < -1e-12 * np.abs(values).max() else 0.0


def lipschitz_constant(link: Link, tally: Tally) -> float:
    return link.lipschitz or tally.largest_slope


def diagnose(inference: Inference, level: float) -> Diagnostics:
    fitted, setup, tally = inference.fitted, inference.fitted.setup, inference.fitted.tally
    axes, family = setup.axes, setup.equation.family
    modulus = bound = dispersion = math.nan
    if setup.record.solver is not None:
        quadratic = setup.penalties.quadratic(setup.strengths, tally.weight)
        hessian = axes.restrict(fitted.jacobian) + (0 if quadratic is None else quadratic)
        weight = tally.weight - (0 if fitted.approximation is None else fitted.approximation.steps)
        modulus = minty_modulus(hessian, axes.square, weight)
        dispersion = inference.dispersion
    if modulus > 0:
        p = int(axes.active.sum())
        radius = math.sqrt(2 * p * math.log(2 * p / (1 - level)) / tally.count)
        bound = (
            tally.largest_residual * max(setup.design.largest_entry, tally.largest_entry) / modulus * radius
        )
    return Diagnostics(
        deviance=tally.deviance,
        dispersion=dispersion,
        minty_modulus=modulus,
        lipschitz=lipschitz_constant(setup.equation.link, tally),
        error_bound=bound,
        efficiency=setup.record.efficiency,
        theta=family.theta if isinstance(family, NegativeBinomial) else None,
        **criteria(inference)._asdict(),
    )


def _model_sandwich(equation: Equation, coords: Floats, block: Block) -> Tuple:
    eta = block.eta(coords)
    score, curvature = equation.terms(eta, equation.mean(eta, block.exposure), block.exposure)
    variance = block.per_copy(model_variance(equation, eta, block)) + 0 * score
    return Tuple(block.matrix.gram(block.weighted(values)) for values in (curvature, variance))


def efficiency(problem: Problem, data: Data, coords: Floats, square: Floats) -> float:
    """The least ratio of the MLE's variance to VI's, both at c and with the family taken as true."""
    variances, own = [], problem.equation
    for kind in (Likelihood, Variational):
        equation = kind(own.link, own.family, own.trials)
        jacobian, meat = data.total(partial(_model_sandwich, equation, coords))
        if problem.quadratic is not None:
            # A trace of damping, for the directions that only the penalty settles.
            jacobian += 1e-11 * np.abs(jacobian.diagonal() / problem.gram.diagonal()).mean() * problem.gram
        bread = solve(jacobian, square.T)
        if bread is None:
            return math.nan
        variances.append((bread * (meat @ bread)).sum(axis=0))
    ratio = float(np.min(variances[0] / variances[1], initial=np.inf, where=np.minimum(*variances) > 0))
    return ratio if 0 < ratio < math.inf else math.nan


def split_exposure(equation: Equation, coords: Floats, block: Block) -> tuple[Floats, Floats | None]:
    """The linear predictor of the rate, and what multiplies it. Under log, an offset is an exposure."""
    if block.offset is None or not isinstance(equation.link, Log):
        return block.eta(coords), block.exposure
    exposure = np.exp(block.offset) * (1 if block.exposure is None else block.exposure)
    return block.matrix.times(coords), exposure


def bin_sums(equation: Equation, coords: Floats, bins: Floats, block: Block) -> Floats:
    eta, ones = block.eta(coords), np.ones(len(block))
    exposure = split_exposure(equation, coords, block)[1]
    figures = (
        ones,
        eta,
        equation.mean(eta, block.exposure),
        block.y,
        0 * ones if exposure is None else exposure,
    )
    return np.array([np.bincount(bins, values, N_BINS) for values in (ones, *map(block.weighted, figures))])


def calibration_bins(sums: Floats) -> list[CalibrationBin]:
    bins = [
        CalibrationBin(
            n=int(n), linear=eta / w, predicted=mean / w, observed=y / w, exposure=e / w or None, weight=w
        )
        for n, w, eta, mean, y, e in sums.T.tolist()
        if w > 0
    ]
    return sorted(bins, key=lambda row: (row.predicted or 0) / (row.exposure or 1))


def calibrate(data: Data, equation: Equation, coords: Floats) -> list[CalibrationBin]:
    """From sums alone: the bins are the deciles of a normal with the linear predictor's mean and spread."""

    def moments(block: Block) -> Floats:
        eta = split_exposure(equation, coords, block)[0]
        return np.array([len(block), eta.sum(), eta @ eta])

    def sums(block: Block) -> Floats:
        bins = np.searchsorted(edges, split_exposure(equation, coords, block)[0])
        return bin_sums(equation, coords, bins, block)

    count, first, second = data.total(moments)
    spread = math.sqrt(max(second / count - (first / count) ** 2, 0))
    edges = first / count + spread * special.ndtri(np.arange(1, N_BINS) / N_BINS)
    return calibration_bins(data.total(sums))
