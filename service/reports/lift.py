"""The lift chart: how far the model parts the rows, from its lowest predictions to its highest."""

from collections.abc import Sequence

import numpy as np

from service.reports.charts import COLOURS, Chart, Panel, Series
from service.reports.text import brief
from vicore.results import CalibrationBin


def lift_panels(bins: Sequence[CalibrationBin], n_obs: int) -> list[Panel]:
    """None where the model predicts the same for all rows, or its groups have no finite means."""
    # Format 1 kept no weights, and counts of rows stand in for them.
    table = [
        (group.weight or group.n, group.exposure or 1, group.predicted, group.observed) for group in bins
    ]
    if len(bins) < 2:
        return []
    weights, exposures, predicted, observed = np.array(table, dtype=float).T
    with np.errstate(all="ignore"):
        sizes = weights * exposures
        edges = 100 * np.append(0, sizes.cumsum()) / sizes.sum()
        overall = float(weights @ observed / sizes.sum())
        # A multiple of the mean says nothing of a response that can be negative.
        is_ratio = overall > 0 and min(observed.min(), predicted.min()) >= 0
        unit = overall if is_ratio else 1.0
        predicted, observed = predicted / exposures / unit, observed / exposures / unit
    if not np.isfinite([*edges, *predicted, *observed]).all():
        return []
    has_rates = any(group.exposure for group in bins)
    what, whole = ("rate", "exposure") if has_rates else ("mean", "rows")
    series = [
        Series(edges.repeat(2)[1:-1].tolist(), predicted.repeat(2).tolist()),
        Series(((edges[:-1] + edges[1:]) / 2).tolist(), observed.tolist(), style="dots", colour=COLOURS[1]),
    ]
    chart = Chart(
        series,
        f"% of the {whole}, from the lowest prediction to the highest",
        f"{what} over the overall {what}" if is_ratio else f"observed and predicted {what}",
        y_marks=[overall / unit],
    )
    low, high = (brief(float(value), 3) for value in observed[[0, -1]])
    shown = sum(group.n for group in bins)
    rows = "the model's own rows" if shown >= n_obs else f"{shown:,} of the model's own rows"
    note = (
        f"The highest {brief(100 - edges[-2], 2)}% of the {whole} had "
        + (f"{high} times the overall {what}" if is_ratio else f"a {what} of {high}")
        + f", and the lowest {brief(edges[1], 2)}% had {low}{' times it' * bool(is_ratio)}. "
        f"These are {rows}, so expect less on new ones."
    )
    return [Panel("Lift", chart, note=note, legend=[(COLOURS[0], "predicted"), (COLOURS[1], "observed")])]
