"""Each spline's roughness strength, by restricted likelihood on the linearised problem.

Near the root the estimate behaves as a normal one with information J/φ, whatever the link, where φ is
Σ score² over Σ curvature. So the update of Wood and Fasiolo (2017) applies, and it needs only p × p sums:

    λ ← φ·(rank S − λ·tr((J + ΣλS)⁻¹S)) / c'Sc

Where penalties share their columns, as a tensor product's do, λ·tr((ΣλS)⁺S) takes the place of the rank.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import solve
from vicore.response.equations import Equation
from vicore.response.families import Binomial
from vicore.solvers.loop import Outcome
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.problem import Point, Problem
from vicore.solvers.roughness import Roughness, bends_of, freedom_of, shares_of_rank
from vicore.solvers.strategy import Start
from vicore.sums.blocks import Block
from vicore.sums.meat import model_variance

_ROUNDS = 30
#: Responses of all or none are taken to scatter by at least this share of the family's variance.
_LEAST_SCATTER = 0.75
#: Solves the problem under the given strengths, from a start or from none.
Solve = Callable[[Strengths, Start | None], Outcome]


def _ranges(smooths: list[Roughness], metric: Floats) -> Floats:
    """As rows: the strengths that leave each spline free, halve its freedom, and make it straight."""
    ranges = [
        (1e-7 / bends[-1], 1 / float(np.median(bends)), 1e4 / bends[0]) if len(bends) else (0.0, 0.0, 0.0)
        for bends in bends_of(smooths, metric)
    ]
    return np.array(ranges).T


def _scatter(problem: Problem, coords: Floats) -> tuple[float, float]:
    squares, expected, curvature, count = problem.data.total(partial(_scatter_sums, problem.equation, coords))
    # A curve that parts ones from zeros leaves no residuals, which would weaken its penalty without end.
    squares = np.maximum(squares, _LEAST_SCATTER * expected)
    return float(squares / max(curvature, 1e-300)), float(count)


def certain_scatter(equation: Equation, coords: Floats, block: Block) -> float:
    """The sum of squared scores that a binomial family expects of its responses of all or none."""
    if not isinstance(equation.family, Binomial):
        return 0.0
    certain = (block.y == 0) | (block.y == equation.size(block.exposure))
    return block.total(block.per_copy(model_variance(equation, block.eta(coords), block) * certain))


def _scatter_sums(equation: Equation, coords: Floats, block: Block) -> Floats:
    score, curvature = equation.terms(block.eta(coords), block.y, block.exposure)
    count = len(block) if block.copies is None else block.copies.sum()
    expected = certain_scatter(equation, coords, block)
    return np.array([block.total(block.per_copy(score * score)), expected, block.total(curvature), count])


def _wanted(smooth: Roughness, strength: float, rank: float, inverse: Floats, estimate: Floats) -> float:
    """The next strength at unit dispersion.

    A bend across a gap is all but free, and so would argue for any strength at all. The bulk has a veto.
    """
    wanted, inverse, estimate = np.inf, inverse[smooth.square], estimate[smooth.support]
    for block, share in [(smooth.block, 1.0), *([smooth.bulk] if smooth.bulk else [])]:
        if (rough := estimate @ block @ estimate) > 0:
            wanted = min(wanted, max(share * rank - strength * np.vdot(inverse, block), 1e-9) / rough)
    return float(wanted)


def _settle(
    penalties: Penalties,
    strengths: Strengths,
    coords: Floats,
    score: Floats,
    jacobian: Floats,
    metric: Floats,
    weight: float,
    scale: float,
    count: float,
) -> tuple[Strengths, float]:
    """The best strengths for the problem linearised at `coords`, and the change in freedom."""
    smooths, target = penalties.smooths, jacobian @ coords - score
    limits = _ranges(smooths, metric)
    first = last = None
    for _ in range(200):
        hessian = jacobian + penalties.quadratic(strengths, weight) + 1e-10 * metric
        inverse = solve(hessian, np.eye(len(hessian)))
        if inverse is None:
            break
        estimate, smoothing = inverse @ target, np.array(strengths.smoothing)
        ranks, freedom = shares_of_rank(smooths, smoothing), freedom_of(smooths, smoothing, inverse)
        # A curve that was straight gains its freedom by tiny amounts at first, but by large factors.
        settled = last is not None and ((np.abs(freedom - last) < 1e-3) & (freedom < 1.2 * last + 1e-7)).all()
        first, last = freedom if first is None else first, freedom
        if settled:
            break
        dispersion = scale * count / max(count - np.vdot(inverse, jacobian), 1)
        wanted = dispersion * np.array(
            [_wanted(*own, inverse, estimate) for own in zip(smooths, smoothing, ranks, strict=True)]
        )
        wanted = np.where(np.isnan(wanted), np.inf, wanted)
        wanted = np.clip(np.clip(wanted, smoothing / 100, smoothing * 100), limits[0], limits[2])
        strengths = replace(strengths, smoothing=tuple(wanted.tolist()))
    return strengths, 0.0 if first is None or last is None else float(np.abs(last - first).max())


def smoothness_from_sums(
    penalties: Penalties,
    strengths: Strengths,
    coords: Floats,
    score: Floats,
    jacobian: Floats,
    metric: Floats,
    weight: float,
    scale: float,
    count: float,
) -> Strengths:
    """The strengths chosen again, starting from the given ones, with no pass over rows.

    The arrays are over the active columns, and the score and the Jacobian are without the penalty.
    `metric` is as in `Problem`, and `scale` is the sum of squared scores per copy over that of the curvature.
    """
    if not penalties.smooths:
        return strengths
    return _settle(penalties, strengths, coords, score, jacobian, metric, weight, scale, count)[0]


def _improve(
    problem: Problem, penalties: Penalties, strengths: Strengths, outcome: Outcome
) -> tuple[Strengths, float]:
    coords, score = outcome.point.coords, outcome.point.sums.score
    jacobian, (scale, count) = outcome.point.sums.jacobian, _scatter(problem, coords)
    assert jacobian is not None
    if problem.quadratic is not None:
        # Pins stand in for the rows that ran away.
        jacobian, score = jacobian + problem.quadratic, score + problem.quadratic @ coords
    return _settle(
        penalties, strengths, coords, score, jacobian, problem.metric, problem.weight, scale, count
    )


def choose_smoothness(
    problem: Problem, penalties: Penalties, strengths: Strengths, solve_at: Solve
) -> tuple[Strengths, Point | None]:
    """The strengths, and an estimate near their root."""
    limits = _ranges(penalties.smooths, problem.metric)
    strengths = replace(strengths, smoothing=tuple(limits[1].tolist()))
    good: tuple[Strengths, Point | None] = strengths, None
    for _ in range(_ROUNDS):
        outcome = solve_at(strengths, good[1])
        if not outcome.converged:
            break
        good = strengths, outcome.point
        strengths, change = _improve(problem, penalties, strengths, outcome)
        if change < 0.02:
            return strengths, good[1]
    return good


def closest_root(
    problem: Problem, squares: Problem, strengths: Strengths, target: Floats, solve_at: Solve
) -> tuple[Strengths, Floats]:
    """For a link that folds: the strengths whose root is nearest to `target`, the least-squares estimate.

    Some strengths leave the penalised Jacobian nearly singular and throw the root far off, so several
    multiples of those that least squares chose are tried.
    """
    ours, theirs = (each.at(target, jacobian=True).sums.curvature for each in (problem, squares))
    tried = []
    for multiple in ours / max(theirs, 1e-300) * np.geomspace(1 / 30, 30, 9):
        scaled = replace(strengths, smoothing=tuple(float(multiple * value) for value in strengths.smoothing))
        outcome = solve_at(scaled, target)
        gap = problem.length(outcome.point.coords - target) if outcome.converged else np.inf
        tried.append((gap, scaled, outcome.point.coords if outcome.converged else target))
    return min(tried, key=lambda attempt: attempt[0])[1:]
