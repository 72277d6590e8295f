"""Rows that sum up other rows, which must not be fitted. Arithmetic is the evidence, and a label supports it.

Where both agree, the row is left out. Where only one speaks, it stays, with a notice. The one exception is a
closing row called just Total that is plainly unlike the rows above.
"""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables import numerals
from service.tables.columns import tidy
from service.tables.context import Context
from service.tables.layout import arithmetic, labels
from service.tables.layout.arithmetic import COUNT, MINUS_LOW, SUM, Figures, Match, match, tally
from vicore.columns import arrow
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats, Integers

#: A table of up to this many cells is judged whole. In a larger one, only a few columns are added up.
_CELLS, _FEW_COLUMNS = 300_000, 3
_FIRST_COLUMNS, _LAST_COLUMNS = 48, 16
_CLOSING_ROWS, _RUNS, _WINDOW = 16, 100, 4096
#: After this many labels on ordinary rows, the words are the table's own, and only the last rows are tried.
_PATIENCE = 200
#: Odds that need little support, and odds that need none.
_GOOD, _CERTAIN = 100, 1000


@dataclass(frozen=True)
class _Rows:
    figures: Floats
    labels: dict[int, str]
    n_filled: Integers
    fullness: Integers
    """Filled cells plus figures, so that a blank and a dash both lessen it."""


@dataclass
class _Ledger:
    """What the rows so far add up to, and what has been found among them."""

    runs: Floats
    """Tallies up to here: from the top, and from after each of the last labels and totals."""
    n_rows: int = 0
    fullness: int = 0
    """Of the last ordinary row."""
    n_agreed: int = 0
    kept: list[str] = field(default_factory=list)
    """Labels that the arithmetic did not bear out."""
    found: dict[int, str] = field(default_factory=dict)
    """The totals in the table at hand, with their labels."""
    doubts: dict[int, str] = field(default_factory=dict)

    def add(self, rows: _Rows, start: int, end: int) -> None:
        if start < end:
            self.runs = arithmetic.extended(self.runs, rows.figures[start:end])
            self.n_rows += end - start
            self.fullness = int(rows.fullness[start:end][-1]) or self.fullness

    def begin_run(self) -> None:
        recent = self.runs[1:][-_RUNS:]
        self.runs = np.concatenate([self.runs[:1], recent, [tally(self.runs[:0, 0])]])


