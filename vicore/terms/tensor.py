"""`te(x, z)` and `ti(x, z)`: products of a spline in each column, with a strength for each (Wood, 2006)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats, Mask
from vicore.results import Notice
from vicore.spec.parts import Number
from vicore.spec.records import about
from vicore.terms.cardinal import Cardinal, inner_knots
from vicore.terms.cyclic import Cyclic, Periodic
from vicore.terms.footprint import N_CELLS, counts_of, footprint_of, lies_off
from vicore.terms.kind import Basis, Curve, Kind, Options, Period
from vicore.terms.options import read_options
from vicore.terms.penalty import Penalty
from vicore.terms.smooth import Penalised
from vicore.terms.spread import Spread, continued, shares_of

#: Columns of one product. It bounds the work that is done before a model's own limit is checked.
_WIDEST = 10_000


class Natural(Cardinal):
    """A natural cubic spline, which continues in a straight line beyond its range."""

    kind: Literal["natural"] = about("The kind of encoder.", "natural", default="natural")
    core: tuple[Number, Number] | None = about(
        "Set where a few values lay far out, as in a spline.", None, default=None
    )

    @model_validator(mode="after")
    def _check_core(self) -> Self:
        if self.core and not self.lower <= self.core[0] < self.core[1] - 1e-200 <= self.upper:
            raise ValueError("core must rise, within the range.")
        return self

    @property
    def _values(self) -> Floats:
        return np.eye(len(self._edges))[:, 1:] if self.upper > self.lower else np.zeros((2, 0))

    @property
    def _ends(self) -> tuple[str, int]:
        return "natural", 1

    def shares(self, x: Floats) -> Floats:
        return shares_of(x, self.lower, self.upper, self.core) if self.width else np.zeros(len(x))

    def columns(self, x: Floats) -> list[Floats]:
        return continued(self._curves, self.shares(x)) if self.width else []

    def grid(self, n_points: int) -> Floats:
        """A few far values would squeeze all the rest into one stripe of a map."""
        return np.unique(np.linspace(*(self.core or (self.lower, self.upper)), n_points))


@dataclass(frozen=True)
class Open(Penalised):
    """A margin that is not cyclic."""

    k: int = 5

    def freeze(self, text: str, summary: Spread) -> Natural:
        lower, upper, bulk = summary.lower, summary.upper, summary.bulk
        if len(summary.distinct) == 1:
            return Natural(lower=lower, upper=lower, knots=(), centre=())
        # A margin has few knots, so far values get one of their own, and are drawn in towards the others.
        far = summary.far_from(bulk)
        core = (float(bulk[0]), float(bulk[-1])) if any(far) else None
        places = np.quantile(bulk, np.linspace(0, 1, min(self.k, len(bulk))))
        knots = inner_knots(shares_of(places[1 - far[0] : len(places) - 1 + far[1]], lower, upper, core))
        return Natural(lower=lower, upper=upper, knots=knots, centre=(0,) * (len(knots) + 1), core=core)

    @property
    def full_width(self) -> int:
        return self.k - 1


def _changed(curve: Curve, **fields: object) -> Curve:
    return curve.model_validate(curve.model_dump() | fields)


def _products(margins: Sequence[list[Any]]) -> list[Any]:
    return reduce(lambda so_far, columns: [a * b for b in columns for a in so_far], margins)


def _kron(factors: Sequence[Floats]) -> Floats:
    """The first varies fastest."""
    return np.asarray(reduce(np.kron, reversed(factors)))


def _across(frames: Sequence[Floats], position: int, rows: Floats) -> Floats:
    return _kron([*frames[:position], rows, *frames[position + 1 :]])


def _penalties(margins: Sequence[Penalty], frames: Sequence[Floats]) -> list[Penalty]:
    """Each margin's bends, summed over the knots of the others. `frames` are the columns at those knots."""
    frames = [np.linalg.qr(frame).R for frame in frames]
    ones, found = [np.ones(len(frame)) for frame in frames], []
    for position, (own, frame) in enumerate(zip(margins, frames, strict=True)):
        spectrum = np.zeros(len(frame))
        if own.rank:
            sizes = np.linalg.svd(np.linalg.solve(frame.T, own.rows.T), compute_uv=False)
            spectrum[: own.rank] = sizes[: own.rank] ** 2
        spread = partial(_across, frames, position)
        found.append(Penalty(spread(own.rows), _across(ones, position, spectrum), spread(own.curbs)))
    return found


