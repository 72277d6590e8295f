"""A fit's three stages: prepare, estimate, conclude."""

import numpy as np

from vicore.design.plan import Plan
from vicore.errors import Limits
from vicore.fitting.conclude import conclude
from vicore.fitting.estimate import estimate
from vicore.fitting.prepare import prepare
from vicore.fitting.progress import Progress, Reporter
from vicore.numerics.threads import own_threads
from vicore.state import Fitted
from vicore.sums.partitions import Source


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
        return conclude(found, prepared, prepared.n_rows if n_initial is None else n_initial)
