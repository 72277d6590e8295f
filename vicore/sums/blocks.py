"""A block of encoded rows, and a table as blocks that a function is summed over."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from vicore.design.matrix import Matrix, RowIndex
from vicore.design.members import Members
from vicore.numerics.arrays import Floats
from vicore.numerics.threads import over_rows
from vicore.sums.partitions import Partitions

T = TypeVar("T")
#: The block size for work that spells out every entry of the matrix.
DENSE_ROWS = 2048
_BY_ROW = ("y", "exposure", "offset", "weights", "copies", "cluster", "precision", "given")


@dataclass(frozen=True, slots=True)
class Block:
    """None stands for all ones, or for an offset of zero."""

    matrix: Matrix
    y: Floats
    exposure: Floats | None = None
    offset: Floats | None = None
    weights: Floats | None = None
    #: How many independent observations each row stands for.
    copies: Floats | None = None
    #: A number that names each row's cluster.
    cluster: Floats | None = None
    #: The first row's place among all usable rows.
    first: int = 0
    #: Every row's place, once the rows are no longer consecutive.
    picked: Floats | None = None
    #: Variance weights as they were given. Fading and sampling scale `weights`, but make no row noisier.
    precision: Floats | None = None
    #: The same for variance and sampling weights alike, which the likelihood does not tell apart.
    given: Floats | None = None
    groups: tuple[Members, ...] = ()

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: RowIndex) -> "Block":
        columns = {name: c[rows] for name in _BY_ROW if (c := getattr(self, name)) is not None}
        first = self.first + (rows.start if isinstance(rows, slice) else 0)
        picked: Floats | None
        if self.picked is not None:
            picked = self.picked[rows]
        else:
            picked = None if isinstance(rows, slice) else self.first + rows
        groups = tuple(members.take(rows) for members in self.groups)
        return Block(self.matrix.take(rows), first=first, picked=picked, groups=groups, **columns)

    def eta(self, coords: Floats) -> Floats:
        eta = self.matrix.times(coords)
        return eta if self.offset is None else eta + self.offset

    def weighted(self, values: Floats) -> Floats:
        return values if self.weights is None else self.weights * values

    def total(self, values: Floats | None = None) -> float:
        """The weighted sum of the values, or of ones."""
        if values is None:
            return float(len(self.y) if self.weights is None else self.weights.sum())
        return float(values.sum() if self.weights is None else self.weights @ values)

    def per_copy(self, values: Floats) -> Floats:
        """Values times one observation's weight: w for sampling weights, and 1 for frequencies."""
        return self.weighted(values) if self.copies is None else self.weighted(values) / self.copies

    def rescaled(self, factor: Floats) -> "Block":
        """The same observations, each counting `factor` times as much."""
        return replace(self, weights=self.weighted(factor))

    def places(self) -> Floats:
        return np.arange(self.first, self.first + len(self.y)) if self.picked is None else self.picked


def _sum_part(function: Callable[[Block], T], block_rows: int | None, part: Block) -> T | None:
    block_rows = block_rows or part.matrix.block_rows
    if len(part) <= block_rows and len(part) <= DENSE_ROWS:
        return function(part) if len(part) else None
    add: Callable[[T, T], T] = operator.add
    return over_rows(lambda rows: function(part.take(rows)), add, len(part), block_rows)


@dataclass(frozen=True)
class Data:
    parts: Partitions[Block]
    #: Called after each part of each pass.
    tick: Callable[[], None] = lambda: None

    def total(self, function: Callable[[Block], T], block_rows: int | None = None) -> T:
        """One pass: the function's values on all blocks, added in row order. It must not close over rows."""
        total: T | None = None
        for sums in self.parts.each(partial(_sum_part, function, block_rows)):
            if sums is not None:
                total = sums if total is None else operator.add(total, sums)
            self.tick()
        if total is None:
            raise LookupError("A pass needs at least one row.")
        return total

    def transform(self, function: Callable[[Block], Block], small: bool = False) -> "Data":
        return Data(self.parts.transform(lambda part, _: function(part), small), self.tick)

    def transformed(self, transform: Floats) -> "Data":
        """The same rows with the columns X·transform."""
        return self.transform(lambda part: replace(part, matrix=part.matrix.transformed(transform)))


class Tuple(tuple[Floats, ...]):
    """Arrays that add element by element."""

    def __add__(self, other: "Tuple") -> "Tuple":  # type: ignore[override]
        return Tuple(map(operator.add, self, other))
