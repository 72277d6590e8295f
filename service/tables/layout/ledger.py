"""Which rows sum up others. Arithmetic is the evidence, and a label supports it.

Where both agree, the row is a total. Where only one speaks, it stays, with a doubt. The one exception is a
closing row called just Total that is plainly unlike the rows above.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from service.tables.layout import arithmetic, labels
from service.tables.layout.arithmetic import SUM, Match, match, tally, towers
from vicore.names import quote
from vicore.numerics.arrays import Floats, Integers

_CLOSING_ROWS, _RUNS, _WINDOW = 16, 100, 4096
#: After this many labels on ordinary rows, the words are the table's own, and only the last rows are tried.
_PATIENCE = 200
#: Odds that need much support, little, and none.
_FAIR, _GOOD, _CERTAIN = 10, 100, 1000
_UNLABELLED = "sums up other rows, but has no label to say so. Set _totals=drop if it is a total"


@dataclass(frozen=True)
class Rows:
    figures: Floats
    labels: dict[int, str]
    fullness: Integers
    """Filled cells plus figures, so that a blank and a dash both lessen it."""

    def closing_start(self) -> int:
        """The first labelled row under which there are only others, and notes."""
        start = n_rows = len(self.figures)
        for row in reversed(range(max(0, n_rows - _CLOSING_ROWS), n_rows)):
            if row in self.labels:
                start = row
            elif self.fullness[row] > 1:
                break
        return start


@dataclass
class Ledger:
    """What the rows so far add up to, and what has been found among the latest."""

    runs: Floats
    """Tallies up to here: from the top, and from after each of the last labels and totals."""
    drops_unlabelled: bool
    n_rows: int = 0
    fullness: int = 0
    """Of the last ordinary row."""
    n_agreed: int = 0
    kept: Counter[str] = field(default_factory=Counter)
    """Labels that the arithmetic did not bear out."""
    found: dict[int, str] = field(default_factory=dict)
    """The totals, with their labels."""
    doubts: dict[int, str] = field(default_factory=dict)
    unexplained: str | None = None
    """The label of a closing total that is larger than the rows explain."""

    def after(self, rows: Rows, end: int, final: bool) -> "Ledger":
        """The ledger once the rows up to `end` are in it."""
        ledger = self._walk(rows, end, final, strict=self._is_wordy())
        return self._walk(rows, end, final, strict=True) if ledger.found and ledger._is_wordy() else ledger

    def close(self, rows: Rows, start: int) -> int:
        """Where the data ends, given that only labelled rows and notes follow `start`."""
        closing = [(row, label) for row, label in rows.labels.items() if row >= start]
        fullness, tops = self.fullness, {}
        for place, (row, _) in enumerate(closing):
            self._add(rows, start, row)
            tops[row], start = self.runs[0], row
            if self._are_summaries(rows, closing[place:]):
                return row
        for row, label in closing:
            if label in self.kept or [text for _, text in closing].count(label) > 1:
                continue
            bare, is_total = labels.is_bare(label), labels.statistic_of(label) == "sum"
            beyond = towers(rows.figures[row], tops[row]) or _is_half(rows.figures[row], tops[row])
            if bare and is_total and (beyond or rows.fullness[row] < fullness) and self.n_rows > 1:
                self.unexplained = label if beyond else None
                return row
            if bare or beyond:
                self.doubts[row] = _only_labelled(label)
        return len(rows.figures)

    def _is_wordy(self) -> bool:
        """Whether most labels are on ordinary rows, so that the rest may agree by chance."""
        return self.kept.total() > self.n_agreed

    def _walk(self, rows: Rows, end: int, final: bool, strict: bool) -> "Ledger":
        ledger, at = replace(self, kept=self.kept.copy(), found={}, doubts={}), 0
        if final and not self.n_rows and 0 not in rows.labels and end > 3:
            below = match(rows.figures[0], tally(rows.figures[1:end])[None], "sum")
            if below.addends > 2 and below.odds >= _CERTAIN and below.share >= 0.5:
                ledger._set_aside(0)
                at = 1
        stops = [row for row in rows.labels if row < end]
        for stop, following in zip(stops, [*stops[1:], end], strict=False):
            if ledger.kept.total() > _PATIENCE + ledger.n_agreed:
                break
            ledger._unlabelled(rows, at, stop, final)
            ledger._labelled(rows, stop, following, strict)
            at = stop + 1
        ledger._unlabelled(rows, at, end, final)
        return ledger

    def _add(self, rows: Rows, start: int, end: int) -> None:
        if start < end:
            self.runs = arithmetic.extended(self.runs, rows.figures[start:end])
            self.n_rows += end - start
            self.fullness = int(rows.fullness[end - 1]) or self.fullness

    def _begin_run(self) -> None:
        self.runs = np.concatenate([self.runs[:1], self.runs[1:][-_RUNS:], [tally(self.runs[:0, 0])]])

    def _set_aside(self, row: int) -> None:
        if self.drops_unlabelled:
            self.found[row] = ""
        else:
            self.doubts[row] = _UNLABELLED
        self._begin_run()

    def _unlabelled(self, rows: Rows, at: int, end: int, final: bool) -> None:
        while at < end:
            limit = min(end, at + _WINDOW)
            step = arithmetic.first_sum(rows.figures[at:limit], self.runs[-1])
            row = limit - 1 if step is None else at + step
            is_last = final and row == len(rows.figures) - 1
            self._add(rows, at, row)
            if (step is not None or is_last) and self._sums_up(rows, row, is_last):
                self._set_aside(row)
            else:
                self._add(rows, row, row + 1)
            at = row + 1

    def _sums_up(self, rows: Rows, row: int, is_last: bool) -> bool:
        """Whether arithmetic alone makes it a total. Small whole numbers add up by chance, as 1, 2, 3 do."""
        figures, sparse = rows.figures[row], rows.fullness[row] < self.fullness
        agreed = match(figures, self.runs, "sum")
        if agreed.addends < 2:
            means = (
                not agreed.addends and agreed.share == 1 and agreed.odds >= (_GOOD if sparse else _CERTAIN)
            )
            return is_last and (means or _is_half(figures, self.runs[0]))
        if sparse or (is_last and agreed.addends > 2 and towers(figures, self.runs[-1])):
            return agreed.odds >= _FAIR or (agreed.share == 1 and agreed.addends > 2 and agreed.n_figures > 1)
        return agreed.odds >= _CERTAIN * (1 if agreed.addends > 2 else 10) and (
            agreed.share >= 0.5 or is_last
        )

    def _labelled(self, rows: Rows, row: int, following: int, strict: bool) -> None:
        label, figures = rows.labels[row], rows.figures
        statistic = labels.statistic_of(label)
        # A total may also stand above its rows, or above all the rest.
        below = [tally(figures[row + 1 : following])]
        if not (self.n_rows or self.found):
            below.append(tally(np.delete(figures, list(rows.labels), axis=0)))
        agreed = match(figures[row], np.concatenate([self.runs, below]), statistic)
        if self._bears_out(agreed, statistic, strict, expected=row - 1 in self.found):
            self.found[row] = label
            self.n_agreed += 1
        else:
            on_top = not self.n_rows and list(rows.labels.values()).count(label) == 1
            unlike = labels.is_bare(label) and (on_top or rows.fullness[row] < self.fullness)
            if (
                statistic == "sum"
                and label not in self.kept
                and (unlike or towers(figures[row], self.runs[-1]))
            ):
                self.doubts[row] = _only_labelled(label)
            self.kept[label] += 1
            self._add(rows, row, row + 1)
        self._begin_run()

    def _bears_out(self, agreed: Match, statistic: str, strict: bool, expected: bool) -> bool:
        """Whether the arithmetic bears out a label. Less will do where a summary is `expected`."""
        whole = agreed.share == 1
        if strict:
            return whole and agreed.odds >= _CERTAIN
        if agreed.addends == 1:
            # The total of one row repeats it.
            return whole and (agreed.n_figures > 1 or self.n_agreed > 0)
        if agreed.addends:
            return (
                whole or agreed.odds >= _GOOD or (agreed.share >= 0.5 and (expected or agreed.odds >= _FAIR))
            )
        is_mean = statistic in ("sum", "mean") and agreed.odds >= _GOOD and agreed.share >= 0.5
        return is_mean or (whole and expected)

    def _are_summaries(self, rows: Rows, closing: list[tuple[int, str]]) -> bool:
        """One that is borne out, or two statistics that agree, vouch for a Median that cannot be checked."""
        sure, checked = [], set()
        for row, label in closing:
            statistic, is_level = labels.statistic_of(label), label in self.kept
            agreed = match(rows.figures[row], self.runs, statistic)
            expected = labels.is_bare(label) and statistic in ("sum", "mean")
            sure.append(self._bears_out(agreed, statistic, is_level, expected))
            if agreed.share == 1 and not is_level:
                checked.add(statistic)
        first = closing[0][1]
        is_statistic = (
            labels.is_bare(first) and labels.statistic_of(first) != "sum" and first not in self.kept
        )
        return sure[0] or (is_statistic and (any(sure) or len(checked) > 1))


def _only_labelled(label: str) -> str:
    return f"is called {quote(label)}, but does not sum up the other rows. Remove it if it is a summary"


def _is_half(row: Floats, run: Floats) -> bool:
    """Whether it is a grand total under subtotals, which count every row twice."""
    halved = run.copy()
    halved[SUM] /= 2
    agreed = match(row, halved[None], "sum")
    return agreed.addends > 4 and agreed.odds >= _GOOD and agreed.share >= 0.5
