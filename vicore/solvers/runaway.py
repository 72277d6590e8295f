"""Whether there is no root: a direction along which the potential falls for ever.

The drift of the iterates usually shows it, and a linear program looks where they do not. Either way it
is believed only once a pass over the rows has checked its slope at infinity.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, relative_spectrum
from vicore.response.equations import Equation, Likelihood
from vicore.solvers.problem import WEAK, Point, Problem
from vicore.sums.blocks import DENSE_ROWS, Block

_ROUNDING = 1e-9
_MOST_COLUMNS = 10


@dataclass(frozen=True)
class Runaway:
    direction: Floats
    #: Some rows' mean response lies beyond what the link can reach, and not merely at its limit.
    beyond_limit: bool


def _end_slopes(equation: Equation, block: Block) -> tuple[Floats, Floats]:
    """The slope of each row's potential as its linear predictor rises, and as it falls, without bound."""
    link, exposure = equation.link, 1.0 if block.exposure is None else block.exposure
    rising = link.direction * (exposure * link.limits[1] - block.y)
    falling = link.direction * (block.y - exposure * link.limits[0])
    if isinstance(equation, Likelihood):
        # Rows cannot offset one another, since a likelihood levels off where the link does.
        return np.where(rising > 0, np.inf, 0.0), np.where(falling > 0, np.inf, 0.0)
    return rising, falling


def _moves(rows: Floats, direction: Floats) -> Floats:
    moves = rows @ direction
    return np.where(np.abs(moves) > _ROUNDING * (np.abs(rows) @ np.abs(direction)), moves, 0.0)


def _slope_sums(equation: Equation, direction: Floats, block: Block) -> Floats:
    moves = _moves(block.matrix.to_array(), direction)
    rising, falling = _end_slopes(equation, block)
    slopes = np.where(moves > 0, rising * moves, np.where(moves < 0, -falling * moves, 0.0))
    attains = equation.link.attains
    endless = ((moves < 0) & (not attains[0])) | ((moves > 0) & (not attains[1]))
    return np.array([block.total(slopes), block.total(np.abs(slopes)), endless.sum()])


def _cleaned(problem: Problem, direction: Floats) -> Floats:
    effect = np.abs(direction) * problem.sizes
    return np.where(effect > _ROUNDING * effect.max(), direction, 0.0)


def _verify(problem: Problem, direction: Floats) -> Runaway | None:
    direction = _cleaned(problem, direction)
    slope, size, n_endless = problem.data.total(partial(_slope_sums, problem.equation, direction), DENSE_ROWS)
    if (limits := problem.restrictions) is not None:
        moves = _moves(limits.rows, direction)
        if np.isfinite(limits.upper[moves > 0]).any() or np.isfinite(limits.lower[moves < 0]).any():
            return None
        slope += limits.l1 @ np.abs(moves)
    if problem.quadratic is not None and _moves(problem.quadratic, direction).any():
        return None
    beyond = bool(slope < -_ROUNDING * size)
    return (
        Runaway(direction, beyond) if beyond or (n_endless and slope <= _ROUNDING * size < np.inf) else None
    )


def _program_sums(
    equation: Equation, space: Floats, direction: Floats, block: Block
) -> list[tuple[Floats, Floats]]:
    """The gain of moving rows where their potential falls, and the rows that the guess moves most wrongly."""
    rows = block.matrix.to_array()
    rising, falling = _end_slopes(equation, block)
    attains = equation.link.attains
    up, down = (
        (rising < 0) | (rising == 0) & (not attains[1]),
        (falling < 0) | (falling == 0) & (not attains[0]),
    )
    moves = _moves(rows, direction)
    wrong = np.where(moves > 0, rising > 0, falling > 0) * np.sign(moves)
    cuts = wrong[wrong != 0, None] * (rows[wrong != 0] @ space)
    lengths = np.maximum(np.linalg.norm(cuts, axis=1), 1e-300)
    worst = np.argsort(-np.abs(moves[wrong != 0]) / lengths)[: 2 * space.shape[1]]
    return [((1.0 * up - down) @ rows @ space, cuts[worst] / lengths[worst, None])]


def _by_linear_program(problem: Problem, space: Floats) -> Runaway | None:
    """Move as many rows as possible towards their limits and none away, adding the rows that object."""
    from scipy.optimize import linprog

    walls = [np.zeros((1, space.shape[1]))]
    if (limits := problem.restrictions) is not None:
        rows, lasso = limits.rows @ space, limits.l1 > 0
        walls += [rows[np.isfinite(limits.upper) | lasso], -rows[np.isfinite(limits.lower) | lasso]]
    guess = np.zeros(space.shape[1])
    for attempt in range(30):
        direction = _cleaned(problem, space @ guess)
        answers = problem.data.total(partial(_program_sums, problem.equation, space, direction), DENSE_ROWS)
        gain, cuts = np.sum([gain for gain, _ in answers], axis=0), np.vstack([cuts for _, cuts in answers])
        if attempt and not len(cuts):
            return _verify(problem, direction)
        walls.append(cuts[np.argsort(-cuts @ guess)[:200]])
        stacked = np.vstack(walls)
        result = linprog(-gain, A_ub=stacked, b_ub=np.zeros(len(stacked)), bounds=(-1, 1))
        if result.status or result.fun > -1e-7 * np.abs(gain).sum() or np.array_equal(result.x, guess):
            return None
        guess = result.x
    return None


def find_runaway(problem: Problem, point: Point, origin: Floats, thorough: bool) -> Runaway | None:
    """Look among the directions in which the Jacobian has vanished; `origin` is where the drift began."""
    link = problem.equation.link
    if problem.memory is not None or not link.direction or not np.isfinite(link.limits).any():
        return None
    hessian, metric = problem.hessian(point), problem.metric
    if not np.isfinite(hessian).all() or cholesky(hessian - WEAK * metric, 0.0) is not None:
        return None
    limits = problem.restrictions
    face = np.eye(len(metric)) if limits is None else limits.face(np.isfinite(limits.held_at(point.coords)))
    if not face.size:
        return None
    values, vectors = relative_spectrum(face.T @ hessian @ face, face.T @ metric @ face)
    space = face @ vectors[:, values < 10 * WEAK]
    if not space.size:
        return None
    for drift in (point.coords - origin, point.coords):
        if found := _verify(problem, space @ (space.T @ metric @ drift)):
            return found
    if not thorough:
        return None
    # Beside a wild value, rounding mixes the weak directions up. A single column's is still exact.
    shares = hessian.diagonal() / metric.diagonal()
    for column in np.argsort(shares)[: min(int((shares < 10 * WEAK).sum()), _MOST_COLUMNS)]:
        if found := _verify(problem, np.sign(point.coords - origin) * (np.arange(len(shares)) == column)):
            return found
    return _by_linear_program(problem, space * np.sqrt(problem.weight * problem.slope))
