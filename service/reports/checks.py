"""Panels on the fit as a whole: the link, calibration, lift, convergence and cross-validation."""

from collections.abc import Sequence

import numpy as np

from service.reports.charts import COLOURS, GREY, Chart, Panel, Scale, Series, thinned
from service.reports.lift import lift_panels
from service.reports.text import brief, counted, number
from vicore.response.links.base import Link
from vicore.results import CalibrationBin, ModelDescription, PathPoint, PenaltyReport, SolverReport


def check_panels(link: Link, described: ModelDescription) -> list[Panel]:
    bins = thinned(described.calibration, 100)
    panels = [link_panel(link, bins)]
    if bins:
        panels += [calibration_panel(bins), *lift_panels(bins, described.n_obs)]
    if described.solver:
        panels.append(convergence_panel(described.solver))
    if described.penalty and described.penalty.path:
        panels.append(path_panel(described.penalty))
    return panels


def link_panel(link: Link, bins: Sequence[CalibrationBin]) -> Panel:
    """Round the fitted rows' linear predictors or, if there are none, round zero and the kinks."""
    places = [group.linear for group in bins if group.linear is not None and abs(group.linear) < 1e100]
    first, last = min(places, default=0.0), max(places, default=0.0)
    # Groups by rate mix the offsets, so their rows may lie further out.
    share = 1 / 2 if any(group.exposure for group in bins) else 1 / 3
    margin = (last - first) * share if last - first > 1e-6 * abs(last) else max(abs(last) / 2, 3.0)
    # A kink a little way out is what a reader would want to see; one far away would flatten the rest.
    kinks = [kink for kink in link.kinks if not places or first - 4 * margin < kink < last + 4 * margin]
    low = min([first - margin, *(kink - margin / 2 for kink in kinks)])
    high = max([last + margin, *(kink + margin / 2 for kink in kinks)])
    with np.errstate(all="ignore"):
        if not np.isfinite(link.mean(np.array([low]))).all() and high > 0:
            # The link has a pole at zero, and close to it nothing else would show.
            low = first / 2 if first > 0 else high / 12
        eta = np.union1d(np.linspace(low, high, 200), kinks)
        series = [
            Series(eta.tolist(), link.mean(eta).tolist()),
            Series(places, link.mean(np.array(places)).tolist(), style="dots", colour=COLOURS[1]),
        ]
    marks = kinks if len(kinks) <= 10 else []
    note = f"h(z) = {link.formula}."
    note += " A dot is the mean z of a calibration group." if places else ""
    note += " The slope jumps at a dashed line." if marks else ""
    return Panel("Link", Chart(series, "linear predictor z", "h(z)", x_marks=marks), note=note)


def calibration_panel(bins: Sequence[CalibrationBin]) -> Panel:
    def rate(value: float | None, group: CalibrationBin) -> float | None:
        return None if value is None else value / (group.exposure or 1)

    predicted, observed = [rate(g.predicted, g) for g in bins], [rate(g.observed, g) for g in bins]
    has_rates = any(group.exposure for group in bins)
    values = [value for value in predicted + observed if value is not None] or [0.0]
    low, high = min(values), max(values)
    margin = (high - low) * 0.04 if high - low > 1e-6 * abs(high) else abs(high) / 10 or 1
    ends = [low - margin, high + margin]
    series = [Series(ends, ends, style="dashed", colour=GREY), Series(predicted, observed, style="dots")]
    note = (
        f"{counted(sum(group.n for group in bins), 'row')} of the last fit, in {counted(len(bins), 'group')} "
        f"by {'predicted rate' if has_rates else 'prediction'}. "
        "A curve away from the diagonal suggests another link."
    )
    labels = ("predicted rate", "observed rate") if has_rates else ("mean prediction", "mean response")
    return Panel("Calibration", Chart(series, *labels), note=note)


def convergence_panel(solver: SolverReport) -> Panel:
    ending = "converged in" if solver.converged else "stopped short of the root after"
    note = f"The last run of the {solver.name} solver {ending} {counted(solver.iterations, 'iteration')}"
    note += "." if solver.residual is None else f", with a residual of {brief(solver.residual, 2)}."
    trace = thinned(solver.trace, 300)
    # A residual of zero has no place on a log scale; rounding is as near as it can be known.
    residuals = [None if point.residual is None else max(point.residual, 1e-16) for point in trace]
    sizes = [value for value in residuals if value is not None and value < 1e100]
    if not sizes:
        return Panel("Convergence", note=note)
    scale: Scale = "log" if max(sizes) > 100 * min(sizes) else "linear"
    series = Series([point.iteration for point in trace], residuals, style="joined")
    chart = Chart([series], "iteration", "distance to the root", x_scale="whole", y_scale=scale)
    return Panel("Convergence", chart, note=note)


def path_panel(penalty: PenaltyReport) -> Panel:
    along, across = ("l1", "l2") if len({point.l1 for point in penalty.path}) > 1 else ("l2", "l1")
    paths: dict[float, list[PathPoint]] = {}
    for point in thinned(penalty.path, 500):
        paths.setdefault(getattr(point, across), []).append(point)
    taken = paths.pop(getattr(penalty, across), [])
    series = [
        Series([getattr(p, along) for p in path], [p.loss for p in path], style="dashed", colour=GREY)
        for path in thinned(list(paths.values()), 20)
    ]
    strengths, losses = [getattr(point, along) for point in taken], [point.loss for point in taken]
    lower, upper = (
        [None if p.loss is None or p.std_error is None else p.loss + side * p.std_error for p in taken]
        for side in (-1, 1)
    )
    series.append(Series(strengths, losses, lower, upper))
    note = "The band is one standard error over the folds."
    note += f" Grey lines are other values of {across}." if paths else ""
    for best in [point for point in taken if getattr(point, along) == getattr(penalty, along)][:1]:
        series.append(Series([getattr(best, along)], [best.loss], style="dots", colour=COLOURS[1]))
        note += (
            f" Chosen: l1 = {brief(best.l1, 3)} and l2 = {brief(best.l2, 3)}, with a loss of "
            f"{number(best.loss)} and {counted(best.n_nonzero, 'coefficient')} not zero."
        )
    spans_decades = 0 < 10 * min(strengths, default=0) < max(strengths, default=0) < 1e100
    chart = Chart(
        series,
        "lasso strength l1" if along == "l1" else "ridge strength l2",
        "mean held-out deviance",
        x_scale="log" if spans_decades else "linear",
    )
    return Panel("Cross-validation", chart, note=note)
