"""Products that have a number for each row of a long matrix, without spelling it out."""

import operator

import numpy as np

from vicore.design.matrix import Matrix, Mixed
from vicore.numerics.arrays import Floats
from vicore.numerics.threads import over_rows

_BLOCK_ENTRIES = 2**18


def times_in_blocks(matrix: Matrix, coef: Floats) -> Floats:
    """Xv, with no more than a block of the numeric columns laid side by side at once."""
    if not isinstance(matrix, Mixed) or matrix.n_rows <= matrix.block_rows:
        return matrix.times(coef)
    pieces = over_rows(
        lambda rows: [matrix.take(rows).times(coef)], operator.add, matrix.n_rows, matrix.block_rows
    )
    return np.concatenate(pieces)


def row_lengths(matrix: Mixed, right: Floats) -> Floats:
    """Those of X·right. Each code's row is multiplied once, and a row of the product is a sum of those."""
    from scipy.sparse import csr_array

    padded = np.vstack([right, np.zeros(right.shape[1])])
    pieces = [part.by_code(padded[part.columns]) for part in matrix.coded]
    stacked = np.vstack([padded[[matrix.intercept]], *pieces])
    firsts, each = np.cumsum([1, *map(len, pieces)]), 1 + len(pieces)
    by_column = padded[matrix.columns]

    def work(rows: slice) -> list[Floats]:
        block = matrix.take(rows)
        places, values = np.zeros((block.n_rows, each), dtype=np.intp), np.ones((block.n_rows, each))
        for k, part in enumerate(block.coded):
            places[:, k + 1] = part.codes + firsts[k]
            if part.values is not None:
                values[:, k + 1] = part.values
        entries = values.ravel(), places.ravel(), np.arange(0, places.size + 1, each)
        product = csr_array(entries, shape=(block.n_rows, len(stacked))) @ stacked
        if len(by_column):
            product += block.dense @ by_column
        return [np.sqrt(np.einsum("ij,ij->i", product, product))]

    block_rows = max(_BLOCK_ENTRIES // max(right.shape[1], 1), 1024)
    return np.concatenate(over_rows(work, operator.add, matrix.n_rows, block_rows))
