"""V and J of one block: all that a solver asks of the rows."""

from dataclasses import dataclass

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.sums.blocks import Block


@dataclass(slots=True)
class Sums:
    """Weighted sums over rows, not divided by the total weight."""

    score: Floats
    #: Of the rows' squared scores. It is not finite if any row overflowed or left the link's domain.
    squares: float
    jacobian: Floats | None = None
    #: Of the rows' |curvature|; 0 where the Jacobian was not asked for.
    curvature: float = 0.0

    def __add__(self, other: "Sums") -> "Sums":
        jacobian = None if self.jacobian is None or other.jacobian is None else self.jacobian + other.jacobian
        return Sums(
            self.score + other.score, self.squares + other.squares, jacobian, self.curvature + other.curvature
        )


def score_sums(equation: Equation, coords: Floats, block: Block) -> Sums:
    score = equation.score(block.eta(coords), block.y, block.exposure)
    weighted = block.weighted(score)
    return Sums(block.matrix.transpose_times(weighted), float(weighted @ score))


def jacobian_sums(equation: Equation, coords: Floats, block: Block) -> Sums:
    score, curvature = equation.terms(block.eta(coords), block.y, block.exposure)
    weighted, curvature = block.weighted(score), block.weighted(curvature)
    matrix = block.matrix
    return Sums(
        matrix.transpose_times(weighted),
        float(weighted @ score),
        matrix.gram(curvature),
        float(np.abs(curvature).sum()),
    )


def squared_error(equation: Equation, coords: Floats, block: Block) -> float:
    return block.total((equation.mean(block.eta(coords), block.exposure) - block.y) ** 2)


def row_losses(equation: Equation, coords: Floats, block: Block) -> Floats:
    mean = equation.mean(block.eta(coords), block.exposure)
    return equation.family.loss(block.y, mean, equation.size(block.exposure))
