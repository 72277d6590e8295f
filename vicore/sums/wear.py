"""What the measure of staleness needs of a block: how its scores bend, and how far its columns reach."""

from dataclasses import dataclass

import numpy as np

from vicore.design.matrix import Matrix, Plain
from vicore.design.strips import extremes
from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.sums.blocks import Block


def bend_sums(equation: Equation, coords: Floats, noise: float, block: Block) -> Floats:
    """Σ w·|score''| and Σ w·|curvature|. The difference is wide, so it also counts the rows near a kink."""
    eta, step = block.eta(coords), min(noise / 4, 0.5)
    score, curvature = equation.terms(eta, block.y, block.exposure)
    left, right = (equation.score(eta + side, block.y, block.exposure) for side in (-step, step))
    second = np.abs(left + right - 2 * score)
    rounding = 1e-13 * (np.abs(score) + np.abs(block.y) + np.abs(curvature * eta))
    second = np.where((second > rounding) & (second < 1e200), second, 0)
    return np.array([block.total(second) / max(step * step, 1e-100), block.total(np.abs(curvature))])


def mismatch_sums(equation: Equation, coords: Floats, noise: float, block: Block) -> Floats:
    """The score's true Jacobian less J, which for a likelihood is only its expectation."""
    eta, step = block.eta(coords), 1e-4 * min(noise, 1)
    left, right = (equation.score(eta + side, block.y, block.exposure) for side in (-step, step))
    excess = (right - left) / (2 * step) - equation.terms(eta, block.y, block.exposure)[1]
    return block.matrix.gram(block.weighted(np.where(np.abs(excess) < 1e100, excess, 0)))


@dataclass(frozen=True, slots=True)
class Box:
    """Each column's least value, and then its greatest."""

    ends: Floats

    def __add__(self, other: "Box") -> "Box":
        return Box(
            np.array([np.minimum(self.ends[0], other.ends[0]), np.maximum(self.ends[1], other.ends[1])])
        )


def _ends(matrix: Matrix) -> Floats:
    if isinstance(matrix, Plain):
        return extremes(matrix.array)
    ends = np.zeros((2, matrix.width + 1))
    if matrix.strips:
        ends[:, matrix.columns] = np.hstack([extremes(strip) for strip in matrix.strips])
    ends[:, matrix.intercept] = 1
    for part in matrix.coded:
        ends[:, part.columns] = part.ends
    return ends[:, :-1]


def box_of(block: Block) -> Box:
    return Box(_ends(block.matrix))
