"""From encoded rows to a root: working coordinates, the choices made from the data, and the spec's solver."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.design.reading import LARGEST
from vicore.errors import Error, invalid_spec
from vicore.fitting.failures import check_outcome
from vicore.fitting.first_order import first_order
from vicore.fitting.prepare import Prepared
from vicore.fitting.progress import Reporter
from vicore.fitting.smoothness import choose_smoothness, closest_root
from vicore.fitting.strength import choose_strengths
from vicore.fitting.theta import estimate_theta
from vicore.numerics.arrays import Floats, Mask
from vicore.response.equations import equation_of
from vicore.results import PathPoint
from vicore.solvers.loop import Outcome
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.problem import Problem
from vicore.solvers.starts import averages_of, flat_start, usual_slope
from vicore.solvers.strategy import MAX_ITER, TOL, Search
from vicore.sums.axes import Axes, find_axes, keep_aliased, wide_axes
from vicore.sums.blocks import Data
from vicore.sums.sample import draw_sample


@dataclass(frozen=True)
class Estimate:
    problem: Problem
    penalties: Penalties
    search: Search
    strengths: Strengths
    path: list[PathPoint]
    theta: float | None
    outcome: Outcome


def _axes_for(prepared: Prepared, sample: Data | None) -> Axes:
    penalty = prepared.design.plan.spec.penalty
    if (penalty.l1 or penalty.l2) and prepared.n_rows <= prepared.design.width:
        return wide_axes(prepared.data, penalty.standardize, prepared.design.plan.intercept)
    # Columns that are independent on a sample are independent; the converse needs every row.
    axes = None if sample is None or penalty.standardize else find_axes(sample)
    if axes is None or not axes.complete:
        axes = find_axes(prepared.data, penalty.standardize)
    if penalty.l2:
        return keep_aliased(axes)
    if not axes.active.any():
        raise invalid_spec(
            "formula", "Every column is zero, so there is nothing to estimate. Add an intercept."
        )
    return axes


class _Estimation:
    def __init__(self, prepared: Prepared, sample: Data | None, axes: Axes) -> None:
        design, data = prepared.design, prepared.data
        self.spec, self.axes = design.plan.spec, axes
        if not axes.trivial:
            data, sample = data.transformed(axes.mapping), sample and sample.transformed(axes.mapping)
        self.penalties = Penalties(design, axes)
        self.penalties.check()

        equation, averages = equation_of(self.spec), averages_of(data)
        if min(averages.weight, averages.exposure, averages.y_size or 1) < 1 / LARGEST:
            message = (
                f"The response, the weights or the exposure is below {1 / LARGEST:g} in size. Rescale it."
            )
            raise Error("invalid_data", message)
        levels = equation.link.preimages(averages.y / averages.exposure)
        level = float(levels[np.abs(levels).argmin()])
        slope = usual_slope(equation, averages, level)
        steepness = abs(float(equation.link.evaluate(np.array([level]))[1][0])) or 1.0
        magnitude = averages.offset_size + (averages.y_size / averages.exposure / steepness or 1.0)
        self.plain = Problem(data, equation, averages.weight, axes.restrict(axes.gram), slope, magnitude)
        regressed = self.plain if sample is None else replace(self.plain, data=sample)
        flat = flat_start(regressed, averages, level, design.plan.intercept)
        self.search = Search(averages, level, flat, sample, self.spec.solver.seed)

    def penalised(self, problem: Problem, strengths: Strengths) -> Problem:
        return replace(
            problem,
            quadratic=self.penalties.quadratic(strengths, problem.weight),
            restrictions=self.penalties.restrictions(strengths, problem.weight),
        )

    def rough_root(
        self, problem: Problem, strengths: Strengths, start: Floats | None, tol: float = 1e-4
    ) -> Outcome:
        sample = self.search.sample if problem.data is self.plain.data else None
        return replace(self.search, tol=tol, sample=sample).root(self.penalised(problem, strengths), start)

    def set_theta(self, theta: float) -> None:
        equation = equation_of(self.spec, theta)
        slope = usual_slope(equation, self.search.averages, self.search.level)
        self.plain = replace(self.plain, equation=equation, slope=slope)

    def choose_smoothness(self, strengths: Strengths) -> tuple[Strengths, Floats | None]:
        """Where the link folds, a penalty can cancel the negative curvature, so least squares chooses."""
        folds = not self.plain.equation.has_potential
        problem = self.search.least_squares(self.plain) if folds else self.plain
        solve = partial(self.rough_root, problem, tol=1e-2)
        strengths, near = choose_smoothness(problem, self.penalties, strengths, solve)
        if not folds or near is None:
            return strengths, near
        return closest_root(self.plain, problem, strengths, near, partial(self.rough_root, self.plain))

    def choose(self, reporter: Reporter) -> tuple[Strengths, list[PathPoint], Floats | None]:
        penalty, start = self.spec.penalty, None
        # Until it is chosen, a trace of ridge settles the aliased columns that were kept for it.
        l1, l2 = (
            0.0 if penalty.l1 == "cv" else penalty.l1,
            1e-8 * self.plain.slope if penalty.l2 == "cv" else penalty.l2,
        )
        strengths = Strengths(l1, l2)
        path: list[PathPoint] = []
        if self.penalties.smooths:
            reporter.stage("choosing smoothness", 0.5)
            strengths, start = self.choose_smoothness(strengths)
        if "cv" in (penalty.l1, penalty.l2):
            reporter.stage("cross-validating", 0.8)
            strengths, path = choose_strengths(
                self.plain, self.penalties, strengths, self.search.flat, self.rough_root
            )
        return strengths, path, start

    def settle_theta(self, strengths: Strengths) -> float | None:
        """The MLE of the coefficients depends on theta, so the two are found in turn."""
        theta: float | None = None
        start = None
        for _ in range(50):
            outcome = self.rough_root(self.plain, strengths, start, TOL)
            if not outcome.converged:
                break
            start, last = outcome.point.coords, theta
            theta = estimate_theta(self.plain.data, self.plain.equation, start)
            self.set_theta(theta)
            if last is not None and abs(math.log(theta / last)) < 1e-9:
                break
        return theta

    def given_start(self) -> Floats | None:
        if (start := self.spec.solver.start) is None:
            return None
        coef = np.zeros(len(self.axes.active))
        coef[self.penalties.design.positions(list(start), "solver.start")] = list(start.values())
        return self.axes.coords_of(coef)


def _estimate_on(
    axes: Axes, prepared: Prepared, sample: Data | None, reporter: Reporter, hint: Floats | None
) -> Estimate:
    work = _Estimation(prepared, sample, axes)
    spec, solver, start = work.spec, work.spec.solver, work.given_start()
    theta_wanted = spec.family.name == "negative_binomial" and spec.family.theta is None
    strengths, path, near = work.choose(reporter)
    theta = None
    if theta_wanted and (spec.estimator == "mle" or path):
        theta = work.settle_theta(strengths)
        if path or strengths.smoothing:
            # The choices were made under a Poisson deviance, and are made again with theta known.
            strengths, path, near = work.choose(reporter)
            theta = work.settle_theta(strengths)

    reporter.stage("solving", 0.9)
    problem = work.penalised(work.plain, strengths)
    work.search = replace(work.search, hint=near)
    if solver.name == "newton":
        search = replace(work.search, tol=solver.tol or TOL, max_iter=solver.max_iter or MAX_ITER)
        if hint is not None and start is None and near is None:
            outcome = search.root_near(problem, axes.coords_like(hint))
        else:
            outcome = search.root(problem, start)
    else:
        outcome = first_order(problem, work.search, work.penalties, start, prepared.n_rows)
    check_outcome(outcome, problem, work.penalties, work.search.averages, solver.allow_unconverged)
    if theta_wanted and theta is None:
        theta = estimate_theta(problem.data, problem.equation, outcome.point.coords)
        problem = replace(problem, equation=equation_of(spec, theta))
    return Estimate(problem, work.penalties, work.search, strengths, path, theta, outcome)


def _wanted_aliased(found: Estimate) -> Mask:
    """The aliased columns that would do better than the earlier ones, under the lasso or the constraints."""
    axes, point = found.penalties.axes, found.outcome.point
    if axes.complete or not found.outcome.converged:
        return np.zeros_like(axes.active)
    whole, problem = keep_aliased(axes), found.problem
    restrictions = Penalties(found.penalties.design, whole).restrictions(found.strengths, problem.weight)
    metric = problem.weight * problem.slope * whole.gram
    step = (
        None
        if restrictions is None
        else restrictions.step(metric, axes.embed(point.operator), axes.embed(point.coords))
    )
    moves = 0 if step is None else np.abs(step) * np.sqrt(whole.gram.diagonal())
    return ~axes.active & (moves > 1e-7 * problem.noise(point))


def estimate(
    prepared: Prepared, reporter: Reporter, shrink: bool = False, hint: Floats | None = None
) -> Estimate:
    """`shrink` overrides the spec's `separation`. `hint` is a nearly equal model's coefficients."""
    design = prepared.design
    sample = draw_sample(prepared.data, prepared.n_rows, design.width, design.n_dense)
    found = _estimate_on(_axes_for(prepared, sample), prepared, sample, reporter, hint)
    while (wanted := _wanted_aliased(found)).any():
        found = _estimate_on(keep_aliased(found.penalties.axes, wanted), prepared, sample, reporter, hint)
    return found
