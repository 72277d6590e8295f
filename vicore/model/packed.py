"""A model as compact bytes, for a store that we trust. Every later release must read every earlier format.

The bytes are a fixed header, the setup as JSON, the axes as numbers, the state's fields as JSON, and its
arrays as numbers. Numbers are little-endian doubles. In the fields an array stands as {"@": its dimensions},
or, if it is symmetric, as {"^": its width} with only its upper triangle stored. The setup rarely changes
between versions, so it is packed and unpacked only once.
"""

import math
import struct
from functools import lru_cache
from io import BytesIO
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import orjson

from vicore.errors import Error
from vicore.model.document import FORMAT, DesignDocument
from vicore.model.export import design_of, plan_of, setup_fields
from vicore.model.fields import from_format_1, state_fields, state_of
from vicore.numerics.arrays import Floats
from vicore.online.settings import NO_LIMITS
from vicore.online.warming import Warming
from vicore.spec.fit import FitSpec
from vicore.state.fitted import Fitted, Setup
from vicore.state.record import FitRecord
from vicore.sums.axes import Axes

#: A tag, the format, and the lengths of the setup's JSON, of the axes and of the state's JSON.
_HEADER = struct.Struct("<4sIQQQ")
_READY, _WARMING = b"VIFM", b"VIFW"
_packed_setups: WeakKeyDictionary[Setup, tuple[bytes, bytes]] = WeakKeyDictionary()


@lru_cache(maxsize=8)
def _upper(width: int) -> Floats:
    return np.triu(np.ones((width, width), dtype=bool))


def _pack(*arrays: Floats) -> bytes:
    flat = [array if array.ndim == 1 else array[_upper(len(array))] for array in arrays]
    return np.concatenate(flat, dtype="<f8").tobytes()


def _unpack(packed: bytes, width: int, n_squares: int) -> tuple[list[Floats], list[Floats]]:
    """The upper triangles that come first, and then the vectors."""
    numbers, upper, size = np.frombuffer(packed, dtype="<f8"), _upper(width), width * (width + 1) // 2
    squares = np.zeros((n_squares, width, width))
    squares[:, upper] = numbers[: n_squares * size].reshape(n_squares, size)
    return list(squares), list(numbers[n_squares * size :].reshape(-1, width).astype(float))


def _mirrored(triangle: Floats) -> Floats:
    return np.where(_upper(len(triangle)), triangle, triangle.T)


def _join(tag: bytes, setup: bytes, axes: bytes = b"", totals: bytes = b"", state: bytes = b"") -> bytes:
    return b"".join(
        [_HEADER.pack(tag, FORMAT, len(setup), len(axes), len(totals)), setup, axes, totals, state]
    )


def to_bytes(model: Fitted | Warming) -> bytes:
    if isinstance(model, Warming):
        plan = model.plan and {"header": model.plan.header, "types": model.plan.types}
        fields = {"plan": plan, "rows": model.rows, "tried": model.tried, "waiting": model.waiting}
        return _join(_WARMING, orjson.dumps({"spec": model.spec.model_dump(mode="json"), **fields}))
    if (packed := _packed_setups.get(model.setup)) is None:
        axes = model.setup.axes
        numbers = _pack(axes.transform, axes.gram, axes.active, axes.noise, axes.scales)
        packed = _packed_setups[model.setup] = orjson.dumps(setup_fields(model.setup)), numbers
    arrays: list[Floats] = []

    def set_aside(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value.item()
        if value.ndim == 2 and len(value) == value.shape[1] and (value == value.T).all():
            arrays.append(value)
            return {"^": len(value)}
        arrays.append(value.ravel())
        return {"@": value.shape}

    text = orjson.dumps(state_fields(model), default=set_aside)
    return _join(_READY, *packed, text, _pack(*arrays))


def _with_arrays(value: Any, numbers: BytesIO) -> Any:
    def take(count: int) -> Floats:
        return np.frombuffer(numbers.read(8 * count), dtype="<f8").astype(float)

    if isinstance(value, list):
        return [_with_arrays(item, numbers) for item in value]
    if not isinstance(value, dict):
        return value
    if isinstance(dimensions := value.get("@"), list):
        return take(math.prod(dimensions)).reshape(dimensions)
    if isinstance(width := value.get("^"), int):
        triangle = np.zeros((width, width))
        triangle[_upper(width)] = take(width * (width + 1) // 2)
        return _mirrored(triangle)
    return {name: _with_arrays(item, numbers) for name, item in value.items()}


def _format_1(setup: Setup, fields: dict[str, Any], numbers: bytes) -> dict[str, Any]:
    """Its arrays lay in a fixed order."""
    (jacobian, meat), (theta, score, *iterates) = _unpack(numbers, setup.design.width, 2)
    sa = fields["sa"] and {"iterate": iterates[0], "mean": iterates[1], **fields["sa"]}
    arrays = {"theta": theta, "score": score, "jacobian": _mirrored(jacobian), "meat": _mirrored(meat)}
    return from_format_1(fields | arrays | {"approximation": sa}, setup.record.n_initial)


@lru_cache(maxsize=16)
def _unpack_setup(text: bytes, numbers: bytes) -> Setup:
    fields = orjson.loads(text)
    design = design_of(
        FitSpec.model_validate(fields["spec"]), DesignDocument.model_validate(fields["design"]), NO_LIMITS
    )
    (transform, gram), (active, noise, scales) = _unpack(numbers, design.width, 2)
    setup = Setup(
        design,
        Axes(transform, active > 0, _mirrored(gram), noise, scales),
        FitRecord.model_validate(fields["fit"]),
    )
    _packed_setups[setup] = text, numbers
    return setup


def from_bytes(packed: bytes) -> Fitted | Warming:
    packed = bytes(packed)
    tag, number, *sizes = _HEADER.unpack_from(packed.ljust(_HEADER.size))
    if tag not in (_READY, _WARMING) or number > FORMAT:
        raise Error("unsupported_format", "These bytes are not a model that this release can read.")
    ends = np.cumsum([_HEADER.size, *sizes]).tolist()
    text, numbers, totals, state = (
        packed[start:end] for start, end in zip(ends, [*ends[1:], None], strict=True)
    )
    if tag == _WARMING:
        fields = orjson.loads(text)
        spec = FitSpec.model_validate(fields["spec"])
        plan = fields["plan"] and plan_of(spec, fields["plan"]["header"], fields["plan"]["types"], NO_LIMITS)
        return Warming(spec, plan, fields["rows"], fields["tried"], fields["waiting"])
    setup, fields = _unpack_setup(text, numbers), orjson.loads(totals)
    return state_of(
        setup, _format_1(setup, fields, state) if number == 1 else _with_arrays(fields, BytesIO(state))
    )
