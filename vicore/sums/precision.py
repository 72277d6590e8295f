"""Variance weights, which divide a row's variance as well as weighing its score."""

from dataclasses import dataclass, fields

from vicore.design.matrix import RowIndex
from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.sums.blocks import Block


@dataclass(frozen=True, slots=True, kw_only=True)
class PreciseBlock(Block):
    #: The weights as they were given. Fading and sampling scale `weights`, but make no row noisier.
    precision: Floats

    @classmethod
    def of(cls, block: Block, precision: Floats) -> "PreciseBlock":
        return cls(**{field.name: getattr(block, field.name) for field in fields(Block)}, precision=precision)

    def take(self, rows: RowIndex) -> "PreciseBlock":
        return self.of(Block.take(self, rows), self.precision[rows])


def precision_of(equation: Equation, block: Block) -> Floats | None:
    if not equation.variance_weights:
        return None
    return block.precision if isinstance(block, PreciseBlock) else block.weights


def model_variance(equation: Equation, eta: Floats, block: Block) -> Floats:
    """Each row's score's variance at unit dispersion, were the family true."""
    variance, precision = equation.score_variance(eta, block.exposure), precision_of(equation, block)
    return variance if precision is None else variance / precision
