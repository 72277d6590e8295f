"""Random-looking numbers that depend on nothing but their key, and so not on how rows are split."""

import numpy as np

from vicore.numerics.arrays import Floats, Integers


def scramble(keys: Integers) -> Integers:
    """SplitMix64's finaliser."""
    mixed = keys.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(mixed ^ (mixed >> np.uint64(31)))


def uniform(places: Floats, seed: int = 0) -> Floats:
    """A number in [0, 1) for each place."""
    return (scramble(places.astype(np.uint64) + scramble(np.array([seed]))) >> np.uint64(11)) * 2.0**-53
