"""The `newton` update: the renewable estimation of Luo and Song (2020).

The rows that are gone are replaced by their score's linearisation, g + J(b − β), and the batch is solved
together with that. There is no step size, and J and Γ keep adding up to a valid sandwich.

Stored versions are rebuilt by taking this step again, so its arithmetic must never change.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.errors import Error
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, relative_spectrum, solve, symmetric
from vicore.online.staleness import strained
from vicore.response.equations import Likelihood, is_canonical
from vicore.solvers.problem import Memory, Problem
from vicore.solvers.strategy import descend
from vicore.state.fitted import Fitted
from vicore.sums.axes import Axes
from vicore.sums.blocks import DENSE_ROWS, Block, Data
from vicore.sums.meat import Lagged, MeatKind, Tally, measure
from vicore.sums.partitions import single

#: The least that J may hold in any direction, in rows of the usual curvature: under forgetting, and else.
FADED_FLOOR, _FLOOR = 1e-2, 1e-6


def shortfall(jacobian: Floats, floor: Floats) -> Floats | None:
    """What would lift the Jacobian to the floor, in just the directions where it is below."""
    if cholesky(jacobian - floor, 0.0) is not None:
        return None
    values, vectors = relative_spectrum(jacobian, floor)
    low = np.abs(values) < 1
    return (floor @ vectors[:, low] * (1 - values[low])) @ (floor @ vectors[:, low]).T if low.any() else None


def in_working_axes(axes: Axes, block: Block) -> Block:
    return block if axes.trivial else replace(block, matrix=block.matrix.transformed(axes.mapping))


def aged_batch(fitted: Fitted, block: Block) -> tuple[Block, float]:
    """The batch with its rows weighted by their age, and the share of the older rows that it leaves."""
    if (half_life := fitted.half_life) is None:
        return block, 1.0
    return block.rescaled(0.5 ** (np.arange(len(block) - 1, -1, -1) / half_life)), 0.5 ** (
        len(block) / half_life
    )


def floor_of(fitted: Fitted) -> float:
    """The least that J may hold, as a multiple of the axes' Gram matrix."""
    tally, half_life = fitted.tally, fitted.half_life
    rows = min(tally.n_rows, half_life or math.inf)
    return (_FLOOR if half_life is None else FADED_FLOOR) * tally.weight / rows * fitted.setup.record.slope


def renew(fitted: Fitted, block: Block) -> Fitted:
    """Learn one batch, which is in working axes."""
    block, fade = aged_batch(fitted, block)
    data = Data(single(block))
    return strained(fitted, absorb(fitted, data, block.total(), fade), fade, data)


def _measured(fitted: Fitted, data: Data, coords: Floats, fade: float) -> tuple[Floats, Tally, Floats | None]:
    """What the rows add to Γ and to the totals; and under HAC, the last scores."""
    setup, covariance = fitted.setup, fitted.setup.spec.covariance
    kind = MeatKind(covariance.name if covariance.name in ("model", "HAC") else "HC0", covariance.lags or 0)
    block_rows = max(DENSE_ROWS, 4 * kind.lags) if kind.name == "HAC" else None
    measures = data.total(partial(measure, setup.equation, coords, kind), block_rows)
    if not isinstance(measures.meat, Lagged):
        return np.asarray(measures.meat), measures.tally, None
    active, new = setup.axes.active, measures.meat
    if fitted.lagged is not None:
        new = Lagged(0 * new.inner, new.head[:0], fade * fitted.lagged[:, active], kind.lags) + new
    lagged = np.zeros((len(new.tail), len(active)))
    lagged[:, active] = new.tail
    return new.inner, measures.tally, lagged if len(lagged) else None


