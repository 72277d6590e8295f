"""Which method runs, from where, for a given estimator and link."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import solve
from vicore.response.equations import Equation, Likelihood, RoundedLikelihood, Variational
from vicore.response.families import Gaussian
from vicore.solvers.loop import Outcome, run
from vicore.solvers.newton import newton, newton_on_residual, newton_step
from vicore.solvers.problem import Memory, Point, Problem
from vicore.solvers.starts import Averages, feasible_flat, finite_start, folded_starts, usual_slope
from vicore.sums.blocks import Data
from vicore.sums.scores import row_losses, squared_error

TOL = 1e-8
MAX_ITER = 200
_MOST_TRIES = 8
#: A guess that needs more steps than this was no good.
_WARM_STEPS = 12
_LEAST_PULL = 1e-5
#: How far remembered sums are trusted to reach, as a distance and on the linear predictor's scale.
_NEAR = 0.5
#: Coefficients, or the root of the same rows under other penalties, with its sums.
Start = Floats | Point


def coords_of(start: Start) -> Floats:
    return start.coords if isinstance(start, Point) else start


def is_smooth(problem: Problem) -> bool:
    """Whether the link has no fold and no kink, so that short cuts lead to the same root."""
    return bool(problem.equation.link.direction) and not problem.equation.link.kinks


def descend(
    problem: Problem,
    start: Floats,
    fallback: Floats,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    carried: Floats | None = None,
) -> Outcome:
    """Newton from one start, in the form that the equation needs. `fallback` has finite scores."""
    equation = problem.equation
    if type(equation) is Likelihood and equation.link.kinks:
        return _descend_rounded(problem, start, fallback, tol, max_iter)
    point = finite_start(problem, start, fallback, jacobian=carried is None)
    if not point.finite:
        return Outcome(point, False, (np.inf,))
    iterates = (
        newton(problem, point, tol, carried) if equation.has_potential else newton_on_residual(problem, point)
    )
    return run(problem, iterates, tol, max_iter, fallback).settled(problem)


def _descend_rounded(problem: Problem, start: Floats, fallback: Floats, tol: float, max_iter: int) -> Outcome:
    exact = problem.equation
    trace: list[float] = []
    point = finite_start(problem, start, fallback, jacobian=True)
    widest = min(problem.noise(point), float(np.diff(exact.link.kinks).min(initial=np.inf))) / 10
    coords = point.coords
    for narrowing in range(7):
        rounded = RoundedLikelihood(exact.link, exact.family, exact.trials, widest / 10**narrowing)
        outcome = descend(replace(problem, equation=rounded), coords, fallback, tol, max_iter)
        coords = outcome.point.coords
        trace += outcome.trace[bool(trace) :]
        if outcome.runaway or not outcome.point.finite:
            break
    return replace(outcome, point=problem.at(coords, jacobian=True), trace=tuple(trace))


@dataclass(frozen=True)
class Search:
    """What Newton's method needs to find the right root of a whole table."""

    averages: Averages
    #: The linear predictor at which the link gives the mean response.
    level: float
    #: The coefficients that give it.
    flat: Floats
    sample: Data | None
    seed: int
    tol: float = TOL
    max_iter: int = MAX_ITER
    #: The root of a similar problem.
    hint: Start | None = None

    def root(self, problem: Problem, start: Start | None = None) -> Outcome:
        """Without a start, one is found: by VI for the MLE, by several tries for a link that folds."""
        flat = feasible_flat(problem, self.flat)
        if isinstance(start, Point):
            return self._root_after(problem, start, flat)
        if start is not None:
            return descend(problem, problem.feasible(start), flat, self.tol, self.max_iter)
        equation = problem.equation
        if not equation.link.direction:
            return self._best_of_several(problem, flat)
        if self.hint is not None:
            return self.root(problem, self.hint)
        if isinstance(equation, Likelihood):
            variational = self._with(problem, Variational(equation.link, equation.family, equation.trials))
            if (outcome := self._by_way_of_sample(problem, variational, flat)) is not None:
                return outcome
            first = replace(self, tol=1e-3, max_iter=MAX_ITER).root(variational)
            outcome = self.root(problem, first.point.coords) if first.converged else None
            # The VI root can leave some rows all but impossible, and the flat start then does better.
            return outcome if outcome and (outcome.converged or outcome.runaway) else self.root(problem, flat)
        if self.sample is None:
            return descend(problem, flat, flat, self.tol, self.max_iter)
        start, carried = self._warm_up(problem, self.sample, flat, flat)
        return descend(problem, start, flat, self.tol, self.max_iter, carried)

    def _root_after(self, problem: Problem, last: Point, flat: Floats) -> Outcome:
        """The sums at the last root give the first step, with no pass."""
        if not is_smooth(problem) or last.sums.jacobian is None:
            return self.root(problem, last.coords)
        point = problem.point(last.coords, last.sums)
        hessian = problem.hessian(point)
        step = newton_step(problem, hessian, point)
        distance = problem.distance(point, step)
        reach = distance * max(problem.noise(point), 1)
        if not reach < _NEAR:
            return self.root(problem, last.coords)
        carried = hessian if self.sample is not None and distance * reach > self.tol else None
        return descend(problem, problem.feasible(last.coords + step), flat, self.tol, self.max_iter, carried)

    def _by_way_of_sample(self, problem: Problem, variational: Problem, flat: Floats) -> Outcome | None:
        """The MLE from the sample's, and that from its VI root; None unless that goes smoothly."""
        if self.sample is None or not is_smooth(problem):
            return None
        rough = self._warm_up(variational, self.sample, flat, flat)[0]
        start, carried = self._warm_up(problem, self.sample, rough, flat)
        if carried is None:
            return None
        outcome = descend(problem, start, flat, self.tol, min(self.max_iter, 2 * _WARM_STEPS), carried)
        return outcome if outcome.converged or outcome.runaway else None

    def root_near(self, problem: Problem, guess: Floats) -> Outcome:
        """What `root` finds, but sooner if the guess is good. A guess must not choose among several roots."""
        if is_smooth(problem):
            start, carried = problem.feasible(guess), None
            if self.sample is not None:
                drawn = replace(problem, data=self.sample)
                carried = drawn.hessian(drawn.at(start, jacobian=True)) + _LEAST_PULL * problem.metric
            flat = feasible_flat(problem, self.flat)
            outcome = descend(problem, start, flat, self.tol, min(self.max_iter, _WARM_STEPS), carried)
            if outcome.converged or outcome.runaway:
                return outcome
        return self.root(problem)

    def least_squares(self, problem: Problem) -> Problem:
        """Under a link that folds, this still has a minimum to descend to."""
        return self._with(problem, Likelihood(problem.equation.link, Gaussian()))

    def _with(self, problem: Problem, equation: Equation) -> Problem:
        """The problem under another equation, its penalties rescaled to weigh about as much as before."""
        slope = usual_slope(equation, self.averages, self.level)
        ratio, limits = slope / problem.slope, problem.restrictions
        return replace(
            problem,
            equation=equation,
            slope=slope,
            quadratic=None if problem.quadratic is None else ratio * problem.quadratic,
            restrictions=None if limits is None else replace(limits, l1=ratio * limits.l1),
        )

    def _warm_up(
        self, problem: Problem, sample: Data, start: Floats, flat: Floats
    ) -> tuple[Floats, Floats | None]:
        """A start from the sample, and the Jacobian and penalty there."""
        drawn = replace(problem, data=sample)
        anchored = replace(
            drawn, memory=Memory(flat, 0 * flat, _pull(drawn, flat) * problem.metric, 0.0, 0.0)
        )
        usual = problem.metric if problem.quadratic is None else problem.metric + problem.quadratic
        outcome = descend(anchored, start, flat, tol=2e-2, max_iter=30, carried=usual)
        if not outcome.converged or anchored.memory is None:
            return flat, None
        hessian = anchored.hessian(outcome.point) - anchored.memory.jacobian
        return outcome.point.coords, hessian + _LEAST_PULL * problem.metric

    def _best_of_several(self, problem: Problem, flat: Floats) -> Outcome:
        """The root with the least error, from starts that least squares has first improved."""
        trial = problem if self.sample is None else replace(problem, data=self.sample)
        squares = self.least_squares(trial)
        starts: list[Floats] = [] if self.hint is None else [problem.feasible(coords_of(self.hint))]
        for start in map(problem.feasible, folded_starts(trial, self.averages, self.seed)):
            point = squares.at(start, jacobian=True)
            improved = (
                run(squares, newton(squares, point, 1e-3), 1e-3, 15, flat).point.coords
                if point.finite
                else start
            )
            starts += [
                s for s in (improved, start) if all(problem.length(s - seen) > 1e-2 for seen in starts)
            ]
        starts = sorted(starts, key=partial(_error, trial))[:_MOST_TRIES]
        found = [descend(trial, start, flat, self.tol, min(self.max_iter, 40)) for start in [*starts, flat]]
        if trial is not problem or not any(outcome.converged for outcome in found):
            ranked = sorted(found, key=partial(_rank, trial))[:3]
            found = [
                descend(problem, outcome.point.coords, flat, self.tol, self.max_iter) for outcome in ranked
            ]
        return min(found, key=partial(_rank, problem))


def _pull(drawn: Problem, flat: Floats) -> float:
    """How hard to draw a sample's root to the flat model: its noise over its signal, as James and Stein do.

    A level with few events may have none in the sample, and would start far off, or have no root at all.
    """
    point = drawn.at(flat)
    step = solve(drawn.metric, point.sums.score) if point.finite else None
    if step is None:
        return _LEAST_PULL
    noise = drawn.noise(point) ** 2 * len(flat) / drawn.data.total(len)
    return max(_LEAST_PULL, noise / max(drawn.length(step) ** 2 - noise, noise, 1e-300))


def _error(problem: Problem, coords: Floats) -> float:
    equation = problem.equation
    if isinstance(equation, Likelihood):
        error = problem.data.total(lambda block: block.total(row_losses(equation, coords, block)))
    else:
        error = problem.data.total(partial(squared_error, equation, coords))
    return error if np.isfinite(error) else np.inf


def _rank(problem: Problem, outcome: Outcome) -> tuple[bool, float]:
    return not outcome.converged, _error(problem, outcome.point.coords)
