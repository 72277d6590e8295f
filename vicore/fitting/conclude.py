"""From a root to a model: the last pass for Γ, and the record of how the fit went."""

from dataclasses import replace
from functools import partial

import numpy as np

from vicore.errors import Error, Fault, refusal
from vicore.fitting.estimate import Estimate
from vicore.fitting.failures import EDGE, is_on_edge
from vicore.fitting.prepare import Prepared
from vicore.fitting.shrink import Shrunk
from vicore.fitting.smoothness import certain_scatter
from vicore.inference.covariance import bread_of
from vicore.inference.diagnostics import calibrate, efficiency, is_canonical
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import symmetric
from vicore.response.families import Binomial
from vicore.results import Notice, PenaltyReport, SolverReport, TracePoint
from vicore.state.fitted import Fitted, Setup
from vicore.state.record import FitRecord
from vicore.sums.blocks import DENSE_ROWS, Data
from vicore.sums.meat import Clusters, Lagged, MeatKind, Tally, count_at_edges, inner_jacobian, measure

_NEARLY_SEPARATED = Notice(
    code="nearly_separated",
    message="A smooth all but separates the classes, so its steepness is set by its penalty, and the errors "
    "come from the family's variance.",
)


def _solver_report(estimate: Estimate, name: str) -> SolverReport:
    trace = estimate.outcome.trace
    kept = (
        range(len(trace))
        if len(trace) <= 250
        else np.unique(np.geomspace(1, len(trace), 120).round().astype(int) - 1).tolist()
    )
    points = tuple(TracePoint(iteration=i, residual=trace[i]) for i in kept)
    return SolverReport(
        name=name,
        converged=estimate.outcome.converged,
        iterations=len(trace) - 1,
        residual=trace[-1],
        trace=points,
    )


def _record(estimate: Estimate, prepared: Prepared, n_initial: int) -> FitRecord:
    problem, spec, strengths = estimate.problem, prepared.design.plan.spec, estimate.strengths
    coords, sample, notices = (
        estimate.outcome.point.coords,
        estimate.search.sample or problem.data,
        [*prepared.notices, *estimate.notices],
    )
    if not estimate.outcome.converged:
        message = (
            "The solver stopped short of the root. These are its last values, and their errors assume a root."
        )
        notices.append(Notice(code="not_converged", message=message))
    return FitRecord(
        n_initial=n_initial,
        level=estimate.search.level,
        slope=problem.slope,
        magnitude=problem.magnitude,
        penalty=PenaltyReport(l1=strengths.l1, l2=strengths.l2, path=tuple(estimate.path)),
        smoothing=strengths.smoothing,
        theta=estimate.theta,
        solver=_solver_report(estimate, spec.solver.name),
        efficiency=1.0
        if is_canonical(spec)
        else efficiency(problem, sample, coords, estimate.penalties.axes.square),
        calibration=tuple(calibrate(sample, problem.equation, coords)),
        notices=tuple(notices),
    )


def _informative(estimate: Estimate) -> Data:
    """The rows, of which any that ran away weigh nothing."""
    data, shrunk = estimate.problem.data, estimate.shrunk
    return data if shrunk is None else data.transform(shrunk.separation.muted)


def _with_running(shrunk: Shrunk, meat: Floats, tally: Tally, covariance: str) -> tuple[Floats, Tally]:
    """The running rows are counted already, and are taken to scatter as the others do."""
    own, rows = shrunk.tally, tally.faded_rows or tally.weight
    pearson = (tally.pearson / rows if rows else 1.0) * (own.faded_rows or own.weight)
    own = replace(own, n_rows=0, count=0.0, n_fractional=0, pearson=pearson)
    unit = shrunk.dispersion if covariance == "model" and shrunk.dispersion > 0 else 1.0
    return meat + shrunk.meat / unit, tally + own


