"""A fit's three stages: prepare, estimate, conclude."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.design.plan import Plan
from vicore.errors import Limits
from vicore.fitting.census import enrol
from vicore.fitting.conclude import conclude
from vicore.fitting.estimate import Estimate, estimate
from vicore.fitting.groups import fit_groups
from vicore.fitting.null import null_anchor, settle_null
from vicore.fitting.prepare import Before, prepare
from vicore.fitting.progress import Progress, Reporter
from vicore.numerics.linalg import symmetric
from vicore.numerics.threads import own_threads
from vicore.response.equations import Equation, is_canonical
from vicore.state.fitted import Fitted
from vicore.state.wear import Wear
from vicore.sums.baseline import Anchor, Baseline, baseline_sums
from vicore.sums.blocks import Block
from vicore.sums.partitions import Source
from vicore.sums.wear import Box, bend_sums, box_of, mismatch_sums
from vicore.terms.linear import Linear


@dataclass(frozen=True, slots=True)
class _Outline:
    """Two sums that no estimate enters, and that share a pass."""

    box: Box
    baseline: Baseline

    @classmethod
    def of(cls, equation: Equation, anchor: Anchor, block: Block) -> "_Outline":
        return cls(box_of(block), baseline_sums(equation, anchor, block))

    def __add__(self, other: "_Outline") -> "_Outline":
        return _Outline(self.box + other.box, self.baseline + other.baseline)


def _outline(found: Estimate) -> _Outline:
    design, data = found.penalties.design, found.problem.data
    given = found.problem.equation, null_anchor(found)
    curves = [design.encoders[at] for term in design.terms for at in term.variables]
    lines = [curve for curve in curves if isinstance(curve, Linear)]
    if not found.penalties.axes.trivial or not len(lines) == len(curves) == len(design.terms):
        return data.total(partial(_Outline.of, *given))
    # The survey has these columns' ranges, and reading them again would be most of the pass.
    ends = [(1.0, 1.0)] * design.plan.intercept + [(line.lower, line.upper) for line in lines]
    return _Outline(Box(np.array(ends).T.copy()), data.total(partial(baseline_sums, *given)))


def _wear(estimate: Estimate, fitted: Fitted, box: Box) -> Wear:
    problem, point, axes = estimate.problem, estimate.outcome.point, fitted.setup.axes
    bends = partial(bend_sums, problem.equation, point.coords, problem.noise(point))
    sample = estimate.search.sample or problem.data
    bend, curvature = sample.total(bends).tolist()
    ends = np.array([axes.embed(end) for end in box.ends])
    wear = Wear.new(fitted.tally.n_rows, fitted.tally.weight, bend, curvature, ends)
    if fitted.setup.spec.estimator == "vi" or is_canonical(fitted.setup.spec):
        return wear
    return wear.changed(mismatch=axes.embed(symmetric(sample.total(partial(mismatch_sums, *bends.args)))))


def fit_source(
    source: Source, plan: Plan, limits: Limits, progress: Progress | None = None, before: Before | None = None
) -> Fitted:
    reporter = Reporter(progress)
    reporter.stage("reading", 0.1)
    with source.open(list(plan.types)) as frames, own_threads(), np.errstate(all="ignore"):
        prepared = prepare(frames, plan, limits, reporter, before)
        groups = enrol(prepared.design, prepared.data, limits) if plan.groups else None
        before = before or Before(prepared.n_rows)
        hint = np.array([before.coef.get(name, 0) for name in prepared.design.names]) if before.coef else None
        found = estimate(prepared, reporter, before.shrink, hint)
        reporter.stage("covariance", 1.0)
        fitted = conclude(found, prepared, before.n_initial)
        outline = _outline(found)
        wear = _wear(found, fitted, outline.box)
        if groups is not None:
            # With the effects integrated out there is no likelihood here, and so there are no criteria.
            return fit_groups(replace(fitted, wear=wear), found, groups)
        return replace(fitted, wear=wear, baseline=settle_null(found, outline.baseline))
