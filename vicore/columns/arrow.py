"""Arrow arrays to and from NumPy and lists, by way of their buffers.

`pyarrow.array`, `pyarrow.scalar` and `to_numpy` import pandas wherever it is installed, which costs a
second and about 60 MB in each process. So does passing a Python value to a compute function.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from vicore.numerics.arrays import Mask


def view(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """The values of a fixed-width array. Those under a null are arbitrary."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def present(array: pa.Array) -> Mask:
    if array.null_count in (0, len(array)):
        return np.full(len(array), not array.null_count)
    return _unpack(array, 0)


def is_true(array: pa.Array) -> Mask:
    return _unpack(array, 1) & present(array) if len(array) else np.empty(0, bool)


def filled(array: pa.Array, dtype: DTypeLike, missing: float = 0) -> NDArray[Any]:
    """The values of a fixed-width array, with `missing` for null."""
    values = view(array, dtype)
    return np.where(present(array), values, missing) if array.null_count else values


def from_numpy(values: NDArray[Any], valid: Mask | None = None, kind: pa.DataType = None) -> pa.Array:
    data = _pack(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if valid is None or valid.all() else _pack(valid)
    return pa.Array.from_buffers(kind or pa.from_numpy_dtype(values.dtype), len(values), [validity, data])


def from_strings(values: Sequence[str | None]) -> pa.Array:
    """A string array in which None and the empty string are null."""
    encoded = [value.encode() if value else b"" for value in values]
    offsets = np.zeros(len(encoded) + 1, np.int32)
    sizes = np.fromiter(map(len, encoded), np.int32, len(encoded))
    sizes.cumsum(out=offsets[1:])
    validity = None if all(encoded) else _pack(sizes > 0)
    buffers = [validity, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def string_parts(array: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each string starts (and the last ends), and the bytes that those offsets point into."""
    _, offset_buffer, data = array.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(array) + 1, array.offset * 4)
    start, end = int(offsets[0]), int(offsets[-1])
    return offsets - start if start else offsets, np.frombuffer(data or b"", np.uint8)[start:end]


def lengths(texts: pa.Array) -> NDArray[np.int32]:
    """The bytes in each string, and zero for null."""
    return np.diff(string_parts(texts)[0]) * present(texts) if len(texts) else np.empty(0, np.int32)


def keep(array: pa.Array, mask: Mask) -> pa.Array:
    """The same array with null wherever `mask` is false."""
    return array if mask.all() else array.take(from_numpy(np.arange(len(array)), mask))


def whole(column: pa.ChunkedArray) -> pa.Array:
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)


def table_of(names: Sequence[str], columns: Sequence[pa.Array], n_rows: int) -> pa.Table:
    """A table that keeps its row count even with no columns."""
    if not columns:
        return pa.Table.from_arrays([pa.nulls(n_rows)], names=[""]).select([])
    return pa.Table.from_arrays(columns, names=names)


def _pack(mask: NDArray[Any]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def _unpack(array: pa.Array, buffer: int) -> Mask:
    first, skip = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)[first:]
    return np.unpackbits(packed, count=skip + len(array), bitorder="little")[skip:].view(bool)
