"""From encoded rows to a root: working coordinates, the choices made from the data, and the spec's solver."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.errors import invalid_spec
from vicore.fitting.choices import Estimation
from vicore.fitting.culprits import find_culprits
from vicore.fitting.failures import check_outcome, no_solution, separated_notice
from vicore.fitting.first_order import first_order
from vicore.fitting.prepare import Prepared
from vicore.fitting.progress import Reporter
from vicore.fitting.shrink import Shrunk, events_of, shrink_rows
from vicore.fitting.theta import estimate_theta, poisson_theta
from vicore.numerics.arrays import Floats, Mask
from vicore.response.equations import equation_of
from vicore.results import Notice, PathPoint
from vicore.solvers.loop import Outcome
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.problem import Point, Problem
from vicore.solvers.roughness import faint_roughness
from vicore.solvers.separation import Separation
from vicore.solvers.strategy import MAX_ITER, TOL, Search, coords_of
from vicore.sums.axes import Axes, find_axes, keep_aliased, wide_axes
from vicore.sums.blocks import Data
from vicore.sums.sample import draw_sample
from vicore.sums.scores import Sums


@dataclass(frozen=True)
class Estimate:
    problem: Problem
    penalties: Penalties
    search: Search
    strengths: Strengths
    path: list[PathPoint]
    theta: float | None
    outcome: Outcome
    notices: tuple[Notice, ...] = ()
    #: The part of the rows that ran away. The outcome's Jacobian includes it.
    shrunk: Shrunk | None = None


def _axes_for(prepared: Prepared, sample: Data | None) -> Axes:
    penalty = prepared.design.plan.spec.penalty
    if (penalty.l1 or penalty.l2) and prepared.n_rows <= prepared.design.width:
        return wide_axes(prepared.data, penalty.standardize, prepared.design.plan.intercept)
    prior = partial(faint_roughness, prepared.design)
    # Columns that are independent on a sample are independent; the converse needs every row.
    axes = None if sample is None or penalty.standardize else find_axes(sample, prior=prior)
    if axes is None or not axes.complete:
        axes = find_axes(prepared.data, penalty.standardize, prior)
    if penalty.l2:
        return keep_aliased(axes)
    if not axes.active.any():
        raise invalid_spec(
            "formula", "Every column is zero, so there is nothing to estimate. Add an intercept."
        )
    return axes


def _newton(work: Estimation, problem: Problem, guess: Floats | None) -> Outcome:
    solver, start = work.spec.solver, work.given_start()
    search = replace(work.search, tol=solver.tol or TOL, max_iter=solver.max_iter or MAX_ITER)
    if start is None and guess is not None and search.hint is None:
        return search.root_near(problem, guess)
    return search.root(problem, start)


def _choose(work: Estimation, reporter: Reporter) -> tuple[Strengths, list[PathPoint], float | None]:
    strengths, path, near = work.choose(reporter)
    theta = None
    if work.wants_theta and (work.spec.estimator == "mle" or path):
        theta = work.settle_theta(strengths)
        if path or strengths.smoothing:
            # The choices were made under a Poisson deviance, and are made again with theta known.
            strengths, path, near = work.choose(reporter)
            theta = work.settle_theta(strengths)
    if near is not None and theta is not None:
        # Its sums are those of an earlier theta.
        near = coords_of(near)
    work.search = replace(work.search, hint=near)
    return strengths, path, theta


def _solve(
    work: Estimation, reporter: Reporter, shrinking: bool, guess: Floats | None
) -> tuple[Estimate, bool]:
    """The estimate from the rows that are left, and whether it showed that more of them run away."""
    solver = work.spec.solver
    strengths, path, theta = _choose(work, reporter)
    reporter.stage("solving", 0.9)
    problem = work.penalised(work.plain, strengths)

    def by_first_order() -> Outcome:
        return first_order(problem, work.search, work.penalties, work.given_start(), work.n_left)

    # Only Newton tells who runs away. The others may be stopped early on purpose, where there is no root.
    if solver.name == "newton":
        outcome = _newton(work, problem, guess)
        rest = work.set_aside(strengths, outcome)
    elif shrinking or solver.step == "theory":
        rest = work.set_aside(strengths, work.search.root(problem))
        outcome = rest or by_first_order()
    else:
        outcome = by_first_order()
        excused = outcome.converged or solver.allow_unconverged
        rest = None if excused else work.set_aside(strengths, work.search.root(problem))
    found = Estimate(
        problem, work.penalties, work.search, strengths, path, theta, rest or outcome, tuple(work.notices)
    )
    return found, rest is not None


def _with_shrunk(work: Estimation, found: Estimate, separation: Separation) -> Estimate:
    """The estimate on all the rows, from that on those which do not run away."""
    equation, strengths, outcome = found.problem.equation, found.strengths, found.outcome
    whole = replace(
        work.whole,
        equation=equation,
        slope=found.problem.slope,
        quadratic=work.penalties.quadratic(strengths, work.whole.weight),
        restrictions=found.problem.restrictions,
    )
    if work.n_left:
        base, sums = outcome.point.coords, found.problem.at(outcome.point.coords, jacobian=True).sums
    else:
        base = whole.feasible(separation.undone(work.search.flat))
        sums, outcome = Sums(0 * base, 0.0, 0 * whole.gram), Outcome(outcome.point, True, (0.0,))
    events = events_of(equation, work.plain.data if work.n_left else None, base)
    shrunk = shrink_rows(whole, separation, base, events)
    sums += Sums(0 * base, shrunk.tally.squares, shrunk.jacobian, shrunk.tally.curvature)
    operator = sums.score if whole.quadratic is None else sums.score + whole.quadratic @ shrunk.coords
    outcome = replace(outcome, point=Point(shrunk.coords, sums, operator), step=None)
    return replace(found, problem=whole, outcome=outcome, shrunk=shrunk)


def _estimate_on(
    axes: Axes,
    prepared: Prepared,
    sample: Data | None,
    reporter: Reporter,
    shrinking: bool,
    hint: Floats | None,
) -> Estimate:
    work = Estimation(prepared, sample, axes)
    found, ran = _solve(work, reporter, shrinking, None if hint is None else axes.coords_like(hint))
    while ran and shrinking and work.n_left:
        # The choices are made again, now that they have a root to go by.
        found, ran = _solve(work, reporter, shrinking, found.outcome.point.coords)
    separation, equation = work.separation, found.problem.equation
    if separation is not None:
        culprits = find_culprits(separation, equation, prepared.design, axes, prepared.data)
        if not shrinking:
            raise no_solution(
                culprits, separation.beyond_limit, equation, prepared.design, work.search.averages
            )
        notice = separated_notice(culprits, separation.beyond_limit, equation)
        found = replace(found, notices=(*found.notices, notice))
    if work.n_left:
        check_outcome(found.outcome, found.problem, work.spec.solver)
    if work.wants_theta and work.n_left:
        theta = found.theta or estimate_theta(work.plain.data, equation, found.outcome.point.coords)
        problem = replace(found.problem, equation=equation_of(work.spec, theta))
        found = replace(found, problem=problem, theta=theta)
        if theta == poisson_theta(work.plain.data):
            message = "The counts vary no more than Poisson counts, so theta is in effect infinite."
            found = replace(
                found, notices=(*found.notices, Notice(code="not_overdispersed", message=message))
            )
    return found if separation is None else _with_shrunk(work, found, separation)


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
    shrinking = shrink or design.plan.spec.separation == "shrink"
    sample = draw_sample(prepared.data, prepared.n_rows, design.width, design.n_dense)
    found = _estimate_on(_axes_for(prepared, sample), prepared, sample, reporter, shrinking, hint)
    while (wanted := _wanted_aliased(found)).any():
        found = _estimate_on(
            keep_aliased(found.penalties.axes, wanted), prepared, sample, reporter, shrinking, hint
        )
    return found