class Totals:
    """Takes a table in parts. An `eager` one holds back only rows that may close it."""

    def __init__(self, context: Context, eager: bool = False) -> None:
        self._context, self._eager = context, eager
        self._figures = Figures(context.options.decimal)
        self._held: pa.Table | None = None
        self._names: list[str] = []
        self._ledger: _Ledger | None = None
        self._skipped: list[str] = []
        self._n_skipped = self._n_passed = 0
        self._warned = False

    def sifted(self, tables: Iterable[pa.Table]) -> Generator[pa.Table, None, None]:
        for table in tables:
            yield from self.sift(table)
        yield from self.finish()

    def sift(self, table: pa.Table) -> Iterator[pa.Table]:
        context = self._context
        # A program that sends typed rows counts on an answer for each.
        as_sent = context.options.totals == "keep" or (
            context.recipient.predicts and context.origin in ("typed", "query")
        )
        if as_sent or not (table.num_rows and table.num_columns):
            yield table
            return
        if self._held is not None and self._held.schema != table.schema:
            yield from self._judge(self._held, final=False, hold=False)
        self._held = table if self._held is None else pa.concat_tables([self._held, table])
        if self._eager or self._held.num_rows * self._held.num_columns > _CELLS:
            yield from self._judge(self._held, final=False, hold=True)

    def finish(self) -> Iterator[pa.Table]:
        if self._held is not None:
            yield from self._judge(self._held, final=True, hold=False)
        if n := self._n_skipped:
            which = "1 row was" if n == 1 else f"{n:,} rows were"
            named = f": {listing(self._skipped, 5)}" if self._skipped else ""
            message = f"{which} left out for summing up others{named}. Set _totals=keep to read every row."
            self._context.note("totals_skipped", message)

    def _judge(self, table: pa.Table, final: bool, hold: bool) -> Iterator[pa.Table]:
        self._held = None
        if final and not self._ledger and table.num_rows < 2:
            yield table
            return
        ledger, rows = self._look(table)
        end = table.num_rows
        closing = _closing_start(rows) if final or hold else end
        after = self._walk(rows, closing, ledger, final, strict=len(ledger.kept) > ledger.n_agreed)
        if after.found and len(after.kept) > after.n_agreed:
            # Most of these labels are on ordinary rows, so the rest may agree by chance.
            after = self._walk(rows, closing, ledger, final, strict=True)
        if final:
            end = self._close(rows, closing, after)
        elif closing < end:
            self._held, end = table.slice(closing), closing
        self._ledger = after
        yield self._without(table.slice(0, end), after)

    def _look(self, table: pa.Table) -> tuple[_Ledger, _Rows]:
        names, n_rows = table.column_names, table.num_rows
        places = sorted({*range(len(names))[:_FIRST_COLUMNS], *range(len(names))[-_LAST_COLUMNS:]})
        columns = {names[at]: _plain(table.column(at)) for at in places}
        usual = "," if self._context.origin == "semicolons" else "."
        if self._ledger is None:
            self._names = list(columns)
            self._ledger = _Ledger(tally(np.empty((0, len(columns))))[None])
        ledger = self._ledger

        def figures(n: int) -> Floats:
            return self._figures.of([columns.get(k, pa.nulls(n))[:n] for k in self._names], n, usual)

        if (ledger.n_rows + n_rows) * len(self._names) > _CELLS and len(self._names) > _FEW_COLUMNS:
            top = arithmetic.extended(ledger.runs, figures(min(n_rows, 100)))[0]
            # Amounts, which are never negative, are what people add up.
            best = np.lexsort([top[MINUS_LOW] > 0, top[COUNT] == 0])[:_FEW_COLUMNS]
            self._names, ledger.runs = [self._names[at] for at in best], ledger.runs[:, :, best]
        found = figures(n_rows)
        n_filled = np.sum([arrow.present(column) for column in columns.values()], axis=0)
        return ledger, _Rows(
            found, self._labels(columns, n_rows), n_filled, n_filled + (found == found).sum(1)
        )

    def _labels(self, columns: dict[str, pa.Array], n_rows: int) -> dict[int, str]:
        """The first label in each row that has one, unless the model knows it as a level."""
        worded = [(name, column) for name, column in columns.items() if _has_words(column)]
        if not worded:
            return {}
        cells = pa.concat_arrays([column for _, column in worded])
        places = np.flatnonzero(
            numerals.matches(pc.utf8_lower(cells), labels.LABEL) & (arrow.lengths(cells) <= labels.LONGEST)
        )
        is_level, found = cache(self._context.is_level), dict[int, str]()
        for place, text in zip(
            places.tolist(), cells.take(arrow.from_numpy(places)).to_pylist(), strict=True
        ):
            column, row = divmod(place, n_rows)
            if row not in found and not is_level(worded[column][0], label := tidy(text)):
                found[row] = label
        return dict(sorted(found.items()))

    def _walk(self, rows: _Rows, end: int, before: _Ledger, final: bool, strict: bool) -> _Ledger:
        """The ledger after the rows up to `end`."""
        ledger, at = replace(before, kept=list(before.kept), found={}, doubts={}), 0
        stops = [*(row for row in rows.labels if row < end), end]
        if final and not ledger.n_rows and 0 not in rows.labels and end > 3:
            below = match(rows.figures[0], tally(rows.figures[1:end])[None], "sum")
            at += below.addends > 2 and below.odds >= _CERTAIN and self._unlabelled(0, ledger)
        for stop, following in zip(stops, [*stops[1:], end], strict=True):
            if len(ledger.kept) > _PATIENCE + ledger.n_agreed and stop < end:
                continue
            while at < stop:
                limit = min(stop, at + _WINDOW)
                step = arithmetic.first_sum(rows.figures[at:limit], ledger.runs[-1])
                row = limit - 1 if step is None else at + step
                is_last = row == len(rows.figures) - 1 and (final or self._eager)
                ledger.add(rows, at, row)
                suspect = step is not None or is_last
                if not (
                    suspect
                    and _sums_up(rows, row, ledger, is_last and final)
                    and self._unlabelled(row, ledger)
                ):
                    ledger.add(rows, row, row + 1)
                at = row + 1
            if stop < end:
                self._labelled(rows, stop, following, ledger, strict)
                at = stop + 1
        return ledger

    def _unlabelled(self, row: int, ledger: _Ledger) -> bool:
        if self._context.options.totals == "drop":
            ledger.found[row] = ""
        else:
            ledger.doubts[row] = (
                "sums up other rows, but has no label to say so. Set _totals=drop if it is a total"
            )
        ledger.begin_run()
        return True

    def _labelled(self, rows: _Rows, row: int, following: int, ledger: _Ledger, strict: bool) -> None:
        label, figures = rows.labels[row], rows.figures
        statistic = labels.statistic_of(label)
        # A total may also stand above its rows, or above all the rest.
        below = [tally(figures[row + 1 : following])]
        if ledger.n_rows == 0:
            below.append(tally(np.delete(figures, list(rows.labels), axis=0)))
        agreed = match(figures[row], np.concatenate([ledger.runs, below]), statistic)
        if _is_borne_out(agreed, statistic, ledger, strict, beside_total=row - 1 in ledger.found):
            ledger.found[row] = label
            ledger.n_agreed += 1
        else:
            odd = rows.fullness[row] < ledger.fullness or arithmetic.towers(figures[row], ledger.runs[-1])
            on_top = not ledger.n_rows and list(rows.labels.values()).count(label) == 1
            if statistic == "sum" and (odd or on_top) and labels.is_bare(label) and label not in ledger.kept:
                ledger.doubts[row] = _only_labelled(label)
            ledger.kept.append(label)
            ledger.add(rows, row, row + 1)
        ledger.begin_run()

    def _close(self, rows: _Rows, start: int, ledger: _Ledger) -> int:
        """Where the data ends, given the labelled rows and notes that come last."""
        end, runs = len(rows.figures), {}
        closing = [(row, label) for row, label in rows.labels.items() if row >= start]
        fullness, at = ledger.fullness, start
        for place, (row, label) in enumerate(closing):
            ledger.add(rows, at, row)
            runs[row], at = ledger.runs, row
            later = [(labels.statistic_of(text), rows.figures[r], text) for r, text in closing[place:]]
            agreed = [(match(figures, ledger.runs, stat), stat, text) for stat, figures, text in later]
            sure = [
                _is_borne_out(
                    m, stat, ledger, text in ledger.kept, labels.is_bare(text) and stat in ("sum", "mean")
                )
                for m, stat, text in agreed
            ]
            checked = {stat for m, stat, text in agreed if m.share == 1 and text not in ledger.kept}
            confirmed = any(sure) or len(checked) > 1
            if confirmed and (sure[0] or (labels.is_bare(label) and agreed[0][1] != "sum")):
                return self._cut(rows, row, ledger)
        for row, label in closing:
            if label in ledger.kept or [text for _, text in closing].count(label) > 1:
                continue
            bare, top = labels.is_bare(label), runs[row][0]
            beyond = arithmetic.towers(rows.figures[row], top) or _is_half(rows.figures[row], top)
            unlike = beyond or rows.fullness[row] < fullness
            if bare and unlike and labels.statistic_of(label) == "sum" and ledger.n_rows > 1:
                if beyond:
                    message = (
                        f"The row {quote(label)} is not the sum of the rows above. "
                        "Remove any subtotals that are among them."
                    )
                    self._context.note("possible_totals", message)
                return self._cut(rows, row, ledger)
            if bare or beyond:
                ledger.doubts[row] = _only_labelled(label)
        return end

    def _cut(self, rows: _Rows, row: int, ledger: _Ledger) -> int:
        self._record([label for at, label in rows.labels.items() if at >= row])
        while row and not rows.n_filled[row - 1]:
            row -= 1
        return row

    def _record(self, found: list[str]) -> None:
        self._n_skipped += len(found)
        self._skipped = list(dict.fromkeys(filter(None, self._skipped + found)))[:5]

    def _without(self, table: pa.Table, ledger: _Ledger) -> pa.Table:
        in_step, is_data = self._context.recipient.predicts, np.ones(table.num_rows, bool)
        found = {row: label for row, label in ledger.found.items() if row < table.num_rows}
        is_data[list(found)] = False
        self._record(list(found.values()))
        if ledger.doubts and not self._warned:
            row, self._warned = min(ledger.doubts), True
            number = self._n_passed + 1 + (row if in_step else int(is_data[:row].sum()))
            self._context.note(
                "possible_totals", f"Row {number:,} was read as data. It {ledger.doubts[row]}."
            )
        if found:
            places = arrow.from_numpy(np.arange(table.num_rows), is_data)
            table = table.take(places if in_step else places.drop_null())
        self._n_passed += table.num_rows
        return table


