"""Fitting the groups, from the fit without them: their spreads, and the root of the whole."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.errors import Error, Fault, refusal
from vicore.fitting.estimate import Estimate
from vicore.fitting.smoothness import smoothness_from_sums
from vicore.groups.bias import bias_of, blur_of
from vicore.groups.ledger import Taken
from vicore.groups.newton import Solution, block_rows, descend
from vicore.groups.projection import lifted, projected
from vicore.groups.quadratic import Quadratic, Scale
from vicore.groups.rows import Layout, Point, scatter, weights_of
from vicore.groups.spreads import Damper, choose_spreads, is_settled
from vicore.inference.diagnostics import calibrate
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.response.equations import is_canonical, is_linear
from vicore.results import SolverReport, TracePoint
from vicore.state.fitted import Fitted, Setup
from vicore.state.groups import AT, ROWS, Groups
from vicore.state.levels import Levels
from vicore.sums.blocks import Data
from vicore.sums.scores import score_sums

#: The last step's length, in standard errors for each unknown.
_TOL = 1e-5
#: After this many passes the choices stay as they are.
_CHOOSING = 60


def choose(quadratic: Quadratic, rounds: int = 100) -> Quadratic:
    """With the spreads, and then the smoothness, that suit these sums."""
    quadratic = choose_spreads(quadratic, rounds)
    setup, coords, scale = quadratic.setup, quadratic.coords, quadratic.scale
    if not setup.strengths.smoothing or not np.isfinite(coords).all():
        return quadratic
    axes, noise = setup.axes, quadratic.loss_at(coords) / scale.count
    sums = coords[axes.active], quadratic.score(coords)[axes.active], quadratic.jacobian
    metric = scale.weight * setup.record.slope * axes.restrict(axes.gram)
    strengths = smoothness_from_sums(
        setup.penalties, setup.strengths, *sums, metric, scale.weight, noise, scale.count
    )
    return replace(quadratic, setup=setup.with_strengths(strengths))


class _Chooser:
    """The choices after each pass. They end before the search does, so that a root can be reached."""

    def __init__(self, mean: float | None) -> None:
        """`mean` is the response's, if theta is to be chosen too."""
        self.mean, self.passes, self.smoothed = mean, 0, False
        #: The share of its way that theta goes, and the last excess of the dispersion over 1.
        self.pace, self.excess = 0.6, 0.0
        self.damper = Damper()

    def __call__(self, quadratic: Quadratic) -> Quadratic:
        self.passes += 1
        if self.passes > _CHOOSING:
            return quadratic
        rounds, before, earlier = 100, quadratic.setup.strengths, quadratic
        if self.passes < 4:
            # While the rows are still far from their root, a rough spread is as good as any. But one that
            # overshoots and falls back to where it began would pass for settled.
            rough = choose_spreads(quadratic, 2)
            pairs = zip(quadratic.groups.groupings, rough.groups.groupings, strict=True)
            if not all(np.allclose(old.spread, new.spread, rtol=0.01, atol=0) for old, new in pairs):
                quadratic, rounds = rough, 0
        quadratic = choose_spreads(quadratic, rounds) if self.smoothed else choose(quadratic, rounds)
        if self.passes > 4 and quadratic.setup.equation.link.kinks:
            # Rows that cross a kink change the evidence by a jump, which can send the spreads to and fro.
            wanted = [each.spread for each in quadratic.groups.groupings]
            quadratic = self.damper.moved(replace(quadratic, groups=earlier.groups), wanted)
        smoothing = quadratic.setup.strengths.smoothing
        self.smoothed |= self.passes > 3 and np.allclose(smoothing, before.smoothing, rtol=0.02, atol=0)
        return quadratic if self.mean is None else self._with_theta(quadratic, self.mean)

    def _with_theta(self, quadratic: Quadratic, mean: float) -> Quadratic:
        """Towards the theta at which the rows scatter as the family says (Breslow, 1984)."""
        setup = quadratic.setup
        if setup.record.theta is None or not np.isfinite(quadratic.coords).all():
            return quadratic
        excess = quadratic.loss_at(quadratic.coords) / quadratic.freedom / quadratic.scale.ratio - 1
        # The spreads take up the same excess, and with few rows a level they undo most of each step.
        if excess * self.excess < 0:
            self.pace = max(self.pace / 2, 0.3)
        elif self.passes > 4 and abs(excess) > abs(self.excess) / 2:
            self.pace = min(1.5 * self.pace, 10)
        self.excess, inverse = excess, 1 / setup.record.theta
        inverse += min(max(self.pace * excess, -0.3), 0.6) * (1 / mean + inverse)
        theta = 1 / min(max(inverse, 1e-8 / max(mean, 1)), 1e6)
        record = setup.record.model_copy(update={"theta": theta})
        return replace(quadratic, setup=replace(setup, record=record))


def _emptied(groups: Groups, origin: Floats) -> Groups:
    """With the levels and their spreads, but none of their sums."""
    for place, each in enumerate(groups.groupings):
        run, marks = each.levels.whole, np.zeros_like(each.levels.whole.marks)
        marks[:, AT] = run.marks[:, AT] * (place != groups.largest)
        groups = groups.with_levels(place, Levels.of(replace(run, marks=marks, sums=run.sums[..., :0])))
    effects, square = groups.effects.copy(), (groups.width, groups.width)
    effects[groups.places] = 0
    groups = replace(
        groups, sums=np.zeros((2, *square)), eliminated=np.zeros((3, *square)), totals=np.zeros(4)
    )
    return replace(groups, origin=origin, effects=effects, clock=0.0, n_tuned=groups.n_levels)


