"""The groups' part in a table's predictions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.groups.effects import GroupEffects, Share
from vicore.numerics.arrays import Floats, Mask
from vicore.response.links.base import Link
from vicore.sums.blocks import DENSE_ROWS

#: An even grid, since Gauss's rule converges slowly over a kink. An exponential's mass lies far to the right.
_NODES = np.linspace(-12, 12, 481)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


@dataclass(frozen=True, eq=False)
class GroupParts:
    effects: GroupEffects
    shares: list[Share]

    @property
    def linear(self) -> Floats:
        return np.asarray(np.sum([share.linear for share in self.shares], axis=0))

    @property
    def contributions(self) -> dict[str, Floats]:
        groups = self.effects.fitted.setup.design.plan.groups
        return {
            f"group({group.name})": share.linear for group, share in zip(groups, self.shares, strict=True)
        }

    @cached_property
    def _unseen(self) -> list[Mask]:
        return [~share.known[share.codes] for share in self.shares]

    @property
    def unseen(self) -> Mask:
        return np.asarray(np.any(self._unseen, axis=0))

    @property
    def undetermined(self) -> Mask:
        """Rows in a new level of a group that has only one other, and so no spread to go by."""
        pairs = zip(self._unseen, self.effects.groups.groupings, strict=True)
        return np.asarray(np.any([unseen & (each.levels.count < 2) for unseen, each in pairs], axis=0))

    def averaged(self, link: Link, eta: Floats, mean: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """The link's mean and slope at `eta`, averaged over the spreads of each row's unseen levels."""
        pairs = zip(self._unseen, self.shares, strict=True)
        variance = np.sum([unseen * share.own_variance(slice(None)) for unseen, share in pairs], axis=0)
        spread, mean, slope = np.sqrt(self.effects.dispersion * variance), mean.copy(), slope.copy()
        wanted = np.flatnonzero(spread > 0)
        for start in range(0, len(wanted), DENSE_ROWS):
            rows = wanted[start : start + DENSE_ROWS]
            grid = (eta[rows, None] + spread[rows, None] * _NODES).ravel()
            mean[rows], slope[rows] = (each.reshape(len(rows), -1) @ _WEIGHTS for each in link.evaluate(grid))
        return mean, slope
