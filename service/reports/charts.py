"""Plots as plain data.

Only numbers are ever drawn. Titles, axis names, legends and levels are set in HTML round the drawing, where
they wrap, fall back on the reader's fonts, and cannot be taken for mathtext.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from service.reports.text import brief
from vicore.numerics.arrays import Floats
from vicore.results import Coefficient, EffectPoint, LevelEffect

T = TypeVar("T")
Values = Sequence[float | None]
Scale = Literal["linear", "log", "whole", "date"]
Estimate = Coefficient | EffectPoint | LevelEffect

#: After Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0b63a5", "#d55e00", "#00906a", "#b85c94", "#d9a000", "#56b4e9", "#333b45")
GREY = "#9aa4af"


@dataclass(frozen=True)
class Series:
    """A line has a band between its bounds; dots have bars."""

    x: Values
    y: Values
    lower: Values = ()
    upper: Values = ()
    style: Literal["line", "dots", "joined", "dashed"] = "line"
    colour: str = COLOURS[0]


@dataclass(frozen=True, eq=False)
class Heat:
    """Values over a grid, with a row for each y. The colours run from −reach to reach."""

    x: Sequence[float]
    y: Sequence[float]
    values: Floats
    #: How far each value's band is from holding zero; NaN where it has none.
    clearance: Floats
    reach: float


@dataclass(frozen=True)
class Chart:
    series: Sequence[Series]
    x_label: str
    y_label: str
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    x_marks: Sequence[float] = ()
    y_marks: Sequence[float] = ()
    heat: Heat | None = None


@dataclass(frozen=True)
class Mark:
    """An estimate and its interval, in per cent of the way along an axis; None is absent or off the axis."""

    dot: float | None
    bar: tuple[float, float] | None
    runs_off: tuple[bool, bool]
    covers_zero: bool
    #: Exactly zero and with no interval: a reference level, or a coefficient that is held there.
    is_fixed: bool = False


@dataclass(frozen=True)
class Axis:
    """The horizontal axis of a plot whose rows are HTML, and can wrap and break across pages."""

    low: float
    high: float

    @classmethod
    def over(cls, values: Sequence[float]) -> "Axis":
        """It covers the values and zero, with a little to spare."""
        low, high = max(min([0.0, *values]), -1e300), min(max([0.0, *values]), 1e300)
        spare = (high - low) * 0.03 if high - low > 1e-300 else 1
        return cls(low - spare, high + spare)

    def ticks(self, room: int) -> list[float]:
        """The finest round steps whose labels fit in `room` characters."""
        unit = 10.0 ** math.floor(math.log10((self.high - self.low) / 8))
        ticks = [0.0]
        for step in (unit * factor for factor in (20, 10, 5, 2, 1)):
            finer = [step * i for i in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
            needed = (max(len(brief(tick)) for tick in finer) + 2) * (self.high - self.low) / step
            ticks = finer if needed <= room or len(ticks) < 2 else ticks
        return ticks

    def place(self, value: float) -> float:
        return round(100 * min(max((value - self.low) / (self.high - self.low), 0), 1), 2)

    def mark(self, point: Estimate, factor: float = 1) -> Mark:
        first, last = self.low, self.high
        if point.estimate is None:
            return Mark(None, None, (False, False), False)
        value = point.estimate * factor
        dot = self.place(value) if first <= value <= last else None
        if point.lower is None or point.upper is None or point.lower == point.upper:
            return Mark(dot, None, (value < first, value > last), False, is_fixed=value == 0)
        low, high = point.lower * factor, point.upper * factor
        return Mark(dot, (self.place(low), self.place(high)), (low < first, high > last), low < 0 < high)


@dataclass(frozen=True)
class DotPlot:
    """A row for each label, with a mark in each colour."""

    axis: Axis
    rows: Sequence[tuple[str, Sequence[tuple[str, Mark]]]]
    x_label: str


@dataclass(frozen=True)
class Panel:
    title: str
    chart: Chart | None = None
    dots: DotPlot | None = None
    note: str = ""
    #: Colours, and what each stands for.
    legend: Sequence[tuple[str, str]] = ()
    legend_title: str = ""


def banded(
    x: Values, points: Sequence[Estimate], style: Literal["line", "dots"], colour: str = COLOURS[0]
) -> Series:
    y, lower, upper = ([getattr(point, name) for point in points] for name in ("estimate", "lower", "upper"))
    return Series(x, y, lower, upper, style, colour)


def thinned(items: Sequence[T], most: int) -> list[T]:
    """Evenly spaced, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(i * (len(items) - 1) / (most - 1))] for i in range(most)]
