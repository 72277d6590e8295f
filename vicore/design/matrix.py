"""A design matrix is three products: Xv, X'v and X'DX."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.design.strips import join
from vicore.numerics.arrays import Floats, Integers

RowIndex = slice | Integers


def _gram(dense: Floats, weights: Floats) -> Floats:
    if len(weights) > 32 and weights.min() >= 0:
        # NumPy sees that both operands are one array, and calls the symmetric rank-k update.
        scaled = np.einsum("ij,i->ij", dense, np.sqrt(weights))
        return np.asarray(np.dot(scaled.T, scaled))
    return np.asarray(dense.T @ (dense * weights[:, None]))


@dataclass(frozen=True)
class Plain:
    """Every entry in one array: the quickest form for a small table."""

    array: Floats

    @property
    def width(self) -> int:
        return int(self.array.shape[1])

    @property
    def block_rows(self) -> int:
        return max(len(self.array), 1)

    def take(self, rows: RowIndex) -> "Plain":
        return Plain(self.array[rows])

    def times(self, coef: Floats) -> Floats:
        return self.array @ coef

    def transpose_times(self, values: Floats) -> Floats:
        return values @ self.array

    def gram(self, weights: Floats) -> Floats:
        return _gram(self.array, weights)

    def to_array(self) -> Floats:
        return self.array

    def transformed(self, transform: Floats) -> "Plain":
        return Plain(self.array @ transform)


@dataclass(frozen=True)
class Coded:
    """Columns with at most one entry a row: `values` (or 1) in the column `columns[code]`."""

    codes: Integers
    columns: Integers
    values: Floats | None = None

    def scaled(self, by: Floats) -> Floats:
        return by if self.values is None else by * self.values


@dataclass(frozen=True)
class Mixed:
    """An implicit intercept, numeric columns left where they lie, and categorical columns as codes.

    Each part knows its columns' positions. The position `width` is a sink for whatever is left out,
    such as a reference level.
    """

    n_rows: int
    width: int
    intercept: int
    strips: list[Floats]
    columns: Integers
    coded: list[Coded]

    @property
    def block_rows(self) -> int:
        """Rows whose numeric part fits the cache, and that outweigh the cost of a block's p² sums."""
        return int(np.clip(2**19 // max(len(self.columns), 1), 2048, 32768))

    @cached_property
    def dense(self) -> Floats:
        return join(self.strips) if self.strips else np.empty((self.n_rows, 0))

    def take(self, rows: RowIndex) -> "Mixed":
        n_rows = len(range(self.n_rows)[rows]) if isinstance(rows, slice) else len(rows)
        coded = [
            Coded(c.codes[rows], c.columns, None if c.values is None else c.values[rows]) for c in self.coded
        ]
        return Mixed(n_rows, self.width, self.intercept, [s[rows] for s in self.strips], self.columns, coded)

    def times(self, coef: Floats) -> Floats:
        padded = np.zeros(self.width + 1)
        padded[:-1] = coef
        product: Floats = self.dense @ padded[self.columns]
        product += padded[self.intercept]
        for part in self.coded:
            entries = padded[part.columns].take(part.codes)
            product += part.scaled(entries)
        return product

    def transpose_times(self, values: Floats) -> Floats:
        product = np.zeros(self.width + 1)
        # With so small a result, `@` would keep the interpreter's lock and stop the other threads.
        product[self.columns] = np.dot(values, self.dense) if self.dense.flags.forc else values @ self.dense
        product[self.intercept] = values.sum()
        for part in self.coded:
            product[part.columns] = np.bincount(part.codes, part.scaled(values), len(part.columns))
        return product[:-1]

    def gram(self, weights: Floats) -> Floats:
        gram = np.zeros((self.width + 1, self.width + 1))
        gram[np.ix_(self.columns, self.columns)] = _gram(self.dense, weights)
        if self.coded:
            self._add_coded(gram, weights)
        if self.intercept < self.width:
            gram[self.intercept, :-1] = gram[:-1, self.intercept] = self.transpose_times(weights)
        return gram[:-1, :-1]

    def _add_coded(self, gram: Floats, weights: Floats) -> None:
        from scipy.sparse import csc_array

        def place(rows: Integers, columns: Integers, sums: Floats) -> None:
            gram[np.ix_(rows, columns)] = sums
            gram[np.ix_(columns, rows)] = sums.T

        dense, starts = np.ascontiguousarray(self.dense), np.arange(self.n_rows + 1)
        for position, part in enumerate(self.coded):
            size, scaled = len(part.columns), part.scaled(weights)
            gram[part.columns, part.columns] = np.bincount(part.codes, part.scaled(scaled), size)
            if len(self.columns):
                by_level = csc_array((scaled, part.codes, starts), shape=(size, self.n_rows))
                place(part.columns, self.columns, by_level @ dense)
            for other in self.coded[:position]:
                pairs = other.codes * size + part.codes
                counts = np.bincount(pairs, other.scaled(scaled), len(other.columns) * size)
                place(other.columns, part.columns, counts.reshape(-1, size))

    def to_array(self) -> Floats:
        array = np.zeros((self.n_rows, self.width + 1))
        array[:, self.columns] = self.dense
        array[:, self.intercept] = 1
        for part in self.coded:
            array[np.arange(self.n_rows), part.columns[part.codes]] = (
                1 if part.values is None else part.values
            )
        return array[:, :-1]

    def transformed(self, transform: Floats) -> "Mixed":
        """X·transform. Columns that the transform only selects stay where they lie."""
        width = transform.shape[1]
        sources = np.abs(transform).argmax(axis=0)
        selected = (np.count_nonzero(transform, axis=0) == 1) & (transform[sources, np.arange(width)] == 1)
        moved = np.full(self.width + 1, width)
        moved[sources[selected]] = np.flatnonzero(selected)
        mixed = np.flatnonzero(~selected)
        strips, columns = self.strips, moved[self.columns]
        if len(mixed):
            extra = np.empty((self.n_rows, len(mixed)), order="F")
            for start in range(0, self.n_rows, 2048):
                rows = slice(start, start + 2048)
                extra[rows] = self.take(rows).to_array() @ transform[:, mixed]
            if (columns == width).all():
                strips, columns = [], columns[:0]
            strips, columns = [*strips, extra], np.concatenate([columns, mixed])
        coded = [replace(part, columns=moved[part.columns]) for part in self.coded]
        return Mixed(self.n_rows, width, int(moved[self.intercept]), strips, columns, coded)


Matrix = Plain | Mixed
