"""A panel for each group: how far its levels spread, and which lie furthest out."""

from itertools import combinations

import vicore
from service.reports.charts import COLOURS, Axis, DotPlot, Panel
from service.reports.text import clip, counted, fixed, number
from vicore.results import GroupLevel, GroupSummary, ModelDescription

#: The levels shown at each end.
ENDS = 6
MOST_CORRELATIONS = 6


def _spreads(group: GroupSummary) -> str:
    names = [clip(name) for name in group.std_dev]
    spreads = ", ".join(
        f"{name} {number(value, 3)}" for name, value in zip(names, group.std_dev.values(), strict=True)
    )
    pairs = [
        f"{names[i]} with {names[j]} {fixed(value, 2)}"
        for i, j in combinations(range(len(names)), 2)
        if group.correlation and (value := group.correlation[i][j])
    ]
    correlations = f" Correlation: {'; '.join(pairs)}." if 0 < len(pairs) <= MOST_CORRELATIONS else ""
    return f"{counted(group.n_levels, 'level')}. Standard deviation: {spreads}.{correlations}"


def _extremes(model: vicore.Model, group: GroupSummary, level: float) -> list[GroupLevel]:
    """From the highest down."""
    if group.n_levels <= 2 * ENDS:
        return model.group_levels(group.name, level, order="highest")
    starts = 0, group.n_levels - ENDS
    return [
        each
        for start in starts
        for each in model.group_levels(group.name, level, order="highest", start=start, limit=ENDS)
    ]


def _panel(model: vicore.Model, group: GroupSummary, level: float) -> Panel:
    (first, spread), *_ = group.std_dev.items()
    if not spread:
        return Panel(group.name, note=_spreads(group))
    levels = _extremes(model, group, level)
    effects = [each.effects[first] for each in levels]
    axis = Axis.over(
        [end or 0 for effect in effects for end in (effect.estimate, effect.lower, effect.upper)]
    )
    rows = [
        (f"{clip(each.level, 40)} ({counted(each.n_obs, 'row')})", [(COLOURS[0], axis.mark(effect))])
        for each, effect in zip(levels, effects, strict=True)
    ]
    shown = f" These are the {ENDS} highest and the {ENDS} lowest." if len(levels) < group.n_levels else ""
    return Panel(
        group.name, dots=DotPlot(axis, rows, f"Added to {clip(first)}"), note=_spreads(group) + shown
    )


def group_panels(model: vicore.Model, described: ModelDescription, level: float) -> list[Panel]:
    return [_panel(model, group, level) for group in described.groups]
