"""Whether a row's figures are the sums, or the means, of other rows."""

from contextlib import suppress
from dataclasses import dataclass
from math import comb

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables import numerals
from service.tables.columns import PADDING
from service.tables.layout.labels import Statistic
from vicore.columns import arrow
from vicore.numerics.arrays import Floats

#: The rows of a tally, which has a column for each of the table's. Four add, and two are maxima.
SUM, SQUARES, COUNT, NONZERO, HIGH, MINUS_LOW = range(6)
_MISSING = arrow.from_strings(["NA", "N/A", "null", "NULL"])
_NOISE = 1e-6
_LARGEST = 1e100


@dataclass(frozen=True, order=True)
class Match:
    """How well a row agrees with the run of rows that suits it best."""

    odds: float = 0
    """Roughly, against an ordinary row's agreeing as well."""
    share: float = 0
    """Of the row's figures, those that agree."""
    addends: int = 0
    """The most figures, other than zeros, that any agreeing sum has. 0 where only means agree."""
    n_figures: int = 0


class Figures:
    """Reads cells as numbers well enough for adding up. NaN for any other cell."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal

    def of(self, columns: list[pa.Array], n_rows: int, usual: str) -> Floats:
        figures, left = np.full((len(columns), n_rows), np.nan), []
        for at, column in enumerate(columns):
            if column.type == pa.float64():
                figures[at] = arrow.filled(column, np.float64, np.nan)
            elif column.type == pa.string():
                left.append(at)
        if left and n_rows:
            cells = pa.concat_arrays([columns[at] for at in left])
            figures[left] = self._read(cells, usual).reshape(len(left), n_rows)
        figures[~(np.abs(figures) < _LARGEST)] = np.nan
        return figures.T

    def _read(self, cells: pa.Array, usual: str) -> Floats:
        cells = arrow.keep(cells, ~arrow.is_true(pc.is_in(cells, value_set=_MISSING)))
        if (self._decimal or usual) == ".":
            with suppress(pa.ArrowInvalid):
                # A cast that fails is slow, so a few values go first.
                cells.take(arrow.from_numpy(np.arange(0, len(cells), 1 + len(cells) // 500))).cast(
                    pa.float64()
                )
                return arrow.filled(cells.cast(pa.float64()), np.float64, np.nan)
        cells, values = pc.utf8_trim(cells, PADDING), np.full(len(cells), np.nan)
        fits = {".": numerals.matches(cells, numerals.WITH_POINT)}
        marked = self._decimal == "," or usual == "," or ord(",") in arrow.string_parts(cells)[1]
        fits[","] = numerals.matches(cells, numerals.WITH_COMMA) if marked else np.zeros(len(cells), bool)
        if amounts := numerals.amounts(arrow.keep(cells, ~(fits["."] | fits[","]))):
            fits["."][amounts.places] = numerals.matches(amounts.figures, numerals.WITH_POINT)
            fits[","][amounts.places] = numerals.matches(amounts.figures, numerals.WITH_COMMA)
        if marked and (lead := int(fits["."].sum()) - int(fits[","].sum())):
            self._decimal = self._decimal or ("." if lead > 0 else ",")
        decimal = self._decimal or usual
        plain = fits[decimal]
        if amounts:
            values[amounts.places[plain[amounts.places]]] = amounts.values(decimal, plain[amounts.places])
            plain[amounts.places] = False
        values[plain] = arrow.view(numerals.parse(cells.filter(arrow.from_numpy(plain)), decimal), np.float64)
        return values


def tally(figures: Floats) -> Floats:
    present = figures == figures
    values = np.where(present, figures, 0)
    adding = [part.sum(axis=0) for part in (values, values * values, present, values != 0)]
    return np.array([*adding, *(np.fmax.reduce(f, axis=0, initial=-np.inf) for f in (figures, -figures))])


def extended(runs: Floats, figures: Floats) -> Floats:
    """Tallies of runs of rows, with these rows added to each."""
    more = tally(figures)
    return np.concatenate([runs[:, :HIGH] + more[:HIGH], np.maximum(runs[:, HIGH:], more[HIGH:])], axis=1)


def first_sum(figures: Floats, run: Floats) -> int | None:
    """The first row in which some figure is exactly the sum of `run` and the rows above."""
    values = np.where(figures == figures, figures, 0)
    sums, sizes = values.cumsum(axis=0) + run[SUM], np.abs(values)
    # Figures of both signs cross their own running sum time and again.
    found = (np.abs(sums - 2 * values) < _NOISE * sizes) & (sizes.cumsum(axis=0) < 4 * sizes)
    rows = np.flatnonzero(found.any(axis=1))
    return int(rows[0]) if len(rows) else None


def towers(row: Floats, run: Floats) -> bool:
    """Whether some figure is far beyond the others, and of the size of their sum."""
    return bool(((run[COUNT] > 1) & (row > 1.5 * np.abs(run[HIGH])) & (4 * row > run[SUM])).any())


def match(row: Floats, runs: Floats, statistic: Statistic) -> Match:
    """A total may give the mean of some columns, such as prices, beside the sums of others."""
    used = (row == row) & (runs[:, COUNT] > 0).any(axis=0) & ((row != 0) | runs[:, NONZERO].any(axis=0))
    if not used.any():
        return Match()
    row, (total, squares, count, nonzero, high, minus_low) = row[used], runs[:, :, used].transpose(1, 0, 2)
    unit, digits = _last_places(row)
    size, mean = np.abs(row), total / np.maximum(count, 1)
    # Each addend may have been rounded for display.
    slack, gap = np.minimum(unit * (1 + np.sqrt(count)) / 2, size / 50) + _NOISE * size, np.abs(row - total)
    is_sum = (statistic == "sum") & (gap <= slack) & (count > 0)
    sd = np.sqrt(np.maximum(squares - total * mean, 0) / np.maximum(count - 1, 1))
    expected = {"min": -minus_low, "max": high, "count": count, "sd": sd, "other": mean * np.nan}
    near = np.minimum(unit / 2, size / 20) + _NOISE * size
    agrees = is_sum | ((np.abs(row - expected.get(statistic, mean)) <= near) & (count > 1))
    spread = np.where(count > 0, high + minus_low, 0) / unit
    steps = np.where(is_sum, np.where(gap <= _NOISE * size, digits, size / (2 * slack + 1e-300)), spread)
    # To repeat the one figure that is there is no feat, and the more runs are tried, the likelier one agrees.
    steps, tries = np.where(nonzero > 1, steps, 1), max(1, len(runs) / 4)
    best = Match()
    for at in np.flatnonzero(agrees.any(axis=1)).tolist():
        n_agreeing = int(agrees[at].sum())
        # Columns that repeat one another, as an index and a time may, count once.
        odds = np.unique(steps[at, agrees[at]].clip(1, 1e6))[-20:].prod() / comb(len(row), n_agreeing) / tries
        addends = int(nonzero[at, is_sum[at]].max(initial=0))
        best = max(best, Match(float(odds), n_agreeing / len(row), addends, len(row)))
    return best


def _last_places(row: Floats) -> tuple[Floats, Floats]:
    """The size of each figure's last decimal, or 1 if it is whole; and its significant digits as a number."""
    places = 10.0 ** np.arange(6, -9, -1)[:, None]
    scaled = np.abs(row) / places
    ends = np.abs(scaled - np.rint(scaled)) <= 1e-12 * scaled
    ends[-1] = True
    last = places[ends.argmax(axis=0), 0]
    return np.minimum(last, 1), np.abs(row) / last
