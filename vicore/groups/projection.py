"""A state's groups as a quadratic, and that quadratic as the sums of an ordinary model.

With the effects eliminated, the fixed coordinates have a score, a J and a Γ like any model's. So covariance,
tests, smooths and staleness need know nothing of groups.
"""

from dataclasses import replace

import numpy as np

from vicore.groups.quadratic import Quadratic, Scale
from vicore.state.fitted import Fitted
from vicore.state.groups import Groups
from vicore.sums.meat import Tally

#: In rows of the usual curvature.
_FADED_FLOOR = 1e-2


def scale_of(tally: Tally, groups: Groups) -> Scale:
    return Scale(tally.weight, tally.faded_rows or tally.weight, tally.curvature, groups.totals)


def quadratic_of(fitted: Fitted, groups: Groups) -> Quadratic:
    """With no level of the largest group in play."""
    none = np.zeros((0, groups.major.size, groups.major.size + groups.width))
    dense = groups.sums[0] - groups.eliminated[0]
    return Quadratic(fitted.setup, groups, dense, none, scale_of(fitted.tally, groups), fitted.coords)


def projected(fitted: Fitted, groups: Groups) -> Fitted:
    """`fitted` brings the setup, the fixed coordinates and the tally."""
    quadratic, setup, coords = quadratic_of(fitted, groups), fitted.setup, fitted.coords
    scale, reduction, dispersion = quadratic.scale, quadratic.reduction, quadratic.dispersion_at(coords)
    loss = quadratic.loss_at(coords)
    # The effects have taken up part of each residual, and the groups' penalty tells how much.
    inflation = max(loss / max(quadratic.squares, 1e-300), 1.0)
    rows, levels = groups.sums[1] - groups.eliminated[1], groups.eliminated[2]
    # The bias counts as variance does, so that intervals allow for it.
    lean = np.outer(*[reduction.fixed[1:, 1:] @ groups.bias[groups.places]] * 2)
    if setup.spec.covariance.name == "model":
        meat = reduction.meat(rows + scale.ratio * levels, scale.ratio) + lean * scale.ratio / dispersion
    else:
        meat = reduction.meat(inflation * rows + dispersion * levels, dispersion) + lean
    pearson = (loss + (scale.squares - quadratic.squares)) / (scale.ratio * scale.count) * scale.divisor
    return replace(
        fitted,
        score=quadratic.score(coords),
        jacobian=reduction.fixed[1:, 1:],
        meat=meat,
        tally=replace(fitted.tally, pearson=pearson, meat=inflation * float(groups.totals[1])),
        groups=replace(groups, effects=reduction.dense(coords)),
    )


def lifted(fitted: Fitted, groups: Groups) -> Groups:
    """Under a half-life: with no active column left holding less than its floor."""
    setup, tally = fitted.setup, fitted.tally
    unit = tally.weight / min(tally.count, fitted.half_life or np.inf) * setup.record.slope
    floor = _FADED_FLOOR * unit * setup.axes.gram.diagonal() * setup.axes.active
    lift = np.maximum(floor - groups.sums[0, groups.places, groups.places], 0)
    return groups.with_prior(lift, fitted.coords, tally.spread)
