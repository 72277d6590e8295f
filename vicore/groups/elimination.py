"""Taking levels out of the quadratic.

A level with the strip [d | Y] and the spread Θ has the gain K = (d + Θ⁻¹)⁻¹ = (I + Θd)⁻¹Θ, which needs no
inverse of Θ and so allows a spread of zero. Its effects are K·Y·(e₀ − dense), and eliminating it takes Y'KY
from the dense sums. The smaller groups are then eliminated in the same way, as one level with many effects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.numerics.arrays import Floats, Integers
from vicore.numerics.linalg import symmetric
from vicore.state.groups import Grouping, Groups


def times(left: Floats, right: Floats) -> Floats:
    """Level by level. NumPy is slow at millions of products of 1 × 1 matrices."""
    return left * right if left.shape[-1] == 1 else left @ right


def summed(left: Floats, right: Floats) -> Floats:
    """Σ left'·right over the levels."""
    return np.asarray(left.reshape(-1, left.shape[-1]).T @ right.reshape(-1, right.shape[-1]))


def gains(strips: Floats, spread: Floats) -> Floats:
    size = len(spread)
    own = strips[..., :size]
    if size == 1:
        return np.asarray(spread / (1 + spread * own))
    return np.linalg.solve(np.eye(size) + spread @ own, np.broadcast_to(spread, own.shape))


def own_blocks(grouping: Grouping, square: Floats) -> Floats:
    """For each level of a smaller group, its effects' block of a dense matrix."""
    places = grouping.places
    return np.asarray(square[places[:, :, None], places[:, None, :]])


def traces(blocks: Floats) -> Floats:
    return np.asarray(np.einsum("lii->l", blocks))


def excess_noise(own: Floats, noise: Floats) -> Floats:
    """By how much each level's scores vary more than its curvature `own` says, where `noise` is their trace.

    A spread takes the two to be in one proportion throughout. They are not under most links, and least of
    all on a flat part, where the curvature is zero.
    """
    lacking = np.maximum(1e-9 * (noise + 1e-200) - traces(own), 0)
    shape = own + lacking[:, None, None] * np.eye(own.shape[-1])
    return np.asarray(shape * (noise / traces(shape))[:, None, None] - own)


def residual(dense: Floats) -> Floats:
    """e₀ − dense: what the dense unknowns leave of the working response."""
    left = -dense
    left[0] = 1
    return left


def effects_of(strips: Floats, gain: Floats, dense: Floats) -> Floats:
    size = gain.shape[-1]
    return times(gain, (strips[..., size:] @ residual(dense))[..., None])[..., 0]


def eliminated(sums: Floats, spread: Floats, fades: Floats | None = None) -> Floats:
    """As `Groups.eliminated`, for levels with these strips of J and Γ, each faded as a whole."""
    size = len(spread)
    strips, meats = sums[:, 0], sums[:, 1]
    shares = times(gains(strips, spread), strips[..., size:])
    once = shares if fades is None else shares * fades[:, None, None]
    twice = shares if fades is None else once * fades[:, None, None]
    taken = symmetric(summed(once, strips[..., size:]))
    meat = summed(twice, 2 * meats[..., size:] - times(meats[..., :size], shares))
    return np.array(
        [taken, symmetric(meat), taken - symmetric(summed(once, times(strips[..., :size], shares)))]
    )


@dataclass(frozen=True, eq=False)
class Reduction:
    """The dense sums, once the largest group is gone, with the smaller groups eliminated too."""

    groups: Groups
    sums: Floats

    @cached_property
    def minor(self) -> Integers:
        return np.concatenate(
            [np.empty(0, np.intp), *(g.places.ravel() for g in self.groups.minors.values())]
        )

    @cached_property
    def kept(self) -> Integers:
        return np.append(0, self.groups.places)

    @cached_property
    def spread(self) -> Floats:
        spread, start = np.zeros((len(self.minor),) * 2), 0
        for each in self.groups.minors.values():
            own = start + np.arange(each.levels.count * each.size).reshape(-1, each.size)
            spread[own[:, :, None], own[:, None, :]] = each.spread
            start += own.size
        return spread

    def strip(self, square: Floats) -> Floats:
        return np.asarray(square[np.ix_(self.minor, np.concatenate([self.minor, self.kept]))])

    @cached_property
    def gain(self) -> Floats:
        return symmetric(gains(self.strip(self.sums), self.spread)) if len(self.minor) else self.spread

    @cached_property
    def shares(self) -> Floats:
        """How the smaller groups' effects follow the response and the fixed coordinates."""
        return np.asarray(self.gain @ self.sums[np.ix_(self.minor, self.kept)])

    @cached_property
    def fixed(self) -> Floats:
        """The sums on the response and the design's columns alone."""
        own = self.sums[np.ix_(self.kept, self.kept)]
        return symmetric(own - self.sums[np.ix_(self.kept, self.minor)] @ self.shares)

    def dense(self, coords: Floats) -> Floats:
        """All dense unknowns, given the fixed coordinates."""
        dense, move = np.zeros(len(self.sums)), coords - self.groups.origin
        dense[self.groups.places], dense[self.minor] = move, self.shares @ np.append(1, -move)
        return dense

    def meat(self, meat: Floats, dispersion: float) -> Floats:
        """The variance of the fixed columns' scores, from the dense ones' and the smaller groups' spread."""
        follows = np.zeros((len(meat), len(self.kept)))
        follows[self.kept], follows[self.minor] = np.eye(len(self.kept)), -self.shares
        own = (
            self.sums[np.ix_(self.minor, self.kept)] - self.sums[np.ix_(self.minor, self.minor)] @ self.shares
        )
        return symmetric(follows.T @ meat @ follows + dispersion * self.shares.T @ own)[1:, 1:]
