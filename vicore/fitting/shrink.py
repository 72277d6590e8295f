"""`separation: "shrink"`: a place for the rows that run away, once the others have been fitted.

Only the directions that move those rows alone are left to choose, so the others' fit cannot change. Each
direction gets half an event, shared among its rows by leverage. Under `logit` and `log` that is Firth's
correction, and no choice of reference level changes a leverage.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.design.matrix import Plain
from vicore.errors import Error
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import symmetric
from vicore.response.equations import Equation, Variational
from vicore.solvers.problem import Problem
from vicore.solvers.restrictions import Restrictions
from vicore.solvers.separation import Separation, distances
from vicore.solvers.strategy import descend
from vicore.sums.blocks import Block, Data, Tuple
from vicore.sums.meat import Tally, tally_at

_ROUNDS = 60
_MOST_KEPT = 20_000_000


@dataclass(frozen=True)
class Events:
    """What an event amounts to, and how the responses vary."""

    #: 1 for counts; otherwise the variance that the other rows have for each unit of their mean.
    size: float
    dispersion: float


def _observations(block: Block) -> Floats:
    """How many each row stands for: its copies, or those that it is the mean of."""
    counts = block.precision if block.copies is None else block.copies
    return np.ones(len(block)) if counts is None else counts


@dataclass(frozen=True)
class Shrunk:
    """The running rows' part in the model. Their residuals say nothing, so it rests on their variance."""

    separation: Separation
    coords: Floats
    jacobian: Floats
    #: At the other rows' dispersion.
    meat: Floats
    dispersion: float
    tally: Tally


def _scatter(equation: Equation, coords: Floats, block: Block) -> Floats:
    eta, exposure = block.eta(coords), 1.0 if block.exposure is None else block.exposure
    mean, observations = equation.mean(eta, block.exposure), _observations(block)
    squares, variance = (block.y - mean) ** 2, equation.family.variance(mean, equation.size(block.exposure))
    # A mean of several observations varies less than each does, where copies of one do not.
    each = squares if block.copies is not None else squares * observations
    inside = exposure * distances(equation, mean / exposure)
    pearson = np.where(variance > 0, each / variance, 0.0)
    shares = np.ones(len(block)) if block.copies is not None else 1 / observations
    return np.array([block.total(values) for values in (None, each, inside, shares * pearson, shares)])


def events_of(equation: Equation, others: Data | None, coords: Floats) -> Events:
    unit = Events(1.0, 1.0)
    if others is None or not equation.family.has_dispersion:
        return unit
    weight, squares, inside, pearson, rows = others.total(partial(_scatter, equation, coords)).tolist()
    if not inside > 0:
        return unit
    # Rows that are fitted exactly show no scatter, and their own size is all there is to go by.
    exact = squares * weight < 1e-8 * inside**2
    return Events(inside / weight if exact else squares / inside, pearson / rows)


def _along(separation: Separation, equation: Equation, base: Floats, part: Block) -> Block:
    """The running rows as a regression on the directions, each with its destination for a response."""
    block = separation.running(part)
    columns = np.column_stack([block.matrix.times(direction) for direction in separation.directions.T])
    rates = separation.destinations(equation, block)
    y = rates if block.exposure is None else block.exposure * rates
    return replace(block, matrix=Plain(columns), y=y, offset=block.eta(base))


def _importance(equation: Equation, at: Floats | None, block: Block) -> Floats:
    """Each row's curvature, but never quite none; before there is an estimate, its exposure."""
    exposure = np.ones(len(block)) if block.exposure is None else block.exposure
    if at is None:
        return block.weighted(exposure)
    return block.weighted(exposure * (np.abs(equation.link.evaluate(block.eta(at))[1]) + 1e-200))


def _information(equation: Equation, at: Floats | None, block: Block) -> Floats:
    return block.matrix.gram(_importance(equation, at, block))


def _inverse(information: Floats) -> Floats:
    units = 1 / np.sqrt(np.maximum(information.diagonal(), 1e-300))
    scale = np.outer(units, units)
    return np.asarray(np.linalg.pinv(information * scale, 1e-13, hermitian=True) * scale)


def _nudged(equation: Equation, events: Events, at: Floats | None, inverse: Floats, block: Block) -> Block:
    """The responses moved inside the link's range, each by its share of the half events."""
    rows, exposure = block.matrix.to_array(), 1.0 if block.exposure is None else block.exposure
    leverage = _importance(equation, at, block) * ((rows @ inverse) * rows).sum(axis=1)
    share = np.maximum(leverage, 0) / _observations(block)
    nudge = events.size * share / 2
    if equation.family.has_dispersion and not any(equation.link.attains):
        # Where the noise does not vanish at the limit, nothing within half a standard error of it shows.
        noise = events.dispersion * equation.family.variance(block.y, equation.size(block.exposure))
        nudge = np.fmax(nudge, np.sqrt(share * noise) / 2)
    low, high = (exposure * limit for limit in sorted(equation.link.limits))
    if not np.isfinite(equation.link.limits).all():
        return replace(block, y=block.y + np.where(np.isfinite(low), nudge, -nudge))
    grown = 1 + 2 * nudge / (high - low)
    return replace(block.rescaled(grown), y=low + (block.y - low + nudge) / grown)


