"""A design matrix is three products: Xv, X'v and X'DX."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vicore.design.strips import join
from vicore.numerics.arrays import Floats, Integers

RowIndex = slice | Integers


def _gram(dense: Floats, weights: Floats) -> Floats:
    if not dense.size:
        return np.zeros((dense.shape[1],) * 2)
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

    @property
    def size(self) -> int:
        """The number of codes."""
        return len(self.columns)

    def take(self, rows: RowIndex) -> "Coded":
        return Coded(self.codes[rows], self.columns, None if self.values is None else self.values[rows])

    def scaled(self, by: Floats) -> Floats:
        return by if self.values is None else by * self.values

    def by_code(self, by_column: Floats) -> Floats:
        """What each code's row makes of coefficients, which lie along the first axis."""
        return by_column

    def by_column(self, by_code: Floats) -> Floats:
        """The columns' sums from the codes', along the first axis."""
        return by_code

    def tally(self, values: Floats) -> Floats:
        return np.bincount(self.codes, self.scaled(values), self.size)

    def crossed(self, weights: Floats, dense: Floats) -> Floats:
        """Each code's weighted sum of the dense rows."""
        from scipy.sparse import csc_array

        starts = np.arange(len(weights) + 1)
        by_code = csc_array((self.scaled(weights), self.codes, starts), shape=(self.size, len(weights)))
        return np.asarray(by_code @ np.ascontiguousarray(dense))

    def put_square(self, gram: Floats, weights: Floats, tally: Floats) -> None:
        gram[self.columns, self.columns] = tally if self.values is None else self.tally(self.scaled(weights))

    def put_rows(self, array: Floats) -> None:
        array[np.arange(len(array)), self.columns[self.codes]] = 1 if self.values is None else self.values

    @property
    def ends(self) -> Floats:
        """The least and the greatest entry, as two rows."""
        values = np.ones(1) if self.values is None else self.values
        return np.array([[min(values.min(), 0)], [max(values.max(), 0)]])


@dataclass(frozen=True)
class Tabled(Coded):
    """Columns whose rows are few: each is `table[code]`."""

    table: Floats = field(kw_only=True)
    #: Whether the columns mark the levels of several categories.
    has_levels: bool = field(default=False, kw_only=True)

    @property
    def size(self) -> int:
        return len(self.table)

    @cached_property
    def rows(self) -> Floats:
        return self.table.take(self.codes, axis=0)

    def take(self, rows: RowIndex) -> "Tabled":
        return Tabled(self.codes[rows], self.columns, table=self.table, has_levels=self.has_levels)

    def by_code(self, by_column: Floats) -> Floats:
        return self.table @ by_column

    def by_column(self, by_code: Floats) -> Floats:
        return self.table.T @ by_code

    def put_square(self, gram: Floats, weights: Floats, tally: Floats) -> None:
        gram[self.columns[:, None], self.columns] = _gram(self.table, tally)

    def put_rows(self, array: Floats) -> None:
        array[:, self.columns] = self.table.take(self.codes, axis=0)

    @property
    def ends(self) -> Floats:
        return np.array([self.table.min(axis=0), self.table.max(axis=0)])


def _paired(first: Coded, second: Coded, weights: Floats) -> Floats:
    """The block of the Gram matrix whose rows are the first's columns."""
    if first.size * second.size > 2 * len(weights):
        # Most pairs of codes would go unused, so a narrow table is better spelled out.
        if isinstance(second, Tabled) and second.size >= first.size:
            return first.by_column(first.crossed(weights, second.rows))
        if isinstance(first, Tabled):
            return second.by_column(second.crossed(weights, first.rows)).T
    pairs = first.codes * second.size
    pairs += second.codes
    counts = np.bincount(pairs, first.scaled(second.scaled(weights)), first.size * second.size)
    return second.by_column(first.by_column(counts.reshape(-1, second.size)).T).T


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
        coded = [part.take(rows) for part in self.coded]
        return Mixed(n_rows, self.width, self.intercept, [s[rows] for s in self.strips], self.columns, coded)

    def times(self, coef: Floats) -> Floats:
        padded = np.zeros(self.width + 1)
        padded[:-1] = coef
        product: Floats = self.dense @ padded[self.columns]
        product += padded[self.intercept]
        for part in self.coded:
            entries = part.by_code(padded[part.columns]).take(part.codes)
            product += part.scaled(entries)
        return product

    def _sums(self, values: Floats, tallies: list[Floats]) -> Floats:
        product = np.zeros(self.width + 1)
        # With so small a result, `@` would keep the interpreter's lock and stop the other threads.
        product[self.columns] = np.dot(values, self.dense) if self.dense.flags.forc else values @ self.dense
        product[self.intercept] = values.sum()
        for part, tally in zip(self.coded, tallies, strict=True):
            product[part.columns] = part.by_column(tally)
        return product[:-1]

    def transpose_times(self, values: Floats) -> Floats:
        return self._sums(values, [part.tally(values) for part in self.coded])

    def _with_dense(self, weights: Floats) -> tuple[Floats, list[Floats]]:
        """The numeric columns' Gram matrix, and for each coded part their sums by code."""
        if not len(self.columns) or not self.coded:
            return _gram(self.dense, weights), []
        if len(self.columns) <= 2 and any(isinstance(part, Tabled) for part in self.coded):
            scaled = [weights * column for column in self.dense.T]
            square = np.array([[np.dot(one, other) for other in self.dense.T] for one in scaled])
            return square, [np.column_stack(list(map(part.tally, scaled))) for part in self.coded]
        by_row = np.ascontiguousarray(self.dense)
        return _gram(self.dense, weights), [part.crossed(weights, by_row) for part in self.coded]

    def gram(self, weights: Floats) -> Floats:
        gram = np.zeros((self.width + 1, self.width + 1))

        def place(rows: Integers, columns: Integers, sums: Floats) -> None:
            gram[rows[:, None], columns] = sums
            gram[columns[:, None], rows] = sums.T

        square, crossed = self._with_dense(weights)
        gram[self.columns[:, None], self.columns] = square
        tallies = [part.tally(weights) for part in self.coded]
        for position, part in enumerate(self.coded):
            part.put_square(gram, weights, tallies[position])
            if len(self.columns):
                place(part.columns, self.columns, part.by_column(crossed[position]))
            for other in self.coded[:position]:
                place(other.columns, part.columns, _paired(other, part, weights))
        if self.intercept < self.width:
            gram[self.intercept, :-1] = gram[:-1, self.intercept] = self._sums(weights, tallies)
        return gram[:-1, :-1]

    def to_array(self) -> Floats:
        array = np.zeros((self.n_rows, self.width + 1))
        array[:, self.columns] = self.dense
        array[:, self.intercept] = 1
        for part in self.coded:
            part.put_rows(array)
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
