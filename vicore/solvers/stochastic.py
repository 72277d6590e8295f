"""The paper's Algorithm 2: β ← Π(β − step/(t + 1)·score·x), with t counting the rows visited.

Its error falls only as a power of t, so it stops well within the estimate's own standard error and not at
rounding. Choose it to study the method; Newton is quicker to any accuracy.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from vicore.design.matrix import Plain
from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, solve_factored
from vicore.response.equations import Equation
from vicore.solvers.newton import Iterate, judge
from vicore.solvers.problem import Point, Problem
from vicore.sums.blocks import Block
from vicore.sums.scores import score_sums

_BATCHES_A_PASS = 64
#: From a point and the gain of the step that led there, to the point that the penalty and constraints allow.
Projection = Callable[[Floats, float], Floats]


def row_steps(
    equation: Equation,
    block: Block,
    directions: Floats,
    gains: Floats,
    coords: Floats,
    project: Projection | None,
) -> tuple[Floats, Floats]:
    """The last iterate and the sum of all, when each row in turn moves c along its direction."""
    total = np.zeros_like(coords)
    offsets = np.zeros(len(block)) if block.offset is None else block.offset
    rows = zip(block.matrix.to_array(), directions, gains.tolist(), offsets, strict=True)
    for i, (row, direction, gain, offset) in enumerate(rows):
        exposure = None if block.exposure is None else block.exposure[i]
        coords = coords - (gain * equation.score(row @ coords + offset, block.y[i], exposure)) * direction
        if project is not None:
            coords = project(coords, gain)
        total += coords
    return coords, total


def _gather(problem: Problem) -> Block:
    if not problem.data.parts.in_memory:
        raise invalid_spec(
            "solver",
            'The solver "stochastic" shuffles rows in memory, so it cannot run out of core or on Dask. '
            'Use "newton" or "fixed_point", or raise the memory budget.',
        )
    parts = [part for part in problem.data.parts.each(lambda part: part) if len(part)]

    def joined(name: str) -> Floats | None:
        columns = [getattr(part, name) for part in parts]
        return None if columns[0] is None else np.concatenate(columns)

    matrix = Plain(np.vstack([part.matrix.to_array() for part in parts]))
    return Block(
        matrix, np.concatenate([p.y for p in parts]), joined("exposure"), joined("offset"), joined("weights")
    )


def given_gain(problem: Problem, point: Point, square: Floats, step: float, seed: int) -> Iterator[Iterate]:
    """To the letter: a row at a time, on the columns as given, where β = square·c."""
    rows, random = _gather(problem), np.random.default_rng(seed)
    metric, unmapping = square.T @ square, np.linalg.inv(square)
    shares = rows.weighted(np.full(len(rows), len(rows) / problem.weight))
    directions = shares[:, None] * rows.matrix.to_array() @ unmapping @ unmapping.T

    def project(coords: Floats, gain: float) -> Floats:
        quadratic = 0 * metric if problem.quadratic is None else problem.quadratic
        move = problem.step(problem.weight / gain * metric + quadratic, quadratic @ coords, coords)
        return coords + (np.nan if move is None else move)

    free = problem.quadratic is None and problem.restrictions is None
    for done in count(0, len(rows)):
        yield judge(problem, point) if point.finite else Iterate(point, math.inf)
        order, gains = random.permutation(len(rows)), step / (done + 1 + np.arange(len(rows)))
        coords, _ = row_steps(
            problem.equation,
            rows.take(order),
            directions[order],
            gains,
            point.coords,
            None if free else project,
        )
        point = problem.at(coords, jacobian=True)


def _one_pass(problem: Problem, rows: Block, point: Point, gain: float, order: Floats) -> Floats:
    hessian = problem.hessian(point)
    for damping in (1e-3, 1, 1e3):
        metric = hessian + damping * problem.metric
        if (factor := cholesky(metric)) is not None:
            break
    coords = point.coords
    for batch in np.array_split(order, min(_BATCHES_A_PASS, len(order))):
        share = len(batch) / len(order)
        operator = score_sums(problem.equation, coords, rows.take(batch)).score / share
        operator += 0 if problem.quadratic is None else problem.quadratic @ coords
        if problem.restrictions is None and factor is not None:
            move: Floats | None = -gain * share * solve_factored(factor, operator)
        else:
            move = (
                problem.step(metric / (gain * share), operator, coords)
                if np.isfinite(operator).all()
                else None
            )
        coords = coords + (np.nan if move is None else move)
    return coords


def chosen_gain(problem: Problem, point: Point, seed: int) -> Iterator[Iterate]:
    """In small batches, on columns whitened by the last pass's Jacobian. A pass that goes wild is redone."""
    rows, random = _gather(problem), np.random.default_rng(seed)
    iterate = judge(problem, point)
    for done in count():
        yield iterate
        for halvings in range(30):
            gain = 0.5**halvings * 8 / (done + 8)
            coords = _one_pass(problem, rows, iterate.point, gain, random.permutation(len(rows)))
            point = problem.at(coords, jacobian=True)
            if point.finite and point.sums.squares <= 1.5 * iterate.point.sums.squares:
                break
        iterate = judge(problem, point) if point.finite else replace(iterate, point=point)
