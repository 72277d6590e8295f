"""The problem in working coordinates, and what its rows choose: strengths, theta, and who is set aside."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.reading import LARGEST
from vicore.errors import Error
from vicore.fitting.prepare import Prepared
from vicore.fitting.progress import Reporter
from vicore.fitting.smoothness import choose_smoothness, closest_root
from vicore.fitting.strength import choose_strengths
from vicore.fitting.theta import estimate_theta
from vicore.numerics.arrays import Floats
from vicore.response.equations import equation_of
from vicore.results import Notice, PathPoint
from vicore.solvers.loop import Outcome
from vicore.solvers.neighbour import root_without
from vicore.solvers.penalties import Penalties, Strengths
from vicore.solvers.problem import Point, Problem
from vicore.solvers.separation import Separation, find_separation
from vicore.solvers.starts import averages_of, flat_start, usual_slope
from vicore.solvers.strategy import TOL, Search, Start, coords_of, is_smooth
from vicore.sums.axes import Axes
from vicore.sums.blocks import Data

_ROUGH = 1e-4


class Estimation:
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
        # Roughly as measured. The Jacobian takes the columns in pairs, and the score one by one.
        price = 1.5 + design.n_dense / 15 + sum(design.plan.factors) / 6
        gram = axes.restrict(axes.gram)
        self.plain = Problem(data, equation, averages.weight, gram, slope, magnitude, price=price)
        regressed = self.plain if sample is None else replace(self.plain, data=sample)
        flat = flat_start(regressed, averages, level, design.plan.intercept)
        self.search = Search(averages, level, flat, sample, self.spec.solver.seed)
        #: `plain` loses the rows that run away, and `whole` keeps them.
        self.whole, self.n_left = self.plain, prepared.n_rows
        self.notices: list[Notice] = []
        self.wants_theta = self.spec.family.name == "negative_binomial" and self.spec.family.theta is None
        self.separation: Separation | None = None

    def penalised(self, problem: Problem, strengths: Strengths) -> Problem:
        penalised = replace(
            problem,
            quadratic=self.penalties.quadratic(strengths, problem.weight),
            restrictions=self.penalties.restrictions(strengths, problem.weight),
        )
        return penalised if self.separation is None else self.separation.pinned(penalised)

    def set_aside(self, strengths: Strengths, outcome: Outcome) -> Outcome | None:
        """Leave out the rows that run away, and give the others' outcome; None if this one shows none."""
        averages, last = self.search.averages, None
        while self.n_left:
            problem = self.penalised(self.plain, strengths)
            penalised = partial(self.penalties.curbed, strengths)
            usual = averages.y / averages.exposure
            wider = find_separation(problem, outcome, self.search.flat, penalised, usual, self.separation)
            if wider is None:
                break
            n_left = self.whole.data.total(len) - self.whole.data.total(wider.count)
            if n_left >= self.n_left:
                break
            self.separation, self.n_left, last = wider, n_left, outcome
            if n_left:
                sample = self.search.sample
                if sample is not None:
                    kept = sample.total(len) - sample.total(wider.count)
                    sample = (
                        sample.transform(wider.others, small=True) if kept > 20 * len(problem.gram) else None
                    )
                self.plain = replace(self.plain, data=self.whole.data.transform(wider.others))
                self.search = replace(
                    self.search, sample=sample, hint=None, flat=wider.undone(self.search.flat)
                )
                near = wider.undone(outcome.point.coords)
                last = outcome = self.search.root_near(self.penalised(self.plain, strengths), near)
        return last

    def rough_root(
        self, problem: Problem, strengths: Strengths, start: Start | None, tol: float = _ROUGH
    ) -> Outcome:
        sample = self.search.sample if problem.data is self.plain.data else None
        return replace(self.search, tol=tol, sample=sample).root(self.penalised(problem, strengths), start)

    def _root_without(
        self, problem: Problem, strengths: Strengths, whole: Point, rest: Data
    ) -> Floats | None:
        return root_without(self.penalised(problem, strengths), whole, rest, _ROUGH)

    def set_theta(self, theta: float) -> None:
        equation = equation_of(self.spec, theta)
        slope = usual_slope(equation, self.search.averages, self.search.level)
        self.plain = replace(self.plain, equation=equation, slope=slope)

    def choose_smoothness(self, strengths: Strengths) -> tuple[Strengths, Start | None]:
        """Where the link folds, a penalty can cancel the negative curvature, so least squares chooses."""
        folds = not self.plain.equation.has_potential
        problem = self.search.least_squares(self.plain) if folds else self.plain
        problem = problem if self.separation is None else self.separation.pinned(problem)
        solve = partial(self.rough_root, problem, tol=1e-2)
        strengths, near = choose_smoothness(problem, self.penalties, strengths, solve)
        if not folds or near is None:
            return strengths, near
        return closest_root(
            self.plain, problem, strengths, coords_of(near), partial(self.rough_root, self.plain)
        )

    def choose(self, reporter: Reporter) -> tuple[Strengths, list[PathPoint], Start | None]:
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
            shortcut = self._root_without if self.search.sample and is_smooth(self.plain) else None
            strengths, path, self.notices = choose_strengths(
                self.plain, self.penalties, strengths, self.search.flat, self.rough_root, shortcut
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