def _jacobian(estimate: Estimate) -> Floats:
    problem, point = estimate.problem, estimate.outcome.point
    equation, margin = problem.equation, 1e-6 * problem.noise(point)
    count = partial(count_at_edges, equation, point.coords, margin)
    if len(equation.link.edges) and problem.data.total(count) > 0:
        inner = _informative(estimate).total(partial(inner_jacobian, equation, point.coords, margin))
        return inner if estimate.shrunk is None else inner + estimate.shrunk.jacobian
    return problem.hessian(point) if point.sums.jacobian is None else point.sums.jacobian


def _meat(estimate: Estimate, draft: Fitted) -> tuple[Floats, Tally, int]:
    """Γ, the totals, and the number of clusters."""
    covariance, problem = draft.setup.spec.covariance, estimate.problem
    bread = bread_of(draft).inverse if covariance.name in ("HC2", "HC3") else None
    kind = MeatKind(covariance.name, covariance.lags or 0, bread)
    spelled_out = covariance.name in ("HC2", "HC3", "cluster", "HAC")
    block_rows = max(DENSE_ROWS, 4 * kind.lags) if spelled_out else None
    measures = _informative(estimate).total(
        partial(measure, problem.equation, estimate.outcome.point.coords, kind), block_rows
    )
    meat = measures.meat
    if isinstance(meat, Clusters):
        scores = meat.merged().pieces[0][1]
        if len(scores) < 2:
            message = "Every row is in the same cluster, and clustered errors need at least two."
            raise refusal("invalid_data", [Fault(message, column=covariance.column)])
        return scores.T @ scores * len(scores) / (len(scores) - 1), measures.tally, len(scores)
    return meat.inner if isinstance(meat, Lagged) else meat, measures.tally, 0


def _unseen_scatter(estimate: Estimate, tally: Tally) -> tuple[Floats, float] | None:
    """What Γ and its total lack where a curve all but parts the ones from the zeros, leaving no residuals."""
    equation, coords = estimate.problem.equation, estimate.outcome.point.coords
    if not estimate.strengths.smoothing or not isinstance(equation.family, Binomial):
        return None
    data = _informative(estimate)
    expected = data.total(partial(certain_scatter, equation, coords))
    if not tally.meat < 0.5 * expected:
        return None
    meat = data.total(partial(measure, equation, coords, MeatKind("model"))).meat
    return (1 - tally.meat / expected) * np.asarray(meat), expected - tally.meat


def conclude(estimate: Estimate, prepared: Prepared, n_initial: int) -> Fitted:
    axes, point = estimate.penalties.axes, estimate.outcome.point
    setup = Setup(prepared.design, axes, _record(estimate, prepared, n_initial))
    coords, score, jacobian = map(
        axes.embed, (point.coords, point.sums.score, symmetric(_jacobian(estimate)))
    )
    weighed = Tally(weight=estimate.problem.weight)
    draft = Fitted(setup, coords, score, jacobian, jacobian, weighed)
    meat, tally, n_clusters = _meat(estimate, draft)
    if (unseen := _unseen_scatter(estimate, tally)) is not None:
        meat = meat if setup.spec.covariance.name == "model" else meat + unseen[0]
        tally, notices = (
            replace(tally, meat=tally.meat + unseen[1]),
            (*setup.record.notices, _NEARLY_SEPARATED),
        )
        setup = replace(setup, record=setup.record.model_copy(update={"notices": notices}))
    if estimate.shrunk is not None:
        meat, tally = _with_running(estimate.shrunk, meat, tally, setup.spec.covariance.name)
    # The last, tiny step can take a mean from on the edge, where it counted for nothing, to just beside it.
    is_beside_edge = estimate.outcome.converged and is_on_edge(estimate.problem, tally.curvature)
    if is_beside_edge or (not np.isfinite(tally.squares) and setup.spec.estimator == "mle"):
        raise Error("not_converged", EDGE)
    if not np.isfinite([meat, axes.restrict(jacobian)]).all() or not np.isfinite(tally.squares + tally.meat):
        raise Error(
            "invalid_data", "The sums overflow. Rescale the columns or weights that hold very large values."
        )
    if n_clusters:
        setup = replace(setup, record=setup.record.model_copy(update={"n_clusters": n_clusters}))
    return replace(draft, setup=setup, meat=axes.embed(symmetric(meat)), tally=tally)
