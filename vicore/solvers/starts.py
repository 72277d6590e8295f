"""Starting values: the model that predicts the mean response everywhere, and others for folded links."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import solve
from vicore.response.equations import Equation
from vicore.solvers.problem import Point, Problem
from vicore.sums.blocks import Block, Data, Tuple


@dataclass(frozen=True)
class Averages:
    """The total weight, and weighted means over all rows."""

    weight: float
    y: float
    exposure: float
    offset: float
    y_size: float
    offset_size: float


def _sums(block: Block) -> Floats:
    offset = (
        [0, 0] if block.offset is None else [block.total(block.offset), block.total(np.abs(block.offset))]
    )
    return np.array(
        [
            block.total(),
            block.total(block.y),
            block.total(block.exposure),
            offset[0],
            block.total(np.abs(block.y)),
            offset[1],
        ]
    )


def averages_of(data: Data) -> Averages:
    weight, *sums = data.total(_sums, 2**22).tolist()
    return Averages(weight, *(total / weight for total in sums))


def usual_slope(equation: Equation, averages: Averages, level: float) -> float:
    """A row's curvature where the linear predictor is `level`."""
    eta, exposure = np.array([level]), np.array([averages.exposure])
    slope = abs(float(equation.terms(eta, equation.mean(eta, exposure), exposure)[1][0]))
    return slope if 0 < slope < np.inf else averages.exposure * (equation.link.lipschitz or 1.0)


def _regression_sums(block: Block) -> Tuple:
    ones = np.ones(len(block))
    rate = block.y if block.exposure is None else block.y / block.exposure
    targets = (ones, 0 * ones if block.offset is None else block.offset, rate)
    return Tuple(block.matrix.transpose_times(block.weighted(target)) for target in targets)


def regressions(problem: Problem) -> Floats:
    """Least-squares coefficients for a constant, for the offset, and for the response over the exposure."""
    sums = np.array(problem.data.total(_regression_sums)).T / problem.weight
    solution = solve(problem.gram, sums)
    return np.zeros_like(sums.T) if solution is None else solution.T


def _least_eta(coords: Floats, block: Block) -> list[float]:
    return [float(block.eta(coords).min())]


def flat_start(problem: Problem, averages: Averages, level: float, intercept: bool) -> Floats:
    """The coefficients that put the linear predictor nearest to `level` on every row."""
    if intercept:
        constant = np.eye(len(problem.gram))[0]
        coords = (level - averages.offset) * constant
    else:
        constant, offset, _ = regressions(problem)
        coords = level * constant - offset
    if np.isnan(problem.equation.link.mean(np.zeros(1))).any() and (averages.offset_size or not intercept):
        # The link's domain is the positive numbers, and every row must start inside it.
        coords += max(level / 2 - min(problem.data.total(partial(_least_eta, coords))), 0) * constant
    return np.asarray(coords)


def feasible_flat(problem: Problem, flat: Floats) -> Floats:
    """The flat start moved into the constraints, and raised if that takes a row out of the link's domain."""
    nearest = problem.feasible(flat)
    if np.array_equal(nearest, flat):
        return flat
    raised = (problem.feasible(flat * 4.0**power) for power in range(20))
    return next((coords for coords in raised if problem.at(coords).finite), nearest)


def finite_start(problem: Problem, wanted: Floats, fallback: Floats, jacobian: bool) -> Point:
    """The first point, on the way from `wanted` to `fallback`, at which every row's score is finite."""
    for share in (1, 0.9, 0.5, 0.1, 1e-2, 1e-4, 0):
        point = problem.at(wanted if share == 1 else fallback + share * (wanted - fallback), jacobian)
        if point.finite:
            break
    return point


def folded_starts(problem: Problem, averages: Averages, seed: int) -> list[Floats]:
    """For a link that is not monotone: the linear least-squares fit, read through each branch of the link."""
    link, rate = problem.equation.link, averages.y / averages.exposure
    constant, offset, fitted = regressions(problem)
    deviation = fitted - rate * constant
    spread = problem.length(deviation)
    targets = rate + spread * np.array([0, -0.5, 0.5, -1.5, 1.5])
    starts = [fitted - offset]
    for target in targets:
        levels = np.unique(link.preimages(target).round(6))
        for level in levels[np.argsort(np.abs(levels))[:6]]:
            slope = link.evaluate(np.array([level]))[1][0]
            starts += [level * constant - offset + (fitted - target * constant) / slope] if slope else []
            starts += [level * constant - offset + deviation] if target == rate else []
    random = np.random.default_rng(seed)
    jitter = random.standard_normal((4, len(fitted))) / (problem.sizes * np.sqrt(len(fitted)))
    return [*starts, *(starts[0] + spread * jitter)]