@dataclass(frozen=True, eq=False)
class Product(Basis):
    """Of centred margins, so that it holds no curve in any one of them."""

    curves: tuple[Cardinal, ...]

    @property
    def _width(self) -> int:
        return math.prod(curve.width for curve in self.curves)

    def _columns(self, inputs: Sequence[Floats]) -> list[Floats]:
        return _products([curve.columns(x) for curve, x in zip(self.curves, inputs, strict=True)])

    def _penalties(self) -> list[Penalty]:
        return _penalties([curve.penalty for curve in self.curves], [curve.at_knots for curve in self.curves])

    def _pairs(self, inputs: Sequence[Floats]) -> Iterator[tuple[Floats, Floats]]:
        return combinations([curve.shares(x) for curve, x in zip(self.curves, inputs, strict=True)], 2)

    def is_remote(self, inputs: Sequence[Floats]) -> Mask:
        remote = super().is_remote(inputs)
        for footprint, pair in zip(self.curves[0].footprints, self._pairs(inputs), strict=False):
            remote |= lies_off(footprint, *pair)
        return remote

    def _column_sums(self, inputs: Sequence[Floats], weights: Floats) -> list[float]:
        return super().sums(inputs, weights)

    def _with_means(self, means: list[float]) -> tuple[Curve, ...]:
        return super().centred(means)

    def sums(self, inputs: Sequence[Floats], weights: Floats) -> list[float]:
        counts = (count for pair in self._pairs(inputs) for count in counts_of(*pair).tolist())
        return [*counts, *self._column_sums(inputs, weights)]

    def centred(self, means: list[float]) -> tuple[Curve, ...]:
        wraps = list(combinations([isinstance(curve, Cyclic) for curve in self.curves], 2))
        counts = np.reshape(means[: len(wraps) * N_CELLS], (len(wraps), N_CELLS))
        first, *others = self._with_means(means[counts.size :])
        return _changed(first, footprints=tuple(map(footprint_of, counts, wraps))), *others


class Surface(Product):
    """Each margin has a constant too. The product of those is left out, and the rest are centred."""

    @property
    def _width(self) -> int:
        return math.prod(curve.width + 1 for curve in self.curves) - 1

    @property
    def is_sound(self) -> bool:
        return len(self.curves[0].surface) == self._width

    def _uncentred(self, inputs: Sequence[Floats]) -> list[Floats]:
        return _products([[1.0, *curve.columns(x)] for curve, x in zip(self.curves, inputs, strict=True)])[1:]

    def _column_sums(self, inputs: Sequence[Floats], weights: Floats) -> list[float]:
        return [float(weights @ column) for column in self._uncentred(inputs)]

    def _with_means(self, means: list[float]) -> tuple[Curve, ...]:
        return _changed(self.curves[0], surface=means), *self.curves[1:]

    def _columns(self, inputs: Sequence[Floats]) -> list[Floats]:
        columns = self._uncentred(inputs)
        for column, mean in zip(columns, self.curves[0].surface, strict=False):
            column -= mean
        return columns

    def _penalties(self) -> list[Penalty]:
        margins = [curve.penalty.recast(lambda rows: np.pad(rows, ((0, 0), (1, 0)))) for curve in self.curves]
        frames = [np.pad(curve.at_knots, ((0, 0), (1, 0)), constant_values=1) for curve in self.curves]
        return [penalty.recast(lambda rows: rows[:, 1:]) for penalty in _penalties(margins, frames)]


@dataclass(frozen=True)
class Tensor(Penalised):
    """One margin of `te`."""

    call = "te"
    own: Open | Periodic = field(default_factory=Open)

    @classmethod
    def parse_each(cls, options: Options, calendars: Sequence[Period | None]) -> list[Kind]:
        asked = read_options(options, cls.call, calendars, 5)
        if (width := math.prod(each.k for each in asked)) > _WIDEST:
            raise invalid_spec(
                "formula", f"{cls.call}() would have about {width:,} coefficients. Lower its k."
            )
        return [cls(Periodic(a.k, a.lower, a.upper) if a.is_cyclic else Open(a.k)) for a in asked]

    def accepts(self, encoder: object) -> bool:
        return isinstance(encoder, Cyclic if isinstance(self.own, Periodic) else Natural)

    def freeze(self, text: str, summary: Spread) -> Cardinal:
        return self.own.freeze(text, summary)

    def basis(self, curves: tuple[Any, ...], by_number: bool) -> Basis:
        return Surface(curves, by_number)

    def notices(self, text: str, encoder: Any) -> list[Notice]:
        return self.own.notices(text, encoder)

    def check_empty(self, text: str) -> None:
        self.own.check_empty(text)

    @property
    def full_width(self) -> int:
        return self.own.full_width

    def presume(self, summary: Spread) -> Spread:
        return self.own.presume(summary)


@dataclass(frozen=True)
class TensorInteraction(Tensor):
    """One margin of `ti`."""

    call = "ti"

    def basis(self, curves: tuple[Any, ...], by_number: bool) -> Basis:
        return Product(curves)
