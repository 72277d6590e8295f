"""Panels on a stream: its loss, staleness and half-life, and the coefficients that moved most."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

from service.reports.charts import COLOURS, GREY, Chart, Panel, Series
from service.reports.terms import Term
from service.reports.text import counted, number
from vicore.inference.wald import critical_value
from vicore.results import Coefficient

if TYPE_CHECKING:
    from service.models.timeline import CoursePoint, EstimatesPoint, LossPoint, Timeline

    Life = Sequence[EstimatesPoint | LossPoint | CoursePoint]

MOST_COEFFICIENTS = 8
EVENTS = ("refit", "rollback")


def history_panels(
    timeline: "Timeline", coefficients: Sequence[Coefficient], terms: Sequence[Term], level: float
) -> tuple[list[Panel], list[Panel]]:
    """The stream's own panels, if any rows were scored, and the coefficients' panels."""
    lives: list[Life] = [timeline.estimates, timeline.losses, timeline.course]
    # A rollback takes rows away, and then only versions run forwards.
    by_rows = all(a.n_obs <= b.n_obs for life in lives for a, b in pairwise(life))

    def places(life: "Life") -> list[float]:
        return [point.n_obs if by_rows else point.version for point in life]

    if len(set(places(timeline.estimates))) == 1 and not timeline.losses:
        by_rows = False
    x_label = "rows learnt" if by_rows else "version"
    events = places([point for point in timeline.estimates if point.kind in EVENTS])
    loss = []
    if timeline.losses:
        alarms = places([point for point in timeline.course if point.drift])
        loss = [_loss_panel(timeline.losses, places(timeline.losses), x_label, alarms)]
        loss += _course_panels(timeline.course, places(timeline.course), x_label)
    if len(timeline.estimates) < 2:
        return loss, []
    panels = []
    for coefficient in _most_moved(timeline.estimates, coefficients, terms):
        series = _course(timeline.estimates, places(timeline.estimates), coefficient.name, level)
        first = next((value for value in series.y if value is not None), None)
        chart = Chart([series], x_label, "estimate", x_scale="whole", x_marks=events)
        note = f"From {number(first, 3)} to {number(coefficient.estimate, 3)}."
        panels.append(Panel(coefficient.name, chart, note=note))
    return loss, panels


def _loss_panel(
    points: Sequence["LossPoint"], x: Sequence[float], x_label: str, alarms: list[float]
) -> Panel:
    totals = accumulate(point.loss * point.n_rows for point in points)
    counts = accumulate(point.n_rows for point in points)
    running = [total / count for total, count in zip(totals, counts, strict=True)]
    losses = [point.loss for point in points]
    series = [Series(x, losses, style="dots", colour=GREY), Series(x, running, colour=COLOURS[1])]
    legend = [(GREY, "latest rows"), (COLOURS[1], "mean so far")]
    if alarms:
        series.append(Series(alarms, [max(losses)] * len(alarms), style="dots", colour=COLOURS[3]))
        legend.append((COLOURS[3], "drift noticed"))
    # One wild batch would flatten all the others.
    wild = 0 < 100 * min(losses) < max(losses) < 1e100
    return Panel(
        "Loss on new rows",
        Chart(series, x_label, "mean deviance", x_scale="whole", y_scale="log" if wild else "linear"),
        note=f"Each row is scored before it is learnt. The mean so far is {number(running[-1])}.",
        legend=legend,
    )


def _course_panels(points: Sequence["CoursePoint"], x: Sequence[float], x_label: str) -> list[Panel]:
    panels, n_refits = [], sum(point.n_refits for point in points)
    if n_refits or any(point.staleness for point in points):
        refits = [place for place, point in zip(x, points, strict=True) if point.n_refits]
        series = [
            Series(x, [point.staleness for point in points], style="joined"),
            Series(refits, [0] * len(refits), style="dots", colour=COLOURS[1]),
        ]
        note = f"The likely distance from a fresh fit, with {counted(n_refits, 'automatic refit')}."
        legend = [(COLOURS[0], "staleness"), (COLOURS[1], "refit")][: 1 + bool(refits)]
        chart = Chart(series, x_label, "standard errors", x_scale="whole")
        panels.append(Panel("Staleness and refits", chart, note=note, legend=legend))
    if lives := [point.half_life for point in points if point.half_life]:
        endless = [place for place, point in zip(x, points, strict=True) if not point.half_life]
        series = [
            Series(x, [point.half_life for point in points], style="dots"),
            Series(endless, [5 * max(lives)] * len(endless), style="dots", colour=GREY),
        ]
        legend = [(COLOURS[0], "in force"), (GREY, "nothing forgotten")][: 1 + bool(endless)]
        chart = Chart(
            series,
            x_label,
            "rows",
            x_scale="whole",
            y_scale="log" if endless or len(set(lives)) > 1 else "linear",
        )
        used = "; ".join(f"{life:,g}" for life in sorted(set(lives))[:8])
        note = f"A row counts half as much after this many more. In force so far: {used}."
        panels.append(Panel("Half-life", chart, note=note, legend=legend))
    return panels


def _course(points: Sequence["EstimatesPoint"], x: Sequence[float], name: str, level: float) -> Series:
    z = critical_value(level)
    pairs = [(point.estimates.get(name), point.std_errors.get(name)) for point in points]
    lower, upper = (
        [None if value is None or error is None else value + side * z * error for value, error in pairs]
        for side in (-1, 1)
    )
    return Series(x, [value for value, _ in pairs], lower, upper)


def _most_moved(
    points: Sequence["EstimatesPoint"], coefficients: Sequence[Coefficient], terms: Sequence[Term]
) -> list[Coefficient]:
    """In their own standard errors where they have them. Basis functions' coefficients come last."""
    basis = {c.name for term in terms if term.is_basis for c in term.coefficients}

    def movement(coefficient: Coefficient) -> tuple[bool, bool, float]:
        values = [value for point in points if (value := point.estimates.get(coefficient.name)) is not None]
        moved = max(values, default=0) - min(values, default=0)
        return (
            coefficient.name not in basis,
            bool(coefficient.std_error),
            moved / (coefficient.std_error or 1),
        )

    estimated = [coefficient for coefficient in coefficients if coefficient.estimate is not None]
    chosen = {c.name for c in sorted(estimated, key=movement, reverse=True)[:MOST_COEFFICIENTS]}
    return [coefficient for coefficient in estimated if coefficient.name in chosen]
