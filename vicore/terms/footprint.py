"""Where in a rectangle the rows lie. Correlated columns leave corners empty, as a country does its map.

It is found from counts on a coarse grid, which add across blocks, and kept as a bit for each cell.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from vicore.numerics.arrays import Floats, Integers, Mask

_SIDE = 32
N_CELLS = _SIDE**2
#: A number for each column of cells, with a bit for each cell in it.
Footprint = Annotated[
    tuple[Annotated[int, Field(ge=0, lt=2**_SIDE)], ...], Field(min_length=_SIDE, max_length=_SIDE)
]


def _cells(shares: Floats) -> Integers:
    return np.asarray(np.clip(shares * _SIDE, 0, _SIDE - 1).astype(np.int64))


def counts_of(across: Floats, up: Floats) -> Floats:
    """For places given as shares of each side."""
    return np.bincount(_cells(across) * _SIDE + _cells(up), minlength=N_CELLS).astype(float)


def _filled(cells: Mask) -> Mask:
    """With all that lies between two cells of a row, since the surface interpolates there."""
    after, before = (np.logical_or.accumulate(each, axis=1) for each in (cells, cells[:, ::-1]))
    return np.asarray(after & before[:, ::-1])


def footprint_of(counts: Floats, wraps: tuple[bool, bool]) -> tuple[int, ...]:
    """It reaches two cells beyond the rows, and further where they are few."""
    from scipy import ndimage

    seen = counts.reshape(_SIDE, _SIDE) > 0
    reach = max(2, math.ceil(_SIDE / math.sqrt(max(seen.sum(), 1))))
    modes = ["wrap" if wrap else "constant" for wrap in wraps]
    near = ndimage.maximum_filter(_filled(_filled(_filled(seen).T).T), 2 * reach + 1, mode=modes)
    return tuple((near @ (1 << np.arange(_SIDE, dtype=np.int64))).tolist())


def lies_off(footprint: tuple[int, ...], across: Floats, up: Floats) -> Mask:
    return np.asarray((np.array(footprint, dtype=np.int64)[_cells(across)] >> _cells(up)) & 1 == 0)
