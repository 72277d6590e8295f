"""Taking some of the largest group's levels out of a state, and putting them back with what they learnt.

Only those levels are read or written. Under a half-life the others fade as a whole, within the eliminated
sums, until they are next touched.
"""

from dataclasses import dataclass, replace

import numpy as np

from vicore.groups.elimination import effects_of, eliminated, gains, own_blocks, times, traces
from vicore.groups.quadratic import Quadratic
from vicore.groups.rows import Scatter
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import symmetric
from vicore.state.groups import AT, NOISE, PULL, ROWS, STRAIN, Groups
from vicore.state.levels import Levels, Run, padded


def _faded_marks(marks: Floats, fades: Floats) -> Floats:
    marks = marks.copy()
    marks[:, NOISE] *= fades**2
    marks[:, STRAIN:] *= fades[:, None]
    return marks


def up_to_date(groups: Groups, marks: Floats, sums: Floats) -> tuple[Floats, Floats, Floats | None]:
    """Some of the largest group's marks and sums as they stand now, and by how much each has faded."""
    sums = padded(sums, groups.major.size + groups.width)
    if not groups.clock:
        return marks, sums, None
    fades = 0.5 ** (groups.clock - marks[:, AT])
    return _faded_marks(marks, fades), sums * (fades[:, None] ** [1, 2])[..., None, None], fades


def faded(groups: Groups, halvings: float) -> Groups:
    fade = 0.5**halvings
    for place, each in groups.minors.items():
        run = each.levels.whole
        marks = _faded_marks(run.marks, np.full(len(run), fade))
        groups = groups.with_levels(place, Levels.of(replace(run, marks=marks)))
    return replace(
        groups,
        sums=groups.sums * fade ** np.array([1, 2])[:, None, None],
        eliminated=groups.eliminated * fade ** np.array([1, 2, 1])[:, None, None],
        totals=groups.totals * fade ** np.array([1, 2, 2, 2]),
        clock=groups.clock + halvings,
        strain=groups.strain * fade,
        worst=groups.worst * fade,
    )


def _strains(marks: Floats, own: Floats, spread: Floats) -> tuple[float, float]:
    """What these levels make of `Groups.strain` and `Groups.worst`."""
    gain, size = gains(own, spread), len(spread)
    passed_on = 1 - traces(times(gain, own)) / size
    return float(marks[:, STRAIN] @ passed_on), float((marks[:, STRAIN] * np.sqrt(traces(gain) / size)).max())


def _learnt(marks: Floats, own: Floats, moves: Floats, added: Floats | None) -> Floats:
    """`own` is the curvature of the levels' old rows, and `added` the new rows' marks."""
    marks, push = marks.copy(), times(own, moves[..., None])[..., 0]
    growth = np.einsum("li,li->l", moves, 2 * marks[:, PULL] + push)
    marks[:, STRAIN] = np.clip(marks[:, STRAIN] + growth, 0, 1e200)
    marks[:, PULL] += push
    if added is not None:
        marks[:, [ROWS, NOISE]] += added.T
    return marks


