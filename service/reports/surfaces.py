"""A surface as heat maps: one for each level or value of any further input, all in the same colours."""

from collections.abc import Sequence

import numpy as np

from service.reports.charts import Chart, Heat, Scale
from vicore.numerics.arrays import Floats
from vicore.results import EffectPoint


def _grids(points: Sequence[EffectPoint], n_across: int) -> Floats:
    """The estimates and the bands' half-widths, with a row for each value of the second input."""
    pairs = [(None, None) if "extrapolated" in p.flags else (p.estimate, p.upper) for p in points]
    estimates, uppers = np.array(pairs, dtype=float).T
    return np.array([estimates, uppers - estimates]).reshape(2, -1, n_across)


def _reach(estimates: Floats, margins: Floats) -> float:
    """Where the colours end. Edges that have few rows swing widely, and must not wash out the rest."""
    known = np.isfinite(margins)
    chosen = margins <= np.quantile(margins[known], 0.8) if known.any() else np.isfinite(estimates)
    return float(np.clip(np.abs(estimates[chosen]).max(initial=0), 1e-100, 1e100))


def heat_maps(
    slices: Sequence[Sequence[EffectPoint]], inputs: Sequence[str], scales: Sequence[Scale]
) -> list[Chart]:
    """Each slice is a whole grid over the first two inputs."""
    across, up = inputs[:2]
    n_across = next(
        i for i, point in enumerate(slices[0]) if i and point.at[across] == slices[0][0].at[across]
    )
    x = [float(point.at[across]) for point in slices[0][:n_across]]
    y = [float(point.at[up]) for point in slices[0][::n_across]]
    estimates, margins = np.moveaxis(np.array([_grids(points, n_across) for points in slices]), 1, 0)
    reach = _reach(estimates, margins)
    return [
        Chart([], across, up, scales[0], scales[1], heat=Heat(x, y, values, np.abs(values) - margin, reach))
        for values, margin in zip(estimates, margins, strict=True)
    ]
