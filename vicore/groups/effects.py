"""What the groups add to rows: their effects, and the uncertainty of those together with the fixed ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.design.members import Members
from vicore.groups.elimination import effects_of, excess_noise, gains, own_blocks, times
from vicore.groups.ledger import up_to_date
from vicore.groups.projection import quadratic_of
from vicore.groups.quadratic import Quadratic
from vicore.numerics.arrays import Floats, Integers, Mask
from vicore.state.fitted import Fitted
from vicore.state.groups import AT, NOISE, ROWS, Groups
from vicore.sums.blocks import Block

_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Share:
    """One group's part in some rows. All but the codes and the slopes are by level."""

    codes: Integers
    slopes: Floats
    known: Mask
    n_rows: Floats
    effects: Floats
    #: The effects' variance with the dense unknowns held, over the dispersion.
    variance: Floats
    #: For the largest group, how its effects follow the dense unknowns; for another, its places.
    follows: Floats | None = None
    places: Integers | None = None

    @property
    def linear(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", self.slopes, self.effects[self.codes]))

    def own_variance(self, rows: slice) -> Floats:
        slopes = self.slopes[rows]
        return np.asarray(np.einsum("ia,iab,ib->i", slopes, self.variance[self.codes[rows]], slopes))


@dataclass(frozen=True, eq=False)
class GroupEffects:
    fitted: Fitted
    groups: Groups

    @cached_property
    def _quadratic(self) -> Quadratic:
        return quadratic_of(self.fitted, self.groups)

    @cached_property
    def dispersion(self) -> float:
        return self._quadratic.dispersion_at(self.fitted.coords)

    @cached_property
    def _unmapping(self) -> Floats:
        return np.linalg.inv(self.fitted.setup.axes.transform)

    def following(self, coords: Floats) -> "GroupEffects":
        """The effects as they would be, were the fixed coordinates held here."""
        return replace(self, groups=replace(self.groups, effects=self._quadratic.reduction.dense(coords)))

    def covariance(self, place: int) -> Floats:
        """Of a group's effects, in the units of its slopes."""
        grouping = self.groups.groupings[place]
        return np.asarray(self.dispersion * grouping.whitening @ grouping.spread @ grouping.whitening.T)

    def _excess(self, marks: Floats, own: Floats, gain: Floats) -> Floats:
        excess = excess_noise(own, marks[:, NOISE] / self._quadratic.scale.ratio)
        return times(times(gain, excess), gain)

    def sample(self, place: int) -> tuple[Floats, Floats]:
        """For a fair sample of a group's levels: their curvatures, and their noise in the same units."""
        groups, grouping = self.groups, self.groups.groupings[place]
        if place == groups.largest:
            # The ids are hashes, so the first are as good as any.
            ids = grouping.levels.runs[0].ids[:_SAMPLE]
            marks, sums, _ = up_to_date(groups, *grouping.levels.find(ids, grouping.size + groups.width)[1:])
            own = sums[:, 0, :, : grouping.size]
        else:
            marks, own = grouping.levels.whole.marks, own_blocks(grouping, groups.sums[0])
        return own, marks[:, NOISE] / self._quadratic.scale.ratio

    def share(self, place: int, members: Members) -> Share:
        groups, grouping, is_largest = self.groups, self.groups.groupings[place], place == self.groups.largest
        size, slopes = grouping.size, members.slopes @ grouping.whitening
        known, marks, sums = grouping.levels.find(members.ids, (size + groups.width) * is_largest)
        rows = members.codes, slopes, known, marks[:, ROWS]
        if is_largest:
            marks, sums, _ = up_to_date(groups, marks, sums)
            strips, gain = sums[:, 0], gains(sums[:, 0], grouping.spread)
            variance = gain + self._excess(marks, strips[..., :size], gain)
            effects, follows = effects_of(strips, gain, groups.effects), times(gain, strips[..., size:])
            return Share(*rows, effects, variance, follows=follows)
        # Place 0 is the response's, which no row follows.
        places = (marks[:, AT, None].astype(np.intp) + np.arange(size)) * known[:, None]
        own = groups.sums[0][places[:, :, None], places[:, None, :]]
        excess = self._excess(marks, own, gains(own, grouping.spread))
        variance = np.where(known[:, None, None], excess, grouping.spread)
        return Share(*rows, groups.effects[places], variance, places=places)

    def shares(self, members: Sequence[Members]) -> list[Share]:
        return [self.share(place, each) for place, each in enumerate(members)]

    def in_working_axes(self, shares: Sequence[Share], rows: slice) -> tuple[Floats, Floats]:
        """What to add to the design's rows, as the effects follow the estimate; and their own variance."""
        reduction, n_rows = self._quadratic.reduction, len(shares[0].codes[rows])
        dense, variance = np.zeros((n_rows, self.groups.width)), np.zeros(n_rows)
        for share in shares:
            codes, slopes = share.codes[rows], share.slopes[rows]
            variance += share.own_variance(rows)
            if share.follows is not None:
                dense -= np.einsum("ia,iap->ip", slopes, share.follows[codes])
            elif share.places is not None:
                dense[np.arange(n_rows)[:, None], share.places[codes]] += slopes
        minor = dense[:, reduction.minor]
        variance += np.einsum("ij,ij->i", minor @ reduction.gain, minor)
        fixed = dense[:, self.groups.places] - minor @ reduction.shares[:, 1:]
        return fixed, self.dispersion * np.maximum(variance, 0)

    def uncertainty(self, shares: Sequence[Share], rows: slice) -> tuple[Floats, Floats]:
        """The same for the columns as given."""
        fixed, variance = self.in_working_axes(shares, rows)
        return fixed @ self._unmapping, variance


def offset_by(shares: Sequence[Share], block: Block) -> Block:
    """As a block of a model without groups."""
    offset = sum((share.linear for share in shares), np.zeros(len(block)))
    return replace(block, offset=offset if block.offset is None else offset + block.offset, groups=())


def with_effects(fitted: Fitted, block: Block) -> Block:
    """With the groups' effects, if the model has any, in its offset."""
    if fitted.groups is None:
        return block
    return offset_by(GroupEffects(fitted, fitted.groups).shares(block.groups), block)
