"""What the drift test keeps: faded sums of the rows' scores from before they were learnt."""

import numpy as np

from vicore.spec.records import Checked, about
from vicore.state.arrays import Array, Count

#: The half-lives of the sums, in rows.
MEMORIES = np.array([250.0, 1000.0])


class RecentScores(Checked):
    """Recent scores along some of the columns, which are centred where the model has an intercept."""

    names: tuple[str, ...] = about("The coefficients that are watched.", ["(Intercept)", "x"])
    centre: Array = about("What is taken from each one's column.", [0, 0.5])
    sums: Array = about("For each memory, the faded sum of the scores.", [[0, 0], [0, 0]])
    scatter: Array = about("Their covariance, were the rows independent.", [[[9, 0], [0, 1]]] * 2)
    serial: Array = about("Sums that measure how the rows depend on one another.", [0] * 8)


class Monitor(Checked):
    """The drift test."""

    scores: RecentScores | None = about("Null until a row has been observed.", None, default=None)
    drift_at: Count = about("Rows learnt when drift was last seen; 0 for never.", 0, default=0)
    moved: dict[str, str] = about("What was found then, by term.", {}, default={})
