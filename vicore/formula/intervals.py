"""R's `cut`: the intervals between breaks, and their names."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from vicore.numerics.arrays import Integers


def even_breaks(lower: float, upper: float, count: int) -> tuple[float, ...]:
    """The outer two are moved out by a thousandth of the range, so that both extremes fall inside."""
    margin = ((upper - lower) or abs(lower) or 1) / 1000
    if lower == upper:
        return tuple(np.linspace(lower - margin, upper + margin, count + 1).tolist())
    return lower - margin, *np.linspace(lower, upper, count + 1)[1:-1].tolist(), upper + margin


def interval_names(breaks: Sequence[float], right: bool, closed: bool, digits: int) -> tuple[str, ...]:
    """With more digits, where so few would make two breaks look alike."""
    for precision in range(digits, 18):
        shown = [f"{value + 0.0:.{precision}g}".replace("inf", "Inf") for value in breaks]
        if len(set(shown)) == len(shown):
            break
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(shown)]
    if closed and right:
        names[0] = "[" + names[0][1:]
    elif closed:
        names[-1] = names[-1][:-1] + "]"
    return tuple(names)


def interval_of(x: Any, breaks: Sequence[float], right: bool, closed: bool) -> Integers:
    """Each value's interval; one past the last where it is in none, and -1 where it is missing."""
    x, count = np.atleast_1d(x), len(breaks) - 1
    places = np.searchsorted(breaks, x, "left" if right else "right") - 1
    if closed:
        places[x == breaks[0 if right else -1]] = 0 if right else count - 1
    return np.where(np.isnan(x), -1, np.where(places < 0, count, places))