def _unsettled(setup: Setup, n_steps: int) -> Error:
    cure = "Check the rows for wild values, or give the groups fewer slopes."
    if setup.equation.link.edges:
        cure = "Levels whose mean lies beyond the link's cap or floor drive the spread up. Widen its range."
    elif setup.spec.estimator == "mle" and not is_canonical(setup.spec):
        cure = 'A level may be at the edge of the means that the family allows. Use the estimator "vi".'
    elif not is_canonical(setup.spec):
        cure = 'Levels whose mean is lost in their noise drive the spread up. Try the estimator "mle".'
    return Error("not_converged", f"The group effects did not settle in {n_steps:,} steps. {cure}")


def _solved(
    fitted: Fitted, groups: Groups, data: Data, start: Floats, chooser: Callable[[float], _Chooser]
) -> tuple[Fitted, Solution]:
    """`groups` is emptied, `data` is in working axes, and `start` has the largest group's effects."""
    setup, taken = fitted.setup, Taken.all(groups)
    weight, divisor, total = data.total(weights_of).tolist()
    data = data.transform(Layout.of(groups, setup.axes.active, taken.run.ids).place)
    scale = Scale(weight, divisor, 0.0, groups.totals)
    memory = Quadratic(setup, groups, taken.dense, taken.strips[:0], scale, fitted.coords)
    tol = setup.spec.solver.tol or _TOL
    choosing = chooser(total / weight)
    solution = descend(memory, data, Point(groups.effects, start), tol, choosing)
    was_held = len(solution.trace) > _CHOOSING or choosing.damper.share < 1
    if not solution.converged or (was_held and not is_settled(solution.quadratic)):
        raise _unsettled(setup, len(solution.trace))
    quadratic, point = solution.quadratic, solution.point
    setup, by_model = quadratic.setup, setup.spec.covariance.name == "model"
    found = data.total(partial(scatter, setup.equation, by_model, point), block_rows(point))
    newer = replace(fitted, setup=setup, coords=quadratic.coords, tally=found.tally)
    groups = taken.returned(quadratic, found)
    if not is_linear(setup.spec):
        groups = replace(groups, bias=bias_of(quadratic, data), blur=blur_of(quadratic))
    return projected(newer, groups), solution


def solve_again(fitted: Fitted, groups: Groups, data: Data) -> Fitted:
    """The same model's root, from its rows in working axes. Only the strengths and the spreads change."""
    start, blank = Taken.all(groups).effects, _emptied(groups, fitted.coords)
    blank = lifted(fitted, blank) if fitted.half_life else blank
    newer = _solved(fitted, blank, data, start, lambda _: _Chooser(None))[0]
    assert newer.groups
    # Rows that were too old to be read again still count among their levels'.
    for old, new in zip(groups.groupings, newer.groups.groupings, strict=True):
        new.levels.whole.marks[:, ROWS] = old.levels.whole.marks[:, ROWS]
    return newer


def _check_freedom(fitted: Fitted, groups: Groups) -> None:
    setup, major = fitted.setup, groups.major
    if setup.equation.family.has_dispersion and major.levels.count * major.size >= fitted.tally.count:
        name = setup.design.plan.groups[groups.largest].name
        message = (
            f"{quote(name)} has as many effects as there are rows, so its spread cannot be told from the "
            "family's dispersion. Leave it or its slopes out."
        )
        raise refusal("invalid_data", [Fault(message, field="formula")])


def _tilted(groups: Groups, plain: Fitted, estimate: Estimate) -> Groups:
    """With the half events that rows which ran away were given, as a constant part of the score."""
    if estimate.shrunk is None:
        return groups
    active, problem = plain.setup.axes.active, estimate.problem
    actual = problem.data.total(partial(score_sums, problem.equation, plain.coords[active])).score
    places, sums = groups.places[active], groups.sums.copy()
    sums[0, 0, places] = sums[0, places, 0] = actual - plain.score[active]
    sums[1][np.ix_(places, places)] = estimate.shrunk.meat
    return replace(groups, sums=sums)


def fit_groups(plain: Fitted, estimate: Estimate, groups: Groups) -> Fitted:
    """From the model without its groups, which has settled the axes and found any rows that run away."""
    _check_freedom(plain, groups)
    groups, data = _tilted(_emptied(groups, plain.coords), plain, estimate), estimate.problem.data
    run = groups.major.levels.whole
    fitted, solution = _solved(plain, groups, data, np.zeros((len(run), groups.major.size)), _Chooser)
    setup, steps = fitted.setup, solution.trace
    flattened = partial(Layout.of(groups, setup.axes.active, run.ids).flattened, solution.point)
    trace = tuple(TracePoint(iteration=i, residual=length) for i, length in enumerate(steps))
    report = SolverReport(
        name="newton", converged=True, iterations=len(steps) - 1, residual=steps[-1], trace=trace
    )
    bins = tuple(calibrate(data.transform(flattened), setup.equation, np.ones(1)))
    record = setup.record.model_copy(update={"solver": report, "calibration": bins})
    return replace(fitted, setup=replace(setup, record=record))
