"""The parts of a date, from the seconds since 1970 on the clock on which it was written."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_DAY = 86_400


class Part(NamedTuple):
    of: Callable[[Any], Any]
    #: The first value, and the one at which the calendar starts again.
    period: tuple[float, float] | None = None


def _count(seconds: Any, unit: str, since: str | None = None) -> Any:
    """Whole units since 1970, or since the start of the longer unit."""
    moments = np.asarray(seconds).astype(np.int64).astype("M8[s]")
    start = np.datetime64(0, "Y") if since is None else moments.astype(f"M8[{since}]")
    return (moments.astype(f"M8[{unit}]") - start).astype(float)


PARTS = {
    "year": Part(lambda s: _count(s, "Y") + 1970),
    "quarter": Part(lambda s: _count(s, "M", "Y") // 3 + 1, (1, 5)),
    "month": Part(lambda s: _count(s, "M", "Y") + 1, (1, 13)),
    "day": Part(lambda s: _count(s, "D", "M") + 1, (1, 32)),
    "yday": Part(lambda s: _count(s, "D", "Y") + 1, (1, 367)),
    # 1970 began on a Thursday.
    "weekday": Part(lambda s: (s // _DAY + 3) % 7 + 1, (1, 8)),
    "hour": Part(lambda s: s // 3600 % 24, (0, 24)),
    "minute": Part(lambda s: s // 60 % 60, (0, 60)),
    "as.Date": Part(lambda s: s // _DAY),
}


def clock_of(column: str) -> str:
    """The key under which a column's clock is given to `compute`."""
    return "\ufdd0clock of " + column


def part_of(name: str, seconds: Any) -> Any:
    known = np.abs(seconds) < 1e15
    return np.where(known, PARTS[name].of(np.where(known, seconds, 0)), np.nan)