@dataclass(frozen=True, eq=False)
class Taken:
    """Levels in play, and the groups that they were taken from."""

    #: Its eliminated sums lack these levels.
    groups: Groups
    run: Run
    #: How many of them are new; None if they are all that there are.
    n_new: int | None

    @classmethod
    def some(cls, groups: Groups, ids: Floats, labels: Floats) -> "Taken":
        major = groups.major
        known, marks, stored = major.levels.find(ids, major.size + groups.width)
        marks, sums, fades = up_to_date(groups, marks, stored)
        rest = replace(groups, eliminated=groups.eliminated - eliminated(stored, major.spread, fades))
        return cls(rest, Run(ids, labels, marks, sums), int((~known).sum()))

    @classmethod
    def all(cls, groups: Groups) -> "Taken":
        run = groups.major.levels.whole
        marks, sums, _ = up_to_date(groups, run.marks, run.sums)
        rest = replace(groups, eliminated=0 * groups.eliminated, clock=0.0)
        return cls(rest, Run(run.ids, run.labels, marks, sums), None)

    @property
    def strips(self) -> Floats:
        return self.run.sums[:, 0]

    @property
    def dense(self) -> Floats:
        return np.asarray(self.groups.sums[0] - self.groups.eliminated[0])

    @property
    def effects(self) -> Floats:
        return effects_of(self.strips, gains(self.strips, self.groups.major.spread), self.groups.effects)

    def returned(self, quadratic: Quadratic, found: Scatter | None = None) -> Groups:
        """At the minimum of the quadratic, which may have other spreads, and new rows that `found` is of."""
        old, groups, point = self.groups, quadratic.groups, quadratic.point
        size, added = old.major.size, iter(found.marks if found else ())
        meats, meat = self.run.sums[:, 1], old.sums[1]
        if found is not None:
            meats, meat = meats + found.sums[1], symmetric(meat + found.sums[0])
        jacobian = symmetric(quadratic.dense + old.eliminated[0])

        own, sums = self.strips[..., :size], np.stack([quadratic.strips, meats], axis=1)
        marks = _learnt(self.run.marks, own, point.levels - self.effects, next(added, None))
        marks[:, AT] = groups.clock
        run, (strain, worst) = (
            replace(self.run, marks=marks, sums=sums),
            _strains(marks, sums[:, 0, :, :size], groups.major.spread),
        )
        if self.n_new is None:
            levels = Levels.of(run)
        else:
            levels = old.major.levels.with_run(run, self.n_new)
            strain += old.strain - _strains(self.run.marks, own, old.major.spread)[0]
            worst = max(worst, old.worst)
        groups = groups.with_levels(groups.largest, levels)

        for place, each in groups.minors.items():
            run, moves = each.levels.whole, (point.dense - old.effects)[each.places]
            marks = _learnt(run.marks, own_blocks(each, old.sums[0]), moves, next(added, None))
            worst = max(worst, _strains(marks, own_blocks(each, jacobian), each.spread)[1])
            groups = groups.with_levels(place, Levels.of(replace(run, marks=marks)))
        return replace(
            groups,
            sums=np.array([jacobian, meat]),
            eliminated=old.eliminated + eliminated(sums, groups.major.spread),
            totals=quadratic.scale.totals,
            strain=max(strain, 0.0),
            worst=worst,
        )


def with_largest(groups: Groups, place: int) -> Groups:
    """The same model, with this group eliminated and the one that was on dense places."""
    taken, rising = Taken.all(groups), groups.groupings[place]
    run, size, width = taken.run, groups.major.size, groups.width
    # All sums in one square, where the old largest group's levels follow the dense places.
    own = width + np.arange(len(run) * size).reshape(-1, size)
    square, sums = padded(groups.sums, width + own.size, 2), run.sums.swapaxes(0, 1)
    square[:, own[:, :, None], own[:, None, :]] = sums[..., :size]
    square[:, width:, :width] = sums[..., size:].reshape(2, -1, width)
    square[:, :width, width:] = square[:, width:, :width].swapaxes(1, 2)

    places = rising.places
    kept = np.setdiff1d(np.arange(width + own.size), places)
    blocks = square[:, places[:, :, None], places[:, None, :]]
    strips = np.concatenate([blocks, square[:, places[:, :, None], kept]], axis=-1).swapaxes(0, 1)
    runs = {at: each.levels.whole for at, each in groups.minors.items()}
    firsts = {at: each.places[:, 0] for at, each in groups.minors.items()} | {groups.largest: own[:, 0]}
    runs[groups.largest] = replace(run, sums=run.sums[..., :0].copy())
    runs[place], newer = replace(runs[place], sums=np.ascontiguousarray(strips)), groups
    for at, each in runs.items():
        marks = each.marks.copy()
        marks[:, AT] = 0 if at == place else np.searchsorted(kept, firsts[at])
        newer = newer.with_levels(at, Levels.of(replace(each, marks=marks)))
    return replace(
        newer,
        largest=place,
        places=np.searchsorted(kept, groups.places),
        effects=np.append(groups.effects, taken.effects)[kept],
        bias=padded(groups.bias, width + own.size)[kept],
        sums=np.ascontiguousarray(square[:, kept[:, None], kept]),
        eliminated=eliminated(runs[place].sums, rising.spread),
        clock=0.0,
        strain=_strains(runs[place].marks, blocks[0], rising.spread)[0],
    )
