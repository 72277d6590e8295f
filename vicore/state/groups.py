"""What a model keeps of its groups.

The rows are remembered as one quadratic in three kinds of unknown: the fixed coordinates' moves from an
origin, the effects of the smaller groups, and those of the largest. The first two are *dense*, and have a
place each in square sums whose place 0 stands for the working response. The largest group's levels meet
only themselves, so each keeps its own strip of those sums: a column for each of its own effects, and then
one for each dense place.
"""

from dataclasses import dataclass, replace

import numpy as np

from vicore.numerics.arrays import Floats, Integers
from vicore.state.levels import Levels, padded

#: The columns of a level's marks. In the largest group AT is the clock when it was last touched, and in
#: another its first dense place. NOISE is its scores' variance by the family. STRAIN is its curvature times
#: the squared move of its effects since its rows were linearised, and PULL is half of that's gradient.
ROWS, AT, NOISE, STRAIN, PULL = 0, 1, 2, 3, slice(4, None)


@dataclass(frozen=True, eq=False)
class Grouping:
    #: Its effects, and the block of each. Those of one block may be correlated.
    names: tuple[str, ...]
    blocks: tuple[int, ...]
    #: The slopes are multiplied by this before use, which keeps the sums accurate.
    whitening: Floats
    #: The covariance of the effects along those axes, over the scores' dispersion.
    spread: Floats
    levels: Levels

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def places(self) -> Integers:
        """A smaller group's dense places: a row for each level."""
        return self.levels.whole.marks[:, AT, None].astype(np.intp) + np.arange(self.size)


@dataclass(frozen=True, eq=False)
class Groups:
    groupings: tuple[Grouping, ...]
    largest: int
    #: For each of the design's columns: its dense place, and the coordinate that its move is counted from.
    places: Integers
    origin: Floats
    #: The dense unknowns.
    effects: Floats
    #: How far the fixed coordinates are likely to lean, by place.
    bias: Floats
    #: J and Γ on the dense places, before any level is eliminated.
    sums: Floats
    #: What eliminating the largest group takes from J and from Γ, and what its levels' own spread adds to Γ.
    eliminated: Floats
    #: Pearson's sum, the squared scores, the scores' variance by the family, and the squared weights.
    totals: Floats
    #: How many times the rows have been halved since the levels were last all brought up to date.
    clock: float = 0.0
    #: The share of the levels' strain that reaches the intercept; and the most that any one has had, as a
    #: multiple of its own error.
    strain: float = 0.0
    worst: float = 0.0
    #: The levels when the spreads were last chosen, and the variance of a typical one's effects then.
    n_tuned: int = 0
    blur: float = 0.0

    @property
    def width(self) -> int:
        return len(self.effects)

    @property
    def major(self) -> Grouping:
        return self.groupings[self.largest]

    @property
    def minors(self) -> dict[int, Grouping]:
        return {place: each for place, each in enumerate(self.groupings) if place != self.largest}

    @property
    def n_levels(self) -> int:
        return sum(each.levels.count for each in self.groupings)

    @property
    def n_bytes(self) -> int:
        """About what it takes to store."""
        size = self.major.size
        return self.major.levels.count * (48 + 16 * size * (size + self.width)) + 40 * self.width**2

    def with_levels(self, place: int, levels: Levels) -> "Groups":
        grouping = replace(self.groupings[place], levels=levels)
        return replace(self, groupings=(*self.groupings[:place], grouping, *self.groupings[place + 1 :]))

    def with_width(self, width: int) -> "Groups":
        sums, eliminated = padded(self.sums, width, 2), padded(self.eliminated, width, 2)
        effects, bias = padded(self.effects, width), padded(self.bias, width)
        return replace(self, effects=effects, bias=bias, sums=sums, eliminated=eliminated)

    def with_columns(self, old: list[int], n_columns: int) -> "Groups":
        """For a design that has grown, in which the old columns now lie at `old`. No place ever moves."""
        places, origin = np.zeros(n_columns, dtype=np.intp), np.zeros(n_columns)
        places[old], origin[old] = self.places, self.origin
        places[places == 0] = self.width + np.arange(n_columns - len(old))
        return replace(self.with_width(self.width + n_columns - len(old)), places=places, origin=origin)

    def with_prior(self, strengths: Floats, coords: Floats, spread: float) -> "Groups":
        """With this much more pull of each column to `coords`. Γ gets `spread` times as much."""
        if not strengths.any():
            return self
        sums, places, move = self.sums.copy(), self.places, coords - self.origin
        sums[:, places, places] += [strengths, strengths * spread]
        sums[0, 0, places] = sums[0, places, 0] = sums[0, 0, places] + strengths * move
        sums[0, 0, 0] += strengths @ move**2
        return replace(self, sums=sums)
