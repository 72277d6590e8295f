"""The `sa` update: the paper's Algorithm 2 to the letter, a row at a time on the columns as given.

It costs O(p) a row and keeps no matrix. It needs standardised columns, and even then it can diverge.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.encoding import Design
from vicore.errors import Error
from vicore.inference.diagnostics import minty_modulus
from vicore.numerics.arrays import Floats
from vicore.results import PenaltyReport
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.stochastic import Projection, row_steps
from vicore.state.fitted import Approximation, Fitted, Setup
from vicore.state.record import FitRecord
from vicore.sums.axes import Axes
from vicore.sums.blocks import DENSE_ROWS, Block, Data
from vicore.sums.meat import Tally, tally_at
from vicore.sums.partitions import single


def _as_given(width: int) -> Axes:
    return Axes(np.eye(width), np.ones(width, dtype=bool), np.eye(width), np.zeros(width), np.ones(width))


def cold_start(design: Design, mu: float) -> Fitted:
    """A model that has learnt nothing, at solver.start or at zero."""
    start, coef = design.plan.spec.solver.start or {}, np.zeros(design.width)
    coef[design.positions(list(start), "solver.start")] = list(start.values())
    record = FitRecord(
        n_initial=0,
        level=0,
        slope=1,
        magnitude=1,
        penalty=PenaltyReport(l1=0, l2=0, path=()),
        smoothing=(),
        theta=None,
        solver=None,
        efficiency=None,
        calibration=(),
        notices=(),
    )
    setup, nothing = Setup(design, _as_given(design.width), record), np.zeros((design.width,) * 2)
    setup.penalties.check()
    return Fitted(
        setup, 0 * coef, 0 * coef, nothing, nothing, Tally(), approximation=Approximation(coef, coef, 0, mu)
    )


def _begin(fitted: Fitted) -> Approximation:
    axes = fitted.setup.axes
    mu = fitted.setup.spec.online.mu or minty_modulus(
        axes.restrict(fitted.jacobian), axes.square, fitted.tally.weight
    )
    if not mu > 0:
        raise Error(
            "not_updatable", 'The fit\'s minty_modulus is not positive, so "sa" has no gain. Set online.mu.'
        )
    return Approximation(fitted.estimates, fitted.estimates, 0, mu)


def _projection(design: Design) -> Projection | None:
    if not (design.plan.spec.constraints.bounds or design.plan.spec.constraints.linear):
        return None
    penalties = Penalties(design, _as_given(design.width))
    walls, (lower, upper), identity = (
        penalties.restrictions(Strengths(), 1.0),
        penalties.limits,
        np.eye(design.width),
    )
    if walls is None or len(lower) == design.width:
        return lambda coef, _: np.clip(coef, lower, upper)

    def project(coef: Floats, _: float) -> Floats:
        if walls.allow(coef) or not np.isfinite(coef).all():
            return coef
        move = walls.step(identity, 0 * coef, coef)
        return coef + (np.nan if move is None else move)

    return project


def _has_diverged(fitted: Fitted, block: Block, coef: Floats) -> bool:
    """Whether the linear predictor dwarfs the response, or would overflow the link with either sign."""
    eta, record, link = np.abs(block.eta(coef)).max(), fitted.setup.record, fitted.setup.equation.link
    scale = 1 + abs(record.level) + record.magnitude + np.abs(block.y).max()
    return not eta < 1e6 * scale or bool(np.isinf(link.mean(np.array([-eta, eta]))).any())


def approximate(fitted: Fitted, block: Block) -> Fitted:
    setup, state = fitted.setup, fitted.approximation or _begin(fitted)
    coef, total, project = state.iterate, state.steps * state.mean, _projection(setup.design)
    for start in range(0, len(block), DENSE_ROWS):
        rows = block.take(slice(start, start + DENSE_ROWS))
        gains = 1 / (state.mu * (fitted.tally.n_rows + start + 1 + np.arange(len(rows))))
        coef, passed = row_steps(setup.equation, rows, rows.matrix.to_array(), gains, coef, project)
        total = total + passed
    data = Data(single(block))
    tally = data.total(partial(tally_at, setup.equation, coef))
    if _has_diverged(fitted, block, coef) or not np.isfinite(tally.squares):
        raise Error(
            "not_converged",
            'The "sa" update diverged, so nothing was learnt. Standardise the columns, raise online.mu, or '
            'use the online method "newton".',
        )
    steps = state.steps + len(block)
    return replace(
        fitted,
        tally=fitted.tally + tally,
        approximation=Approximation(coef, total / steps, steps, state.mu),
        baseline=fitted.baseline and fitted.baseline.after(setup.equation, data),
    )
