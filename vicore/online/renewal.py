"""The `newton` update: the renewable estimation of Luo and Song (2020).

The rows that are gone are replaced by their score's linearisation, g + J(b − β), and the batch is solved
together with that. There is no step size, and J and Γ keep adding up to a valid sandwich.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.errors import Error
from vicore.inference.diagnostics import is_canonical
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, relative_spectrum, symmetric
from vicore.response.equations import Likelihood
from vicore.solvers.problem import Memory, Problem
from vicore.solvers.strategy import descend
from vicore.state.fitted import Fitted
from vicore.sums.blocks import Block, Data
from vicore.sums.meat import MeatKind, measure
from vicore.sums.partitions import single

#: The least that J may hold in any direction, in rows of the usual curvature: under forgetting, and else.
_FADED_FLOOR, _FLOOR = 1e-2, 1e-6


def _shortfall(jacobian: Floats, floor: Floats) -> Floats | None:
    """What would lift the Jacobian to the floor, in just the directions where it is below."""
    if cholesky(jacobian - floor, 0.0) is not None:
        return None
    values, vectors = relative_spectrum(jacobian, floor)
    low = np.abs(values) < 1
    return (floor @ vectors[:, low] * (1 - values[low])) @ (floor @ vectors[:, low]).T if low.any() else None


def renew(fitted: Fitted, block: Block) -> Fitted:
    """`block` has the columns as given."""
    setup, old = fitted.setup, fitted.tally
    axes, record, equation, half_life = (
        setup.axes,
        setup.record,
        setup.equation,
        setup.spec.online.half_life,
    )
    if not axes.trivial:
        block = replace(block, matrix=block.matrix.transformed(axes.mapping))
    coords, score, gram = fitted.coords[axes.active], fitted.score[axes.active], axes.restrict(axes.gram)
    jacobian, meat, fade = axes.restrict(fitted.jacobian), axes.restrict(fitted.meat), 1.0
    if half_life is not None:
        fade = 0.5 ** (len(block) / half_life)
        block = block.rescaled(0.5 ** (np.arange(len(block) - 1, -1, -1) / half_life))
        score, jacobian, meat = fade * score, fade * jacobian, fade * fade * meat
    weight = fade * old.weight + block.total()

    remembered = jacobian
    if half_life is not None or np.isfinite(equation.link.limits).any():
        rows = min(old.n_rows, half_life or math.inf)
        floor = (_FLOOR if half_life is None else _FADED_FLOOR) * old.weight / rows * record.slope
        if (lift := _shortfall(jacobian, floor * gram)) is not None:
            remembered = jacobian + lift
            if half_life is not None:
                # Γ gets its share, so that a forgotten coefficient has a large error and not a vanishing one.
                jacobian, meat = remembered, meat + lift * old.spread

    data, penalties = Data(single(block)), setup.penalties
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

    kind = MeatKind("model" if setup.spec.covariance.name == "model" else "HC0")
    measures = data.total(partial(measure, equation, point.coords, kind))
    tally = old.faded(fade, measures.tally)
    if isinstance(equation, Likelihood) or is_canonical(setup.spec):
        # The score is then half the deviance's gradient, so the old rows' deviance can follow the estimate.
        move = point.coords - coords
        change = float(move @ (2 * score + jacobian @ move))
        pearson = tally.pearson + change * (setup.spec.family.name == "gaussian")
        tally = replace(tally, deviance=tally.deviance + change, pearson=pearson)
    jacobian = point.sums.jacobian if remembered is jacobian else point.sums.jacobian - remembered + jacobian
    arrays = (point.coords, point.sums.score, symmetric(jacobian), symmetric(meat + measures.meat))
    coords, score, jacobian, meat = map(axes.embed, arrays)
    return Fitted(setup, coords, score, jacobian, meat, tally, fitted.monitor)