def _only_labelled(label: str) -> str:
    return f"is called {quote(label)}, but does not sum up the other rows. Remove it if it is a summary"


def _plain(column: pa.ChunkedArray) -> pa.Array:
    cells = arrow.whole(column)
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _has_words(column: pa.Array) -> bool:
    if column.type != pa.string():
        return False
    data = arrow.string_parts(column)[1]
    # The letters of 1e5, NA and NaN spell no label.
    return bool(data.max(initial=0) > ord("9") and data[data > ord("9")].tobytes().strip(b"eEnNaA"))


def _closing_start(rows: _Rows) -> int:
    """The first labelled row under which there are only others, and notes."""
    start = n_rows = len(rows.figures)
    for row in reversed(range(max(0, n_rows - _CLOSING_ROWS), n_rows)):
        if row in rows.labels:
            start = row
        elif rows.fullness[row] > 1:
            break
    return start


def _is_borne_out(agreed: Match, statistic: str, ledger: _Ledger, strict: bool, beside_total: bool) -> bool:
    """Whether the arithmetic bears out a label."""
    whole = agreed.share == 1
    if strict:
        return whole and agreed.odds >= _CERTAIN
    if agreed.addends == 1:
        # The total of one row repeats it.
        return whole and (agreed.n_figures > 1 or ledger.n_agreed > 0)
    if agreed.addends:
        return agreed.odds >= _GOOD or agreed.share >= 0.5
    is_mean = statistic in ("sum", "mean") and agreed.odds >= _GOOD and agreed.share >= 0.5
    return is_mean or (whole and beside_total)


def _sums_up(rows: _Rows, row: int, ledger: _Ledger, is_last: bool) -> bool:
    """Whether arithmetic alone makes a row a total. Small whole numbers add up by chance, as 1, 2, 3 do."""
    agreed = match(rows.figures[row], ledger.runs, "sum")
    sparse = rows.fullness[row] < ledger.fullness
    if agreed.addends < 2:
        are_means = (
            not agreed.addends and agreed.share == 1 and agreed.odds >= (_GOOD if sparse else _CERTAIN)
        )
        return is_last and (are_means or _is_half(rows.figures[row], ledger.runs[0]))
    stands_out = sparse or arithmetic.towers(rows.figures[row], ledger.runs[-1])
    if sparse or (is_last and agreed.addends > 2 and stands_out):
        return agreed.odds >= 10
    return agreed.odds >= _CERTAIN * (1 if agreed.addends > 2 else 10) and (agreed.share >= 0.5 or is_last)


def _is_half(row: Floats, run: Floats) -> bool:
    """Whether it is a grand total under subtotals, which count every row twice."""
    halved = run.copy()
    halved[SUM] /= 2
    agreed = match(row, halved[None], "sum")
    return agreed.addends > 4 and agreed.odds >= _GOOD and agreed.share >= 0.5