def following(fitted: Fitted, tally: Tally, move: Floats, score: Floats, push: Floats) -> Tally:
    """Where the score is half the deviance's gradient, the old rows' deviance can follow the estimate.

    `push` is their J times the move.
    """
    setup = fitted.setup
    if not (isinstance(setup.equation, Likelihood) or is_canonical(setup.spec)):
        return tally
    change = float(move @ (2 * score + push))
    pearson = tally.pearson + change * (setup.spec.family.name == "gaussian")
    return replace(tally, deviance=tally.deviance + change, pearson=pearson)


def resolve(fitted: Fitted) -> Fitted | None:
    """The root of the sums as they stand, for a state whose strengths have changed."""
    setup, axes, weight = fitted.setup, fitted.setup.axes, fitted.tally.weight
    coords, score, jacobian = (
        fitted.coords[axes.active],
        fitted.score[axes.active],
        axes.restrict(fitted.jacobian),
    )
    quadratic = setup.penalties.quadratic(setup.strengths, weight)
    quadratic = 0 * jacobian if quadratic is None else quadratic
    hessian = jacobian + quadratic + 1e-13 * weight * setup.record.slope * axes.restrict(axes.gram)
    walls, operator = setup.penalties.restrictions(setup.strengths, weight), score + quadratic @ coords
    move = solve(hessian, -operator) if walls is None else walls.step(hessian, operator, coords)
    if move is None:
        return None
    newer = replace(
        fitted,
        coords=axes.embed(coords + move),
        score=axes.embed(score + jacobian @ move),
        tally=following(fitted, fitted.tally, move, score, jacobian @ move),
    )
    return strained(fitted, newer, 1.0, None)


def absorb(fitted: Fitted, data: Data, new_weight: float, fade: float) -> Fitted:
    """The root of these rows together with the state's sums, of which `fade` is the share that is kept."""
    setup, old, half_life = fitted.setup, fitted.tally, fitted.half_life
    axes, record, equation = setup.axes, setup.record, setup.equation
    coords, score, gram = fitted.coords[axes.active], fitted.score[axes.active], axes.restrict(axes.gram)
    jacobian, meat = axes.restrict(fitted.jacobian), axes.restrict(fitted.meat)
    if fade != 1:
        score, jacobian, meat = fade * score, fade * jacobian, fade * fade * meat
    weight = fade * old.weight + new_weight

    remembered = jacobian
    has_floor = half_life is not None or np.isfinite(equation.link.limits).any()
    if has_floor and (lift := shortfall(jacobian, floor_of(fitted) * gram)) is not None:
        remembered = jacobian + lift
        if half_life is not None:
            # Γ gets its share, so that a forgotten coefficient has a large error and not a vanishing one.
            jacobian, meat = remembered, meat + lift * old.spread

    penalties = setup.penalties
    problem = Problem(
        data,
        equation,
        weight,
        gram,
        record.slope,
        record.magnitude,
        penalties.quadratic(setup.strengths, weight),
        penalties.restrictions(setup.strengths, weight),
        Memory(coords, score, remembered, fade * old.squares, fade * old.curvature),
    )
    flat = np.eye(1, len(coords))[0] * record.level * setup.design.plan.intercept
    outcome = descend(problem, problem.feasible(coords), flat)
    point = outcome.point
    if not outcome.converged or point.sums.jacobian is None:
        raise Error(
            "not_converged",
            "The update found no root, so nothing was learnt. Check these rows for wild values.",
        )

    new_meat, new_tally, lagged = _measured(fitted, data, point.coords, fade)
    move = point.coords - coords
    tally = following(fitted, old.faded(fade, new_tally), move, score, jacobian @ move)
    jacobian = point.sums.jacobian if remembered is jacobian else point.sums.jacobian - remembered + jacobian
    arrays = (point.coords, point.sums.score, symmetric(jacobian), symmetric(meat + new_meat))
    coords, score, jacobian, meat = map(axes.embed, arrays)
    return replace(
        fitted,
        coords=coords,
        score=score,
        jacobian=jacobian,
        meat=meat,
        tally=tally,
        lagged=lagged,
        baseline=fitted.baseline and fitted.baseline.after(equation, data, fade),
    )
