"""How far the fixed estimates lean because the effects are estimated, and not integrated out.

The true score averages each row's over what is not known of its effects. That differs from the score at
their estimates by an amount that does not shrink with more levels, though the standard errors do.
"""

from functools import partial

import numpy as np

from vicore.groups.elimination import gains, own_blocks, summed, times, traces
from vicore.groups.newton import block_rows
from vicore.groups.quadratic import Quadratic
from vicore.groups.rows import Point, linear_part
from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.sums.blocks import Block, Data, Tuple


def _missed(equation: Equation, point: Point, variances: list[Floats], block: Block) -> Tuple:
    """What the averaging adds to the dense score, and to that of each of the largest group's levels."""
    eta = linear_part(block, point) + (0 if block.offset is None else block.offset)
    pairs = zip(block.groups, variances, strict=True)
    doubt = np.sqrt(sum(np.einsum("ia,iab,ib->i", g.slopes, own[g.codes], g.slopes) for g, own in pairs))
    left, middle, right = (equation.score(eta + side * doubt, block.y, block.exposure) for side in (-1, 0, 1))
    missed = block.weighted(np.nan_to_num((left + right) / 2 - middle, posinf=0, neginf=0))
    major = block.groups[0]
    by_level = [np.bincount(major.codes, missed * slope, len(point.levels)) for slope in major.slopes.T]
    return Tuple((block.matrix.transpose_times(missed), np.stack(by_level, axis=1)))


def bias_of(quadratic: Quadratic, data: Data) -> Floats:
    """On the dense places, at the quadratic's minimum. `data` holds its rows, placed."""
    groups, reduction, point, setup = quadratic.groups, quadratic.reduction, quadratic.point, quadratic.setup
    minors = (gains(own_blocks(each, quadratic.dense), each.spread) for each in groups.minors.values())
    variances = [quadratic.dispersion_at(quadratic.coords) * gain for gain in (quadratic.gain, *minors)]
    dense, by_level = data.total(partial(_missed, setup.equation, point, variances), block_rows(point))
    sides = quadratic.strips[..., groups.major.size :]
    dense = dense - summed(times(quadratic.gain, by_level[..., None]), sides)[0]
    fixed = dense[groups.places] - dense[reduction.minor] @ reduction.shares[:, 1:]
    bias, active = np.zeros(groups.width), setup.axes.active
    bias[groups.places[active]] = np.nan_to_num(quadratic.inverse @ fixed[active], posinf=0, neginf=0)
    return bias


def blur_of(quadratic: Quadratic) -> float:
    """How little is known of a typical level's effects. The bias is about proportional to it."""
    own = quadratic.strips[..., : quadratic.groups.major.size]
    weights = traces(own - times(times(own, quadratic.gain), own))
    blur = float(weights @ traces(quadratic.gain)) / max(float(weights.sum()), 1e-300)
    return max(blur * quadratic.dispersion_at(quadratic.coords), 0.0)
