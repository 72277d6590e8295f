"""A table of levels that a newer version shares with an older one, but for those that it touched.

It is a stack of sorted runs, of which the newest wins. A run is merged into the one below once it is half
as long, so a change costs the logarithm of the table on average, and so does a look-up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.numerics.arrays import Floats, Integers, Mask


def padded(array: Floats, width: int, n_axes: int = 1) -> Floats:
    """With zeros for the columns that came later, along its last axes."""
    if array.shape[-1] == width:
        return array
    wide = np.zeros((*array.shape[:-n_axes], *[width] * n_axes))
    wide[tuple(map(slice, array.shape))] = array
    return wide


@dataclass(frozen=True, eq=False)
class Run:
    ids: Floats
    labels: Floats
    #: For each level, a few numbers to which its group gives a meaning.
    marks: Floats
    #: For each level, its part of J and then of Γ; with no columns, where those are kept in the dense sums.
    sums: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def search(self, ids: Floats) -> tuple[Mask, Integers]:
        """Which are here, and where."""
        places = np.minimum(np.searchsorted(self.ids, ids), len(self) - 1)
        return self.ids[places] == ids, places


def _merged(runs: Sequence[Run]) -> Run:
    if len(runs) == 1:
        return runs[0]
    newest_first, width = runs[::-1], max(run.sums.shape[-1] for run in runs)
    ids, kept = np.unique(np.concatenate([run.ids for run in newest_first]), return_index=True)
    labels, marks = (
        np.concatenate([getattr(run, name) for run in newest_first]) for name in ("labels", "marks")
    )
    sums = np.concatenate([padded(run.sums, width) for run in newest_first])
    return Run(ids, labels[kept], marks[kept], sums[kept])


@dataclass(frozen=True, eq=False)
class Levels:
    runs: tuple[Run, ...]
    count: int

    @classmethod
    def of(cls, run: Run) -> "Levels":
        return cls((run,), len(run))

    @cached_property
    def whole(self) -> Run:
        return _merged(self.runs)

    def find(self, ids: Floats, width: int) -> tuple[Mask, Floats, Floats]:
        """Which are known, with their marks and their sums; zeros for the others."""
        found, marks = np.zeros(len(ids), dtype=bool), np.zeros((len(ids), self.runs[0].marks.shape[1]))
        sums = np.zeros((len(ids), *self.runs[0].sums.shape[1:-1], width))
        for run in reversed(self.runs):
            here, places = run.search(ids)
            if len(hits := np.flatnonzero(here & ~found)):
                found[hits], marks[hits] = True, run.marks[places[hits]]
                sums[hits, ..., : run.sums.shape[-1]] = run.sums[places[hits]]
                if found.all():
                    break
        return found, marks, sums

    def knows(self, ids: Floats) -> Mask:
        return np.asarray(np.logical_or.reduce([run.search(ids)[0] for run in self.runs]))

    def with_run(self, run: Run, n_new: int) -> "Levels":
        runs = [*self.runs, run]
        while len(runs) > 1 and 2 * len(runs[-1]) >= len(runs[-2]):
            runs[-2:] = [_merged(runs[-2:])]
        return Levels(tuple(runs), self.count + n_new)
