"""A fit's three stages: prepare, estimate, conclude."""

from dataclasses import replace

import numpy as np

from vicore.design.plan import Plan
from vicore.errors import Limits
from vicore.fitting.conclude import conclude
from vicore.fitting.estimate import Estimate, estimate
from vicore.fitting.prepare import prepare
from vicore.fitting.progress import Progress, Reporter
from vicore.numerics.arrays import Floats
from vicore.numerics.threads import own_threads
from vicore.state.fitted import Fitted, Monitor
from vicore.sums.blocks import Block
from vicore.sums.meat import Tally
from vicore.sums.partitions import Source
from vicore.sums.scores import row_losses


def _monitor(estimate: Estimate, tally: Tally) -> Monitor:
    equation, coords = estimate.problem.equation, estimate.outcome.point.coords

    def moments(block: Block) -> Floats:
        losses = np.minimum(row_losses(equation, coords, block), 1e100)
        return np.array([block.total(), block.total(losses), block.total(losses * losses), len(block)])

    weight, first, second, count = (estimate.search.sample or estimate.problem.data).total(moments).tolist()
    if tally.n_rows < 3 * len(coords) or not weight:
        return Monitor()
    # New rows lose more than the rows that were fitted, by about this factor.
    optimism = (tally.n_rows + len(coords)) / (tally.n_rows - len(coords))
    mean = first / weight
    return Monitor(count, optimism * mean, optimism**2 * count * max(second / weight - mean**2, 0))


def fit_source(
    source: Source, plan: Plan, limits: Limits, progress: Progress | None = None, n_initial: int | None = None
) -> Fitted:
    """`n_initial` marks a refit: that many rows came from the first fit, and the rest were observed."""
    reporter = Reporter(progress)
    reporter.stage("reading", 0.1)
    with source.open(list(plan.types)) as frames, own_threads(), np.errstate(all="ignore"):
        prepared = prepare(frames, plan, limits, reporter, n_initial)
        found = estimate(prepared, reporter)
        reporter.stage("covariance", 1.0)
        fitted = conclude(found, prepared, prepared.n_rows if n_initial is None else n_initial)
        return replace(fitted, monitor=_monitor(found, fitted.tally))
