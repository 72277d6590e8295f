"""A model as compact bytes, for a store that we trust. Every later release must go on reading format 1.

The bytes are a fixed header, the setup as JSON, the basis as numbers, the totals as JSON, and the state as
numbers. Numbers are little-endian doubles, and a square matrix is its upper triangle. The setup rarely
changes between versions, so it is packed and unpacked only once.
"""

import struct
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
import orjson

from vicore.errors import Error, Limits
from vicore.model.document import FORMAT, DesignDocument
from vicore.model.export import design_of, plan_of, setup_fields, tally_of
from vicore.numerics.arrays import Floats
from vicore.online.warming import Warming
from vicore.spec.fit import FitSpec
from vicore.state.fitted import Approximation, Fitted, Monitor, Setup
from vicore.state.record import FitRecord
from vicore.sums.axes import Axes

#: A tag, the format, and the lengths of the setup's JSON, of the basis and of the totals' JSON.
_HEADER = struct.Struct("<4sIQQQ")
_READY, _WARMING = b"VIFM", b"VIFW"
#: What was stored met the limits of its day, and stays readable if they are lowered.
_NO_LIMITS = Limits(coefficients=10**6, formula_length=10**9, formula_depth=100)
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
    sa = model.approximation
    totals = {"tally": model.tally, "monitor": model.monitor, "sa": sa and {"steps": sa.steps, "mu": sa.mu}}
    state = _pack(
        model.jacobian, model.meat, model.coords, model.score, *([sa.iterate, sa.mean] if sa else [])
    )
    return _join(_READY, *packed, orjson.dumps(totals, default=float), state)


@lru_cache(maxsize=16)
def _unpack_setup(text: bytes, numbers: bytes) -> Setup:
    fields = orjson.loads(text)
    design = design_of(
        FitSpec.model_validate(fields["spec"]), DesignDocument.model_validate(fields["design"]), _NO_LIMITS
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
        plan = fields["plan"] and plan_of(spec, fields["plan"]["header"], fields["plan"]["types"], _NO_LIMITS)
        return Warming(spec, plan, fields["rows"], fields["tried"], fields["waiting"])
    setup, fields = _unpack_setup(text, numbers), orjson.loads(totals)
    (jacobian, meat), (coords, score, *iterates) = _unpack(state, setup.design.width, 2)
    sa = fields["sa"] and Approximation(iterates[0], iterates[1], **fields["sa"])
    return Fitted(
        setup,
        coords,
        score,
        _mirrored(jacobian),
        _mirrored(meat),
        tally_of(fields["tally"]),
        Monitor(**fields["monitor"]),
        sa,
    )
