"""A weighted sample of a large table, on which the solver takes its first steps.

A row is drawn by a hash of its place, so sorting does not bias the sample and partitioning does not
change it. Rows of rare levels are drawn more often and weighted down to match.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.matrix import Mixed
from vicore.numerics.arrays import Floats
from vicore.numerics.hashing import uniform
from vicore.sums.blocks import Block, Data

_ROWS_A_LEVEL = 100
_MOST_ENTRIES = 12_000_000


def _level_counts(block: Block) -> Floats:
    coded = block.matrix.coded if isinstance(block.matrix, Mixed) else []
    return np.concatenate(
        [np.empty(0), *(np.bincount(part.codes, minlength=len(part.columns)) for part in coded)]
    )


def _draw(share: float, counts: Floats, part: Block) -> Block:
    chance, start = np.full(len(part), share), 0
    for coded in part.matrix.coded if isinstance(part.matrix, Mixed) else []:
        wanted = np.minimum(_ROWS_A_LEVEL / np.maximum(counts[start : start + len(coded.columns)], 1), 1)
        if wanted.max() > share:
            chance = np.maximum(chance, wanted[coded.codes])
        start += len(coded.columns)
    rows = np.flatnonzero(uniform(part.places()) < chance)
    drawn, factor = part.take(rows), 1 / chance[rows]
    return replace(drawn.rescaled(factor), copies=factor if drawn.copies is None else drawn.copies * factor)


def draw_sample(data: Data, n_rows: int, width: int, n_dense: int) -> Data | None:
    """None where the table is too small for a sample to save time."""
    size = min(max(20_000, 100 * width), n_rows // 10, _MOST_ENTRIES // max(n_dense, 1))
    if size < max(5000, 20 * width):
        return None
    counts = data.total(_level_counts, n_rows)
    return data.transform(partial(_draw, size / n_rows, counts), small=True)
