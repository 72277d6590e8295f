"""Dealing observations out to folds, by hashes of their rows' places, so that partitioning changes nothing.

A row may stand for many observations: its copies, or its successes and failures. They are dealt one by one,
as if each had a row. Holding out the whole row would ask the model about a cell that it has never seen.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vicore.numerics.arrays import Floats
from vicore.numerics.hashing import scramble, uniform
from vicore.sums.blocks import Block

FOLDS = 5
#: More observations than this are shared out by the multinomial's normal approximation.
_ONE_BY_ONE = 25


@dataclass(frozen=True)
class Folds:
    seed: int
    #: Whether the exposure is a number of trials.
    trials: bool

    def _homes(self, block: Block) -> Floats:
        """Whole clusters go to one fold. Otherwise each run of five rows is dealt in a random rotation."""
        if block.cluster is not None:
            return np.asarray(np.floor(FOLDS * uniform(scramble(block.cluster), self.seed)))
        places = block.places()
        turns = (FOLDS * uniform(places // FOLDS, self.seed)).astype(np.intp)
        return np.asarray((places + turns) % FOLDS)

    def _dealt(self, counts: Floats, homes: Floats, keys: Floats, fold: int) -> Floats:
        """How many of each row's observations fall in the fold. The first, and any fraction, stay at home."""
        others = np.maximum(np.floor(counts) - 1, 0)
        dealt, few = (counts - others) * (homes == fold), others <= _ONE_BY_ONE
        for turn in range(int(others[few].max(initial=0))):
            rows = np.flatnonzero(few & (others > turn))
            dealt[rows] += np.floor(FOLDS * uniform(keys[rows] + np.uint64(turn), self.seed)) == fold
        if not few.all():
            turns = keys[~few, None] + np.arange(FOLDS, dtype=np.uint64)
            noise = special.ndtri(np.maximum(uniform(turns, self.seed), 1e-16))
            noise -= noise.mean(axis=1, keepdims=True)
            shares = np.maximum(1 + noise * np.sqrt(FOLDS / others[~few, None]), 0)
            dealt[~few] += others[~few] * shares[:, fold] / shares.sum(axis=1)
        return np.asarray(dealt)

    def _part(self, fold: int, inside: bool, block: Block) -> Block:
        homes, copies, trials = self._homes(block), block.copies, block.exposure if self.trials else None
        if block.cluster is not None or (copies is None and trials is None):
            return block.take(np.flatnonzero((homes == fold) == inside))

        def kept(counts: Floats, homes: Floats, keys: Floats) -> Floats:
            dealt = self._dealt(counts, homes, keys, fold)
            return dealt if inside else np.maximum(counts - dealt, 0)

        keys = scramble(block.places())
        if trials is None and copies is not None:
            left = kept(copies, homes, keys)
            return replace(block.rescaled(left / copies), copies=left).take(np.flatnonzero(left))
        each, sizes = 1.0 if copies is None else copies, 1.0 if trials is None else trials
        # A row's home goes to its first success, or to its first failure if it has none.
        away = np.where(block.y > 0, np.floor(FOLDS * uniform(scramble(scramble(keys)), self.seed)), homes)
        successes = kept(each * block.y, homes, keys)
        left = successes + kept(each * (sizes - block.y), away, scramble(keys))
        # The row keeps its trials and loses weight, so that the penalty shrinks with the data.
        thinned = replace(block.rescaled(left / (each * sizes)), y=sizes * np.minimum(successes / left, 1))
        return thinned.take(np.flatnonzero(left))

    def held_out(self, fold: int, block: Block) -> Block:
        return self._part(fold, True, block)

    def training(self, fold: int, block: Block) -> Block:
        return self._part(fold, False, block)

    def weights(self, block: Block) -> Floats:
        return np.array([self.held_out(fold, block).total() for fold in range(FOLDS)])
