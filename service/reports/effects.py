"""A panel for each term: its curve or its levels with a band, or its surface."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import vicore
from service.reports.charts import COLOURS, GREY, Axis, Chart, DotPlot, Panel, Scale, Series, banded, thinned
from service.reports.surfaces import heat_maps
from service.reports.terms import Term
from service.reports.text import brief, chance, clip, number, p_value
from vicore.results import ColumnType, Effect, EffectPoint, TermTest

MOST_PANELS = 24
#: Marks in a dot plot; grey curves in a chart; dots in a ranking; heat maps of one term.
MOST_MARKS, MOST_CURVES, MOST_RANKED, MOST_MAPS = 40, 60, 200, 6
#: Numbered levels, such as hours, go on a number line from this many.
NUMBER_LINE = 9
EFFECT = "effect on the linear predictor"

Types = Mapping[str, ColumnType]
#: Points along the first input, for each combination of the other inputs' values.
Strands = dict[tuple[float | str, ...], list[EffectPoint]]


def drawable(terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if any(coefficient.estimate for coefficient in term.coefficients)]


def effect_panels(model: vicore.Model, terms: Sequence[Term], level: float) -> list[Panel]:
    """If there are too many terms, those that the coefficient table says least about, then the clearest."""

    def interest(term: Term) -> tuple[bool, bool, float]:
        return term.is_basis, len(term.coefficients) > 1, term.test.statistic or 0

    chosen = {term.test.name for term in sorted(drawable(terms), key=interest, reverse=True)[:MOST_PANELS]}
    types = model.columns
    panels: list[Panel] = []
    for term in (term for term in terms if term.test.name in chosen):
        (effect,) = model.effects(level, [term.test.name])
        panels += _maps(effect, term, types) if effect.kind == "surface" else [_panel(effect, term, types)]
    return panels


def _maps(effect: Effect, term: Term, types: Types) -> list[Panel]:
    others = effect.inputs[2:]
    slices = _strands(effect.points, others)
    # A very long grid is cut short, perhaps within a slice.
    size = max(map(len, slices.values()))
    keys = thinned([key for key, points in slices.items() if len(points) == size], MOST_MAPS)
    scales = [_scale(types.get(name)) for name in effect.inputs]
    note = (
        f"{_summary(term.test)} Colour is the {EFFECT}: faded where the band holds zero, and blank far from "
        "the rows."
    )
    if len(keys) < len(slices):
        note += f" These are {len(keys)} of {len(slices):,} maps."
    panels: list[Panel] = []
    for key, chart in zip(keys, heat_maps([slices[key] for key in keys], effect.inputs, scales), strict=True):
        at = [
            f"{clip(name, 60)} = {_labels([value], [name], types)}"
            for name, value in zip(others, key, strict=True)
        ]
        panels.append(
            Panel(effect.term + f" ({', '.join(at)})" * bool(at), chart, note="" if panels else note)
        )
    return panels


def _scale(kind: ColumnType | None) -> Scale:
    return "date" if kind in ("date", "timestamp") else "linear"


def _panel(effect: Effect, term: Term, types: Types) -> Panel:
    summary = _summary(term.test)
    along, *others = effect.inputs
    strands = _strands(effect.points, others)
    if effect.kind == "curve" and types.get(along) != "boolean":
        if not term.is_basis and _is_far_from_zero(strands):
            middle = _middle(next(iter(strands.values()))).at[along]
            summary += f" Relative to {clip(along, 60)} = {_label(middle, types.get(along))}."
            strands = {key: _centred(points) for key, points in strands.items()}
        return _curves(effect, strands, types, summary)
    if len(others) == 1 and len(strands) > len(COLOURS):
        along, others = others[0], [along]
        strands = _strands(effect.points, others)
    first = next(iter(strands.values()))
    places = [_as_number(point.at[along]) for point in first]
    legend, legend_title = _legend(strands, others, types), ", ".join(others)
    if len(strands) <= len(COLOURS) and NUMBER_LINE <= len(first) <= MOST_RANKED and None not in places:
        dots = [banded(places[: len(points)], points, "dots", c) for points, c in _coloured(strands)]
        chart = Chart(dots, along, EFFECT, x_scale="whole", y_marks=[0])
        return Panel(effect.term, chart, note=summary, legend=legend, legend_title=legend_title)
    if len(strands) <= len(COLOURS) and len(effect.points) <= MOST_MARKS:
        plot = _dot_plot(strands, [_label(point.at[along], types.get(along)) for point in first])
        return Panel(effect.term, dots=plot, note=summary, legend=legend, legend_title=legend_title)
    return _ranking(effect, types, summary)


def _strands(points: Sequence[EffectPoint], others: Sequence[str]) -> Strands:
    strands: Strands = {}
    for point in points:
        strands.setdefault(tuple(point.at[name] for name in others), []).append(point)
    return strands


def _is_far_from_zero(strands: Strands) -> bool:
    """A slope is measured from where its column is zero. For a year or a date, that would swamp the plot."""
    curves = [[point.estimate or 0 for point in points] for points in strands.values()]
    return all(min(curve) > max(curve) / 3 or max(curve) < min(curve) / 3 for curve in curves if any(curve))


def _middle(points: Sequence[EffectPoint]) -> EffectPoint:
    return points[len(points) // 2]


def _centred(points: Sequence[EffectPoint]) -> list[EffectPoint]:
    """The curve and its band are multiples of one column, so their differences are exact too."""
    middle, moved = _middle(points), []
    for point in points:
        pairs = ((point.estimate, middle.estimate), (point.lower, middle.lower), (point.upper, middle.upper))
        estimate, *ends = (None if own is None or base is None else own - base for own, base in pairs)
        lower, upper = sorted(ends, key=lambda end: end or 0)
        moved.append(point.model_copy(update={"estimate": estimate, "lower": lower, "upper": upper}))
    return moved


def _coloured(strands: Strands) -> list[tuple[list[EffectPoint], str]]:
    return list(zip(strands.values(), COLOURS, strict=False))


def _summary(test: TermTest) -> str:
    freedom = "" if test.edf is None else f"{brief(test.edf, 3)} effective degrees of freedom. "
    if test.edf_by_level and len(test.edf_by_level) <= len(COLOURS):
        parts = (f"{brief(edf, 3)} for {clip(level, 60)}" for level, edf in test.edf_by_level.items())
        freedom = f"{freedom[:-2]}: {', '.join(parts)}. "
    if (value := chance(test)) is None:
        return freedom
    relation = "< 0.0001" if value < 1e-4 else f"= {p_value(value)}"
    return freedom + f"Term test: p {relation}.".replace(" ", "\N{NO-BREAK SPACE}")


def _as_number(value: float | str) -> float | None:
    try:
        return float(value) if abs(float(value)) < 1e15 else None
    except ValueError:
        return None


def _label(value: float | str, kind: ColumnType | None) -> str:
    if isinstance(value, str):
        return value
    if kind == "boolean":
        return "true" if value else "false"
    if kind in ("date", "timestamp") and abs(value) < 700_000:
        moment = datetime(1970, 1, 1) + timedelta(days=value)
        return moment.isoformat(" ", "minutes")[: 10 if kind == "date" else None]
    return brief(value)


def _labels(values: Sequence[float | str], names: Sequence[str], types: Types) -> str:
    return ", ".join(clip(_label(v, types.get(name)), 60) for v, name in zip(values, names, strict=True))


def _legend(strands: Strands, others: Sequence[str], types: Types) -> list[tuple[str, str]]:
    pairs = zip(COLOURS, strands, strict=False)
    return [(colour, _labels(values, others, types)) for colour, values in pairs if others]


def _curves(effect: Effect, strands: Strands, types: Types, summary: str) -> Panel:
    along, *others = effect.inputs
    x = [float(point.at[along]) for point in next(iter(strands.values()))]
    behind: list[Series] = []
    if len(strands) > len(COLOURS):
        # The extremes and the middle keep their colour and band, and the rest give the picture.
        ranked = sorted(strands, key=lambda key: strands[key][-1].estimate or 0)
        for key in thinned(ranked, MOST_CURVES):
            y = [point.estimate for point in strands[key]]
            behind.append(Series(x[: len(y)], y, style="dashed", colour=GREY))
        summary += f" Of {len(ranked):,} curves, those that end highest, midway and lowest are in colour."
        strands = {key: strands[key] for key in reversed(thinned(ranked, 3))}
    lines = [banded(x[: len(points)], points, "line", colour) for points, colour in _coloured(strands)]
    chart = Chart(behind + lines, along, EFFECT, x_scale=_scale(types.get(along)), y_marks=[0])
    if list(strands) == [(1.0,)]:
        return Panel(
            effect.term, chart, note=f"{summary} It is the effect of one unit of {clip(others[0], 60)}."
        )
    legend = _legend(strands, others, types)
    return Panel(effect.term, chart, note=summary, legend=legend, legend_title=", ".join(others))


def _dot_plot(strands: Strands, labels: Sequence[str]) -> DotPlot:
    ends = [end or 0 for points in strands.values() for p in points for end in (p.estimate, p.lower, p.upper)]
    axis = Axis.over(ends)
    rows = [
        (label, [(colour, axis.mark(points[i])) for points, colour in _coloured(strands) if i < len(points)])
        for i, label in enumerate(labels)
    ]
    return DotPlot(axis, rows, EFFECT)


def _ranking(effect: Effect, types: Types, summary: str) -> Panel:
    """For more levels than can be named: all in order of size, with names for the ends."""
    ranked = sorted(effect.points, key=lambda point: point.estimate or 0)
    ranks = thinned(range(len(ranked)), MOST_RANKED)
    dots = banded([rank + 1 for rank in ranks], [ranked[rank] for rank in ranks], "dots")

    def named(points: Sequence[EffectPoint]) -> str:
        return "; ".join(
            f"{_labels(list(p.at.values()), list(p.at), types)} ({number(p.estimate, 3)})" for p in points
        )

    note = f"{summary} Lowest: {named(ranked[:3])}. Highest: {named(ranked[:-4:-1])}."
    x_label = f"{len(ranked):,} levels, ranked"
    return Panel(effect.term, Chart([dots], x_label, EFFECT, x_scale="whole", y_marks=[0]), note=note)