def _walls(problem: Problem, base: Floats, directions: Floats, units: Floats) -> Restrictions | None:
    if (limits := problem.restrictions) is None:
        return None
    rows, values = limits.rows @ directions, limits.rows @ base
    rows = np.where(np.abs(rows) > 1e-9 * (np.abs(limits.rows) @ np.abs(directions)), rows, 0.0)
    kept = rows.any(axis=1) & (np.isfinite(limits.lower) | np.isfinite(limits.upper))
    lower, upper = (limits.lower - values)[kept], (limits.upper - values)[kept]
    return Restrictions(rows[kept], lower, upper, np.zeros(len(lower)), units) if kept.any() else None


def _start(inner: Problem, separation: Separation) -> Floats:
    """Some point on the way that they ran, or back along it, has every row well inside the link's domain."""
    way = np.sum([runaway.direction[separation.pivots] for runaway in separation.runaways], axis=0)
    # Where the domain has an edge, the pins may have left some rows right on it.
    strides = [0.0] * bool(np.isfinite(inner.equation.link.mean(np.zeros(1))).all())
    strides += [sign * 4.0**power for power in range(-8, 20) for sign in (1, -1)]
    for start in (inner.feasible(stride * way) for stride in strides):
        if inner.at(start).finite:
            break
    return start


def _place(problem: Problem, separation: Separation, base: Floats, events: Events, n_running: int) -> Floats:
    """How far to go along each direction. The leverages depend on that, so the two are found in turn."""
    link, directions = problem.equation.link, separation.directions
    equation = Variational(link, problem.equation.family, problem.equation.trials)
    small = n_running * len(separation.pivots) <= _MOST_KEPT
    data = problem.data.transform(partial(_along, separation, equation, base), small)
    gram = directions.T @ problem.gram @ directions
    walls = _walls(problem, base, directions, 1 / np.sqrt(gram.diagonal()))
    inner = Problem(data, equation, problem.weight, gram, problem.slope, problem.magnitude, None, walls)
    start = _start(inner, separation)
    at: Floats | None = None
    for _ in range(_ROUNDS):
        inverse = _inverse(data.total(partial(_information, equation, at)))
        nudged = data.transform(partial(_nudged, equation, events, at, inverse), small)
        outcome = descend(replace(inner, data=nudged), start, start)
        if not outcome.converged:
            if at is None:
                raise Error("not_converged", "The rows that run away could not be shrunk. Add penalty.l2.")
            break
        step, start = outcome.point.coords - start, outcome.point.coords
        if (
            at is not None
            and step @ inner.hessian(outcome.point) @ step <= 1e-12 * outcome.point.sums.curvature
        ):
            break
        at = start
    return start


def _model_sums(equation: Equation, coords: Floats, events: Events, block: Block) -> Tuple:
    eta, exposure = block.eta(coords), 1.0 if block.exposure is None else block.exposure
    mean = equation.mean(eta, block.exposure)
    variance = equation.score_variance(eta, block.exposure)
    if equation.family.has_dispersion:
        # A family may shrink its amounts with its mean, where in truth they only become rarer.
        rare = events.size * exposure * distances(equation, mean / exposure)
        own = equation.family.variance(mean, equation.size(block.exposure))
        variance = variance * np.fmax(events.dispersion, np.where(own > 0, rare / own, 0.0))
    curvature = block.weighted(equation.terms(eta, mean, block.exposure)[1])
    variance = block.weighted(block.weighted(variance)) / _observations(block)
    return Tuple((block.matrix.gram(curvature), block.matrix.gram(variance), np.asarray(variance.sum())))


def shrink_rows(problem: Problem, separation: Separation, base: Floats, events: Events) -> Shrunk:
    """`problem` has all the rows, and `base` is the root of those that do not run away."""
    directions, n_running = separation.directions, problem.data.total(separation.count)
    coords = base + directions @ _place(problem, separation, base, events, n_running)
    running = problem.data.transform(separation.running)
    jacobian, meat, variance = running.total(partial(_model_sums, problem.equation, coords, events))
    # These rows chose nothing but the directions, so they must inform nothing else.
    pull = jacobian @ directions
    spread = pull @ _inverse(directions.T @ pull)
    tally = running.total(partial(tally_at, problem.equation, coords))
    return Shrunk(
        separation,
        coords,
        symmetric(spread @ pull.T),
        symmetric(spread @ (directions.T @ meat @ directions) @ spread.T),
        events.dispersion,
        replace(tally, meat=float(variance)),
    )
