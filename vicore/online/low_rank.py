"""The `newton` update of a wide model by a small batch, in time that grows with p² and not p³.

The root can only move along the inverse times the batch's rows. So the same problem is solved in that span,
which has a dimension for each row, and the inverse is carried on to the next version.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.matrix import Plain
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, invert_factored, symmetric
from vicore.online.renewal import aged_batch, floor_of, following
from vicore.online.staleness import strained
from vicore.solvers.problem import Memory, Problem
from vicore.solvers.strategy import descend
from vicore.state.carried import Carried
from vicore.state.fitted import Fitted
from vicore.sums.blocks import Block, Data
from vicore.sums.meat import MeatKind, measure
from vicore.sums.partitions import single

#: Below this many coefficients, or with fewer of them for each row, factorising anew costs no more.
_WIDE, _COLUMNS_A_ROW = 300, 16
#: J must be this far above its floor, so that the plain update would have lifted nothing.
_MARGIN = 4


def _anchored(fitted: Fitted) -> Carried | None:
    setup, axes, least = fitted.setup, fitted.setup.axes, _MARGIN * floor_of(fitted)
    jacobian = axes.restrict(fitted.jacobian)
    if cholesky(jacobian - least * axes.restrict(axes.gram), 0.0) is None:
        return None
    quadratic, carried = setup.penalties.quadratic(setup.strengths, fitted.tally.weight), None
    for square in [jacobian] if quadratic is None else [jacobian, jacobian + quadratic]:
        if (factor := cholesky(square, 1e-9)) is None:
            return None
        anchor, none = axes.embed(invert_factored(factor)), np.zeros((0, len(fitted.coords)))
        carried = Carried(setup, fitted.jacobian, anchor, none, 1.0, least, carried)
    return carried


def _suits(fitted: Fitted, n_rows: int) -> bool:
    setup, width = fitted.setup, len(fitted.coords)
    if width < max(_WIDE, _COLUMNS_A_ROW * n_rows) or fitted.groups is not None:
        return False
    smoothly = setup.equation.link.direction and not (setup.strengths.l1 or setup.penalties.is_constrained)
    return bool(smoothly) and setup.spec.online.method == "newton" and setup.spec.covariance.name != "HAC"


def primed(fitted: Fitted, n_rows: int) -> Fitted:
    """With an inverse to carry, if that suits a batch of this size."""
    if not _suits(fitted, n_rows):
        return fitted
    carried = fitted.carried
    if carried and 8 * len(carried.corrections) < len(fitted.coords) and carried.least > 2 * floor_of(fitted):
        return fitted
    return replace(fitted, carrying=_anchored(fitted))


def _plus(square: Floats, fade: float, used: Floats, added: Floats) -> Floats:
    total = square.copy() if fade == 1 else fade * square
    total[slice(None) if len(used) == len(square) else np.ix_(used, used)] += symmetric(added)
    return total


def _root(
    fitted: Fitted, block: Block, rows: Floats, pulls: Floats, weight: float, fade: float
) -> Floats | None:
    """The move that the batch makes. `pulls` is its rows times the inverse, and its offset holds its eta."""
    values, vectors = np.linalg.eigh(symmetric(pulls @ rows.T))
    if not (kept := values > 1e-13 * values[-1]).any():
        return None
    # Along these directions the old rows' curvature is the identity.
    turns, lengths, record, old = vectors[:, kept], np.sqrt(values[kept]), fitted.setup.record, fitted.tally
    origin, eye = np.zeros(len(lengths)), np.eye(len(lengths))
    problem = Problem(
        Data(single(replace(block, matrix=Plain(turns * lengths)))),
        fitted.setup.equation,
        weight,
        eye / (weight * record.slope),
        record.slope,
        record.magnitude,
        memory=Memory(origin, origin, eye, fade * old.squares, fade * old.curvature),
    )
    outcome = descend(problem, origin, origin)
    return np.asarray(turns @ (outcome.point.coords / lengths) @ pulls) if outcome.converged else None


def renew_by_rank(fitted: Fitted, block: Block) -> Fitted | None:
    """As `renew`, for a state that is `primed`; None wherever that one's care is needed."""
    setup, axes, old, carried = fitted.setup, fitted.setup.axes, fitted.tally, fitted.carried
    if carried is None or not _suits(fitted, len(block)):
        return None
    block, fade = aged_batch(fitted, block)
    if carried.least * fade < floor_of(fitted):
        return None
    rows, weight = axes.embed_rows(block.matrix.to_array()), fade * old.weight + block.total()
    # A ridge grows with the weight, and no penalty fades, so the old rows alone would move the root too.
    penalty = setup.penalties.quadratic_times(fitted.coords[None, axes.active], setup.strengths, weight)
    unsettled = fade * fitted.score + axes.embed_rows(penalty) if penalty.any() else rows[:0]
    faded, hessian = (
        replace(carried, scale=carried.scale / fade),
        partial(fitted.hessian_times, fade=fade, weight=weight),
    )
    if (solved := faded.solve(np.vstack([rows, unsettled]), hessian)) is None:
        return None
    base = fitted.coords - solved[len(rows) :].sum(axis=0)
    move = _root(
        fitted, replace(block, offset=block.eta(base[axes.active])), rows, solved[: len(rows)], weight, fade
    )
    if move is None:
        return None

    coords, used = base + move, np.flatnonzero(rows.any(axis=0))
    narrow, by_model = replace(block, matrix=Plain(rows[:, used])), setup.spec.covariance.name == "model"
    score, curvature = map(
        block.weighted, setup.equation.terms(narrow.eta(coords[used]), block.y, block.exposure)
    )
    measures = measure(setup.equation, coords[used], MeatKind("model" if by_model else "HC0"), narrow)
    if not (curvature >= 0).all() or not np.isfinite(meat := np.asarray(measures.meat)).all():
        return None
    move = coords - fitted.coords
    push, data = fade * (fitted.jacobian @ move), Data(single(block))
    jacobian = _plus(fitted.jacobian, fade, used, narrow.matrix.gram(curvature))
    newer = replace(
        fitted,
        coords=coords,
        score=fade * fitted.score + push + score @ rows,
        jacobian=jacobian,
        meat=_plus(fitted.meat, fade * fade, used, meat),
        tally=following(fitted, old.faded(fade, measures.tally), move, fade * fitted.score, push),
        baseline=fitted.baseline and fitted.baseline.after(setup.equation, data, fade),
        carrying=carried.after(fade, np.sqrt(curvature)[:, None] * rows, jacobian),
    )
    return strained(fitted, newer, fade, data)
