"""What a model keeps so as to know how far it has strayed from a fresh fit."""

from typing import Literal, Self

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.spec.records import Checked, about
from vicore.state.arrays import Array, Count, Size


class Wear(Checked):
    """How far the estimate has moved since each row was linearised. Vectors are in working coordinates."""

    n_fitted: Count = about("The rows at the last whole fit.", 100)
    n_tuned: Count = about("The rows when the strengths were last chosen.", 100)
    tuned_weight: Size = about("Their weight.", 100)
    doubt: Literal["unmeasured", "grown", "reweighted"] | None = about(
        "A reason for a refit that the sums do not show.", None, default=None
    )
    bend: Size = about("The sum of the scores' absolute second derivatives.", 300)
    curvature: Size = about("The sum of their first derivatives, over the same rows.", 300)
    strain: Size = about("The sum of curvature times the squared move of the linear predictor.", 0)
    pull: Array = about("Half of its gradient.", [0, 0])
    own_strain: Array = about("The same sum for the move of each coefficient alone.", [0, 0])
    own_pull: Array = about("Half of its derivative.", [0, 0])
    low: Array = about("Each column's least value.", [1, 0])
    high: Array = about("Each column's greatest value.", [1, 1])
    information: Array | None = about("Each coefficient's at the last solve; null until it moves on.", None)
    mismatch: Array | None = about("For a likelihood: its observed information less J.", None, default=None)
    missed: Array | None = about("The score that J has missed through that.", None, default=None)
    outside: Size = about("The weight of the rows that lay outside a smooth's range.", 0)
    far_outside: Size = about("That of those that lay well outside it.", 0)

    @classmethod
    def new(cls, n_rows: int, weight: float, bend: float, curvature: float, extremes: Floats) -> "Wear":
        zeros = np.zeros(extremes.shape[1])
        return cls.model_construct(
            n_fitted=n_rows,
            n_tuned=n_rows,
            tuned_weight=weight,
            bend=bend,
            curvature=curvature,
            strain=0.0,
            pull=zeros,
            own_strain=zeros,
            own_pull=zeros,
            low=extremes[0],
            high=extremes[1],
            information=None,
            outside=0.0,
            far_outside=0.0,
        )

    def changed(self, **fields: object) -> Self:
        return self.model_copy(update=fields)

    @property
    def arrays(self) -> dict[str, Floats]:
        return {name: value for name, value in self if isinstance(value, np.ndarray)}
