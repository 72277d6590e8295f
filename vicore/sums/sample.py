"""A weighted sample of a large table, on which the solver takes its first steps.

A row is drawn by a hash of its place, so sorting does not bias the sample and partitioning does not
change it. Rows of rare levels are drawn more often and weighted down to match.
"""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.matrix import Coded, Mixed, Tabled
from vicore.numerics.hashing import uniform
from vicore.sums.blocks import Block, Data

_ROWS_A_LEVEL = 100
_MOST_ENTRIES = 12_000_000


def _categories(block: Block) -> list[Coded]:
    coded = block.matrix.coded if isinstance(block.matrix, Mixed) else []
    return [part for part in coded if not isinstance(part, Tabled) or part.has_levels]


def _levels(part: Coded) -> list[tuple[int, int]]:
    """Names on which all partitions agree. A reference level has no column to be named by."""
    first = int(part.columns.min())
    return [(first, level) for level in range(len(part.columns))]


def _level_counts(block: Block) -> Counter[tuple[int, int]]:
    counts: Counter[tuple[int, int]] = Counter()
    for part in _categories(block):
        own = part.by_column(np.bincount(part.codes, minlength=part.size))
        counts.update(dict(zip(_levels(part), own.tolist(), strict=True)))
    return counts


def _draw(share: float, counts: Counter[tuple[int, int]], part: Block) -> Block:
    chance = np.full(len(part), share)
    for coded in _categories(part):
        wanted = np.minimum(_ROWS_A_LEVEL / np.maximum([counts[level] for level in _levels(coded)], 1), 1)
        if wanted.max() > share:
            by_code = (coded.table * wanted).max(axis=1) if isinstance(coded, Tabled) else wanted
            np.maximum(chance, by_code.take(coded.codes), out=chance)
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
