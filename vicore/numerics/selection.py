"""Exact quantiles of values that lie in parts, in bounded memory.

A pass counts the values by their leading bits. If that does not tell them apart, the next pass counts only
those in the bins where a wanted rank fell.
"""

from dataclasses import dataclass, replace

import numpy as np

from vicore.numerics.arrays import Floats

_MOST_BINS = 2**16
_SIGN = np.uint64(1 << 63)


def _keys(values: Floats) -> Floats:
    """Integers in the floats' order."""
    bits = (values + 0.0).view(np.uint64)
    return np.where(bits & _SIGN, ~bits, bits | _SIGN)


def _values(keys: Floats) -> Floats:
    return np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(np.float64)


@dataclass(frozen=True)
class Histogram:
    #: Keys without their last `shift` bits, rising.
    bins: Floats
    counts: Floats
    shift: int = 0

    @classmethod
    def of(cls, bins: Floats, counts: Floats, shift: int = 0) -> "Histogram":
        order = np.argsort(bins)
        bins, counts = bins[order], counts[order]
        changes = np.r_[~np.zeros(1, np.uint64), bins[1:] ^ bins[:-1]][: len(bins)]
        # The least shift that leaves few enough bins.
        more = (
            int(np.partition(changes, -_MOST_BINS)[-_MOST_BINS]).bit_length() if len(bins) > _MOST_BINS else 0
        )
        starts = np.flatnonzero(changes >> more)
        return cls(bins[starts] >> more, np.add.reduceat(counts, starts), shift + more)

    def __add__(self, other: "Histogram") -> "Histogram":
        shift = max(self.shift, other.shift)
        bins = np.r_[self.bins >> (shift - self.shift), other.bins >> (shift - other.shift)]
        return Histogram.of(bins, np.r_[self.counts, other.counts], shift)


@dataclass(frozen=True)
class Search:
    """For quantiles by R's default rule, which interpolates between two order statistics."""

    probabilities: tuple[float, ...]
    #: The bins that are still looked into; each rank among their values; and the upper ranks' shares.
    window: Histogram | None = None
    ranks: Floats | None = None
    shares: Floats | None = None
    found: tuple[float, ...] | None = None

    def count(self, values: Floats, copies: Floats) -> Histogram:
        keys = _keys(values)
        inside = slice(None) if self.window is None else np.isin(keys >> self.window.shift, self.window.bins)
        return Histogram.of(keys[inside], copies[inside])

    def after(self, counted: Histogram) -> "Search":
        """`counted` is the sum of `count` over all parts."""
        if not len(counted.bins):
            return replace(self, found=())
        ends, ranks, shares = counted.counts.cumsum(), self.ranks, self.shares
        if ranks is None or shares is None:
            places = 1 + max(ends[-1] - 1, 0) * np.array(self.probabilities)
            ranks, shares = np.r_[np.floor(places), np.ceil(places)] - 1, places % 1
        hits = np.minimum(np.searchsorted(ends, ranks, "right"), len(ends) - 1)
        if not counted.shift:
            low, high = _values(counted.bins[hits]).reshape(2, -1)
            quantiles = np.where(low == high, low, (1 - shares) * low + shares * high)
            return replace(self, found=tuple(quantiles.tolist()))
        kept, among = np.unique(hits, return_inverse=True)
        window = Histogram(counted.bins[kept], counted.counts[kept], counted.shift)
        return Search(self.probabilities, window, ranks - ends[hits] + window.counts.cumsum()[among], shares)
