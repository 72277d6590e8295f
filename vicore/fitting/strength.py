"""Lasso and ridge strengths by cross-validation, along a path from strong to weak with warm starts."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.errors import invalid_spec
from vicore.fitting.folds import Folds
from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.results import Notice, PathPoint
from vicore.solvers.loop import Outcome
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.problem import Point, Problem
from vicore.solvers.strategy import Start, coords_of
from vicore.sums.blocks import Block, Data

#: Solves a problem under the given strengths, from a start or from none.
Solve = Callable[[Problem, Strengths, Start | None], Outcome]
#: The same from the whole table's root, given the rows that the problem lacks; None if that fails.
Shortcut = Callable[[Problem, Strengths, Point, Data], Floats | None]
#: The most entries of Jacobians that are kept along a path.
_MOST_KEPT = 25_000_000


def _losses(equation: Equation, roots: list[Floats | None], block: Block) -> Floats:
    """Each root's deviance: NaN where there is no root, and infinite if a row's mean overflows."""
    losses = np.full(len(roots), np.nan)
    for position, coords in enumerate(roots):
        if coords is not None:
            mean = equation.mean(block.eta(coords), block.exposure)
            loss = block.total(equation.family.loss(block.y, mean, equation.size(block.exposure)))
            losses[position] = loss if (np.abs(mean) < 1e150).all() else np.inf
    return losses


def _observations(trials: bool, block: Block) -> float:
    each = np.ones(len(block)) if block.copies is None else block.copies
    return float(each @ block.exposure if trials and block.exposure is not None else each.sum())


def _pulls(problem: Problem, penalties: Penalties, given: Strengths, flat: Floats, solve: Solve) -> Floats:
    """For each penalised coefficient, the lasso strength at which it would leave the model that has none."""
    scales, unmapping = penalties.scales[penalties.axes.active], np.linalg.inv(penalties.axes.square)

    def at(coords: Floats) -> Floats:
        return np.asarray(
            np.abs(problem.at(coords).sums.score @ unmapping)[scales > 0]
            / (problem.weight * scales[scales > 0])
        )

    # With an offset or an exposure, the flat start is not that model's root.
    rough = at(flat)
    bare = (
        solve(problem, replace(given, l1=1e3 * float(rough.max())), None)
        if 0 < rough.max() < np.inf
        else None
    )
    return at(bare.point.coords) if bare is not None and bare.converged else rough


def _grid(
    problem: Problem, penalties: Penalties, given: Strengths, flat: Floats, solve: Solve
) -> list[Strengths]:
    spec, axes = penalties.design.plan.spec.penalty, penalties.axes
    penalised = penalties.scales[axes.active] > 0
    if not penalised.any():
        return [given]
    unmapping, scales = (np.linalg.inv(axes.square), penalties.scales[axes.active][penalised])
    n_rows = problem.data.total(partial(_observations, problem.equation.trials))
    both = spec.l1 == spec.l2 == "cv"
    l1s, l2s = [given.l1], [given.l2]
    if spec.l1 == "cv":
        # At the largest of these pulls the lasso keeps every coefficient at zero.
        pulls = _pulls(problem, penalties, given, flat, solve)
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


def _walk(
    problem: Problem,
    grid: list[Strengths],
    solve: Solve,
    known: Callable[[int], Floats | None] = lambda _: None,
) -> Iterator[Start | None]:
    """The root for each pair of strengths, started from the one before or from the head of the last row."""
    root: Start | None = None
    head = root
    for position, strengths in enumerate(grid):
        at_head, last = strengths.l1 == grid[0].l1, root
        if not position or (root := known(position)) is None:
            outcome = solve(problem, strengths, head if at_head else last)
            if outcome.runaway is not None and not outcome.runaway.beyond_limit and not position:
                # What the strongest penalty cannot hold, no weaker one can.
                yield from [None] * len(grid)
                return
            root = outcome.point if outcome.converged else None
        head = root if at_head else head
        yield root


def _bare(roots: Iterable[Start | None]) -> list[Floats | None]:
    return [None if root is None else coords_of(root) for root in roots]


def _notices(losses: Floats, n_folds: int) -> list[Notice]:
    """`losses` has a row for each strength, and a column for each fold that had any root."""
    gaps, sentences = ~np.isfinite(losses).all(axis=1), []
    if (lost := n_folds - losses.shape[1]) > 0:
        sentences.append(f"{lost} of the {n_folds} folds had no root at any strength, and did not count.")
    if gaps.any():
        sentences.append(
            f"{gaps.sum()} of the {len(losses)} strengths have no loss, as a fold had no root or a held-out "
            "row's mean overflowed."
        )
    if gaps.all() or not losses.size:
        sentences.append("The strongest penalty was taken; give the strength as a number.")
    return [Notice(code="cv_incomplete", message=" ".join(sentences))] if sentences else []


def choose_strengths(
    problem: Problem,
    penalties: Penalties,
    given: Strengths,
    flat: Floats,
    solve: Solve,
    shortcut: Shortcut | None,
) -> tuple[Strengths, list[PathPoint], list[Notice]]:
    """The strengths with the least held-out deviance, all that were tried, and what went wrong on the way."""
    grid = _grid(problem, penalties, given, flat, solve)
    dealer = Folds(penalties.design.plan.spec.solver.seed, problem.equation.trials)
    weights = problem.data.total(dealer.weights)
    folds = np.flatnonzero(weights)
    if len(folds) < 2:
        raise invalid_spec(
            "penalty", 'There are too few rows or clusters for "cv"; give the strength as a number.'
        )
    walk = _walk(problem, grid, solve)
    whole: Sequence[Start | None] = list(walk) if len(grid) * len(flat) ** 2 <= _MOST_KEPT else _bare(walk)

    def held_out_losses(fold: int) -> Floats:
        training, held_out = (
            problem.data.transform(partial(f, fold)) for f in (dealer.training, dealer.held_out)
        )
        weight = problem.weight * np.delete(weights, fold).sum() / weights.sum()
        own = replace(problem, data=training, weight=weight)

        def known(position: int) -> Floats | None:
            root = whole[position]
            return (
                shortcut(own, grid[position], root, held_out)
                if shortcut and isinstance(root, Point)
                else None
            )

        return held_out.total(partial(_losses, problem.equation, _bare(_walk(own, grid, solve, known))))

    totals = [held_out_losses(fold) for fold in folds.tolist()]
    rooted = ~np.isnan(totals).all(axis=1)
    losses, weights = (np.transpose(totals) / weights[folds])[:, rooted], weights[folds][rooted]
    means, errors = np.full((2, len(grid)), np.nan)
    if rooted.any():
        means = losses @ weights / weights.sum()
    if len(weights) > 1:
        errors = losses.std(axis=1, ddof=1) / math.sqrt(len(weights))

    def count_nonzero(coords: Floats | None) -> int:
        if coords is None:
            return 0
        effects = np.abs(penalties.axes.mapping @ coords)[penalties.axes.active] * problem.sizes
        return int((effects > 1e-11 * problem.length(coords)).sum())

    path = [
        PathPoint(
            l1=strengths.l1, l2=strengths.l2, loss=mean, std_error=error, n_nonzero=count_nonzero(coords)
        )
        for strengths, mean, error, coords in zip(grid, means, errors, _bare(whole), strict=True)
    ]
    return grid[int(np.argmin(np.where(np.isnan(means), np.inf, means)))], path, _notices(losses, len(folds))
