"""A chart as inline SVG. Importing this loads matplotlib, so import it when a page is wanted."""

import io
import threading
from datetime import UTC
from xml.etree import ElementTree

import numpy as np
from markupsafe import Markup
from matplotlib import dates, style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from service.reports.charts import GREY, Chart, Heat, Scale, Series, Values
from service.reports.text import brief, visible
from vicore.numerics.arrays import Floats

INCHES = (3.5, 2.15)
#: Fixed, because an automatic layout would draw everything twice.
FRAME = (0.135, 0.105, 0.835, 0.835)
#: A heat map is nearly square, and has the key to its colours beside it.
MAP_INCHES, MAP_FRAME, KEY_FRAME = (3.5, 2.6), (0.135, 0.09, 0.68, 0.87), (0.835, 0.09, 0.03, 0.87)
STYLE = {
    "svg.fonttype": "none",
    "font.size": 8.5,
    "axes.edgecolor": GREY,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.03,
    "axes.formatter.limits": (-3, 6),
    "grid.color": "#e6e9ed",
    "xtick.color": GREY,
    "xtick.labelcolor": "#55606c",
    "ytick.labelcolor": "#55606c",
    "ytick.left": False,
    "ytick.major.pad": 1,
    "lines.linewidth": 1.6,
    "lines.markersize": 3.5,
}
#: The days, counted from 1970, that matplotlib can write as dates with room for margins.
CALENDAR = (-500_000, 2_000_000)
# matplotlib's settings and fonts are shared by the whole process.
_lock = threading.Lock()


def draw(chart: Chart, title: str, number: int) -> Markup:
    """`number` keeps the ids in one drawing apart from those in the others on its page."""
    document = io.StringIO()
    settings = STYLE | {"svg.hashsalt": str(number)}
    with _lock, style.context(settings, after_reset=True), np.errstate(all="ignore"):
        figure = Figure(INCHES if chart.heat is None else MAP_INCHES, frameon=False)
        axes = figure.add_axes(FRAME if chart.heat is None else MAP_FRAME)
        if chart.heat is not None:
            _shade(axes, figure.add_axes(KEY_FRAME), chart.heat)
        _fill(axes, chart)
        figure.savefig(document, format="svg")
    shown = f"{chart.y_label}, against" if chart.heat is None else f"a heat map over {chart.y_label} and"
    return _inline(document.getvalue(), f"{title}: {shown} {chart.x_label}")


def _fill(axes: Axes, chart: Chart) -> None:
    if chart.x_scale == "log":
        axes.set_xscale("log")
    if chart.y_scale == "log":
        axes.set_yscale("log")
    for series in chart.series:
        _plot(axes, series, _drawable(series.x, chart.x_scale), chart.y_scale)
    for x in chart.x_marks:
        axes.axvline(x, color=GREY, linewidth=0.9, linestyle="--", zorder=1)
    for y in chart.y_marks:
        axes.axhline(y, color=GREY, linewidth=0.9, linestyle="--", zorder=1)
    _tick(axes.xaxis, chart.x_scale)
    _tick(axes.yaxis, chart.y_scale)


def _shade(axes: Axes, key: Axes, heat: Heat) -> None:
    levels = ticker.MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(-heat.reach, heat.reach)
    filled = axes.contourf(heat.x, heat.y, heat.values, levels, cmap="RdBu_r", extend="both")
    doubt = np.where(np.isnan(heat.clearance), -1, heat.clearance / heat.reach).clip(-1e6, 1e6)
    if doubt.min() < 0:
        axes.contourf(heat.x, heat.y, doubt, [-2e6, 0], colors="white", alpha=0.62)
    axes.grid(visible=False)
    axes.tick_params(left=True, color=GREY)
    axes.spines[:].set_visible(True)
    bar = axes.figure.colorbar(filled, key, ticks=levels[int(np.abs(levels).argmin()) % 2 :: 2])
    bar.formatter = ticker.FuncFormatter(lambda value, _: brief(value, 3))
    bar.outline.set_visible(False)
    key.tick_params(length=0, pad=2)


def _drawable(values: Values, scale: Scale) -> Floats:
    """A gap for each value that the scale has no place for, or whose ticks would overflow."""
    array = np.array(values, dtype=float)
    return np.where((array > (1e-100 if scale == "log" else -1e150)) & (array < 1e150), array, np.nan)


def _plot(axes: Axes, series: Series, x: Floats, scale: Scale) -> None:
    y, lower, upper = (_drawable(values, scale) for values in (series.y, series.lower, series.upper))
    colour = series.colour
    # A line needs two neighbouring points to show at all.
    dotted = series.style == "dots" or not np.isfinite(y[1:] + y[:-1]).any()
    if np.isfinite(lower).any() and dotted:
        axes.vlines(x, lower, upper, colors=colour, linewidth=1.1, alpha=0.55)
    elif np.isfinite(lower).any():
        axes.fill_between(x, lower, upper, color=colour, alpha=0.17, linewidth=0)
    if dotted:
        axes.plot(x, y, "o", color=colour, markersize=3.5 if len(x) <= 40 else 2)
    elif series.style == "dashed":
        axes.plot(x, y, "--", color=colour, linewidth=0.9, zorder=1)
    else:
        axes.plot(x, y, "o-" if series.style == "joined" and len(x) <= 40 else "-", color=colour)


def _tick(axis: Axis, scale: Scale) -> None:
    low, high = axis.get_view_interval()
    if scale == "log":
        axis.set_major_locator(ticker.LogLocator(numticks=6))
        axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_formatter(lambda value, _: brief(value) if 1e-3 <= value < 1e5 else _power(value))
    elif scale == "date" and CALENDAR[0] < low < high - 1e-4 < CALENDAR[1]:
        locator = dates.AutoDateLocator(UTC, minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, UTC))  # type: ignore[no-untyped-call]
    else:
        whole = scale == "whole"
        axis.set_major_locator(
            ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2 - whole)
        )


def _power(value: float) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def _inline(document: str, description: str) -> Markup:
    """Without a prologue, namespaces or a fixed size; styles, which the page's policy bars, as attributes."""
    root = ElementTree.fromstring(document)
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
        attributes = {name.rpartition("}")[2]: " ".join(value.split()) for name, value in element.items()}
        for rule in filter(None, attributes.pop("style", "").split(";")):
            name, _, value = rule.partition(":")
            attributes[name.strip()] = value.strip()
        for unwanted in ("font", "font-family", "id" if element.tag == "g" else ""):
            attributes.pop(unwanted, None)
        element.attrib, element.tail = attributes, None
        element.text = element.text if element.tag == "text" else None
    root.attrib = {
        "class": "chart",
        "viewBox": root.attrib["viewBox"],
        "role": "img",
        "aria-label": visible(description),
    }
    return Markup(ElementTree.tostring(root, encoding="unicode"))
