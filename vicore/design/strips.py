"""Numeric columns as 2-D arrays, without copying those that already lie side by side in memory."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from vicore.numerics.arrays import Floats

_SMALL = 4096
_MODEST_BYTES = 32 * 2**20


def _address(column: Floats) -> int:
    return int(column.__array_interface__["data"][0])


def _owner(column: Floats) -> Floats:
    return _owner(column.base) if isinstance(column.base, np.ndarray) else column


def strips_of(columns: list[Floats]) -> list[Floats]:
    """Arrays of shape (rows, some columns) that together hold the columns, in order."""
    if not columns:
        return []
    if len(columns[0]) <= _SMALL:
        return [np.array(columns).T]
    runs: list[list[Floats]] = []
    for column in columns:
        run = runs[-1] if runs else []
        alike = bool(run) and _owner(column) is _owner(run[0]) and column.strides == run[0].strides
        gap = _address(column) - _address(run[-1]) if alike else 0
        if gap > 0 and (len(run) == 1 or gap == _address(run[1]) - _address(run[0])):
            run.append(column)
        else:
            runs.append([column])
    return [_as_matrix(run) for run in runs]


def _as_matrix(run: list[Floats]) -> Floats:
    if len(run) == 1:
        return run[0][:, None]
    strides = (run[0].strides[0], _address(run[1]) - _address(run[0]))
    return as_strided(run[0], (len(run[0]), len(run)), strides, writeable=False)


def gathered(strips: list[Floats]) -> list[Floats]:
    """Several modest strips as one, which saves joining them again in every pass."""
    modest = len(strips) > 1 and sum(strip.nbytes for strip in strips) <= _MODEST_BYTES
    return [join(strips)] if modest else strips


def join(strips: list[Floats]) -> Floats:
    """All the strips as one array, laid out so that BLAS can take them."""
    if len(strips) > 1:
        return np.concatenate([strip.T for strip in strips]).T
    block = strips[0]
    return block if block.itemsize in block.strides else np.ascontiguousarray(block)


def extremes(strip: Floats) -> Floats:
    """Each column's least and greatest value, as two rows; NaN where the column holds one."""
    rows, width = strip.shape
    if rows >= 512 and not strip.flags.f_contiguous and strip.flags.c_contiguous:
        # NumPy reduces long rows much faster than short ones.
        whole = rows - rows % 64
        long = strip[:whole].reshape(-1, 64 * width)
        ends = long.min(0).reshape(-1, width), long.max(0).reshape(-1, width)
        strip = np.asfortranarray(np.concatenate([*ends, strip[whole:]]))
    return np.array([strip.min(0), strip.max(0)])
