"""Lasso and ridge strengths by cross-validation, along a path from strong to weak with warm starts."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats
from vicore.numerics.hashing import scramble, uniform
from vicore.response.equations import Equation
from vicore.results import PathPoint
from vicore.solvers.loop import Outcome
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.problem import Problem
from vicore.sums.blocks import Block
from vicore.sums.scores import row_losses

FOLDS = 5
#: Solves a problem under the given strengths, from a start or from none.
Solve = Callable[[Problem, Strengths, Floats | None], Outcome]


def _folds(seed: int, block: Block) -> Floats:
    """Whole clusters go to one fold. Otherwise each run of five rows is dealt out in a random rotation."""
    if block.cluster is not None:
        return np.asarray(np.floor(FOLDS * uniform(scramble(block.cluster), seed)))
    places = block.places()
    return np.asarray((places + np.floor(FOLDS * uniform(places // FOLDS, seed))) % FOLDS)


def _without_fold(seed: int, fold: int, block: Block) -> Block:
    return block.take(np.flatnonzero(_folds(seed, block) != fold))


def _fold_weights(seed: int, block: Block) -> Floats:
    return np.bincount(_folds(seed, block).astype(int), block.weights, FOLDS)


def _held_out_loss(equation: Equation, coords: Floats, seed: int, fold: int, block: Block) -> float:
    return block.total(np.where(_folds(seed, block) == fold, row_losses(equation, coords, block), 0))


def _grid(problem: Problem, penalties: Penalties, given: Strengths, flat: Floats) -> list[Strengths]:
    spec, axes = penalties.design.plan.spec.penalty, penalties.axes
    penalised = penalties.scales[axes.active] > 0
    if not penalised.any():
        return [given]
    unmapping, scales = (np.linalg.inv(axes.square), penalties.scales[axes.active][penalised])
    n_rows = problem.data.total(len)
    both = spec.l1 == spec.l2 == "cv"
    l1s, l2s = [given.l1], [given.l2]
    if spec.l1 == "cv":
        # At the largest of these pulls the lasso keeps every coefficient at zero.
        pulls = np.abs(problem.at(flat).sums.score @ unmapping)[penalised] / (problem.weight * scales)
        top = max(float(pulls.max()), 1e-30)
        # With hardly more rows than coefficients, a weak lasso would merely interpolate.
        depth = 1e-3 if n_rows > 1.25 * len(flat) else 3e-2
        l1s = np.geomspace(top, depth * max(float(np.median(pulls)), 1e-6 * top), 15 if both else 30).tolist()
    if spec.l2 == "cv":
        gram = problem.gram - penalties.design.plan.intercept * np.outer(problem.gram[0], problem.gram[0])
        curvatures = problem.slope * ((gram @ unmapping) * unmapping).sum(axis=0)[penalised] / scales**2
        top = max(float(curvatures.max()), 1e-30)
        l2s = np.geomspace(
            100 * top, 1e-4 * max(float(np.median(curvatures)), 1e-6 * top), 7 if both else 25
        ).tolist()
    return [replace(given, l1=l1, l2=l2) for l2 in l2s for l1 in l1s]


def _walk(problem: Problem, grid: list[Strengths], solve: Solve) -> list[Floats | None]:
    """The root for each pair of strengths, started from the one before or from the head of the last row."""
    roots: list[Floats | None] = []
    head = None
    for position, strengths in enumerate(grid):
        at_head = strengths.l1 == grid[0].l1
        outcome = solve(problem, strengths, head if at_head else roots[position - 1])
        roots.append(outcome.point.coords if outcome.converged else None)
        head = roots[-1] if at_head else head
    return roots


def choose_strengths(
    problem: Problem, penalties: Penalties, given: Strengths, flat: Floats, solve: Solve
) -> tuple[Strengths, list[PathPoint]]:
    """The strengths with the least held-out deviance, and all that were tried."""
    seed, grid = penalties.design.plan.spec.solver.seed, _grid(problem, penalties, given, flat)
    weights = problem.data.total(partial(_fold_weights, seed))
    folds = np.flatnonzero((weights > 0) & (weights < weights.sum()))
    if len(folds) < 2:
        raise invalid_spec(
            "penalty", 'There are too few rows or clusters for "cv"; give the strength as a number.'
        )
    losses = np.full((len(grid), len(folds)), np.nan)
    for column, fold in enumerate(folds.tolist()):
        training = problem.data.transform(partial(_without_fold, seed, fold))
        roots = _walk(replace(problem, data=training, weight=problem.weight - weights[fold]), grid, solve)
        for row, coords in enumerate(roots):
            if coords is not None:
                loss = problem.data.total(partial(_held_out_loss, problem.equation, coords, seed, fold))
                losses[row, column] = loss / weights[fold]
    means, errors = (
        losses @ weights[folds] / problem.weight,
        losses.std(axis=1, ddof=1) / math.sqrt(len(folds)),
    )

    def count_nonzero(coords: Floats | None) -> int:
        if coords is None:
            return 0
        effects = np.abs(penalties.axes.mapping @ coords)[penalties.axes.active] * problem.sizes
        return int((effects > 1e-11 * problem.length(coords)).sum())

    path = [
        PathPoint(
            l1=strengths.l1, l2=strengths.l2, loss=mean, std_error=error, n_nonzero=count_nonzero(coords)
        )
        for strengths, mean, error, coords in zip(
            grid, means, errors, _walk(problem, grid, solve), strict=True
        )
    ]
    return grid[int(np.argmin(np.nan_to_num(means, nan=np.inf)))], path
