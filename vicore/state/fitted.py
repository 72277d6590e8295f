"""A model that has an estimate: what its versions share, and what each has learnt."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.design.encoding import Design
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, invert_factored, relative_spectrum
from vicore.response.equations import Equation, equation_of
from vicore.solvers.penalties import Penalties, Strengths
from vicore.spec.fit import FitSpec
from vicore.state.carried import Carried
from vicore.state.groups import Groups
from vicore.state.monitor import Monitor
from vicore.state.record import FitRecord
from vicore.state.wear import Wear
from vicore.sums.axes import Axes
from vicore.sums.baseline import Baseline
from vicore.sums.meat import Tally

UNWATCHED = Monitor.model_construct()


def definite_inverse(matrix: Floats, floor: Floats) -> Floats:
    """Of the matrix with the floor added. Negative curvature is information too, and counts by its size."""
    if (factor := cholesky(matrix + floor)) is not None:
        return invert_factored(factor)
    metric = floor + 1e-12 * np.diag(np.abs(matrix.diagonal())) + 1e-300 * np.eye(len(matrix))
    values, vectors = relative_spectrum(matrix, metric)
    return np.asarray(vectors / (1 + np.abs(values)) @ vectors.T)


@dataclass(frozen=True, eq=False)
class Setup:
    """All that consecutive versions of a model share, with what can be derived from it."""

    design: Design
    axes: Axes
    record: FitRecord

    @property
    def spec(self) -> FitSpec:
        return self.design.plan.spec

    @cached_property
    def equation(self) -> Equation:
        return equation_of(self.spec, self.record.theta)

    @cached_property
    def penalties(self) -> Penalties:
        return Penalties(self.design, self.axes)

    @cached_property
    def strengths(self) -> Strengths:
        return Strengths(self.record.penalty.l1, self.record.penalty.l2, self.record.smoothing)

    def with_strengths(self, strengths: Strengths) -> "Setup":
        if strengths == self.strengths:
            return self
        penalty = self.record.penalty.model_copy(update={"l1": strengths.l1, "l2": strengths.l2})
        record = self.record.model_copy(update={"penalty": penalty, "smoothing": strengths.smoothing})
        other = replace(self, record=record)
        # They do not depend on the strengths, and are slow to work out.
        vars(other)["penalties"] = self.penalties
        return other

    @cached_property
    def has_chosen_strengths(self) -> bool:
        asked = self.spec.penalty.l1, self.spec.penalty.l2
        return bool(self.record.smoothing or self.design.plan.groups) or "cv" in asked


@dataclass(frozen=True, eq=False)
class Approximation:
    """The state of the `sa` method, in the coefficients as reported."""

    iterate: Floats
    mean: Floats
    steps: int
    mu: float


@dataclass(frozen=True, eq=False)
class Fitted:
    """The arrays are in working coordinates, over all columns, and zero where a column is aliased."""

    setup: Setup
    coords: Floats
    #: The summed score at c, which balances the penalty and the constraints.
    score: Floats
    #: J and Γ, both without the penalty.
    jacobian: Floats
    meat: Floats
    tally: Tally
    monitor: Monitor = UNWATCHED
    #: Set once `sa` has moved the estimate away from c.
    approximation: Approximation | None = None
    #: Null until the fit is complete.
    wear: Wear | None = None
    #: Under HAC, the last rows' scores, which reach into the next batch.
    lagged: Floats | None = None
    #: Under `half_life: "auto"`: this state's half-life, its faded loss, and the states that have the others.
    life: float | None = None
    loss: float = 0.0
    rivals: tuple["Fitted", ...] = ()
    #: Null if some rows were learnt without it, as in format 1. The model then has no criteria.
    baseline: Baseline | None = None
    #: With groups, these are the true sums, and those above are what is left once the effects are eliminated.
    groups: Groups | None = None
    #: Left by the last update of a wide model. Read it through `carried`.
    carrying: Carried | None = None
    #: Under `keep_rows`, the sums of the rows that are gone. Its own setup is not kept up.
    fold: "Fitted | None" = None

    @property
    def n_folded(self) -> int:
        return self.fold.tally.n_rows if self.fold else 0

    @property
    def half_life(self) -> float | None:
        return self.life or self.setup.spec.online.fixed_half_life

    @property
    def worn(self) -> Wear:
        """The wear; for a state that came without one, a blank."""
        tally, nowhere = self.tally, (2, len(self.coords))
        return self.wear or Wear.new(tally.n_rows, tally.weight, 0.0, 0.0, np.zeros(nowhere))

    @property
    def carried(self) -> Carried | None:
        kept = self.carrying
        return kept if kept and kept.setup is self.setup and kept.jacobian is self.jacobian else None

    @cached_property
    def _inverse(self) -> Floats:
        """J⁻¹ over the active columns. A trace of curvature stands in where the rows have given none."""
        axes, tally = self.setup.axes, self.tally
        floor = (
            1e-4 * tally.weight / max(min(tally.count, self.half_life or np.inf), 1) * self.setup.record.slope
        )
        return definite_inverse(axes.restrict(self.jacobian), floor * axes.restrict(axes.gram))

    def times_inverse(self, rows: Floats) -> Floats:
        """rows·J⁻¹, over the active columns."""
        if (carried := self.carried) is None:
            return rows @ self._inverse
        return carried.of_rows.times(self.setup.axes.embed_rows(rows))[:, self.setup.axes.active]

    @property
    def inverse_diagonal(self) -> Floats:
        carried = self.carried
        return (
            self._inverse.diagonal() if carried is None else carried.of_rows.diagonal[self.setup.axes.active]
        )

    def hessian_times(self, rows: Floats, fade: float = 1.0, weight: float | None = None) -> Floats:
        """Over all columns: rows times J, which has faded so, plus the penalty under that total weight."""
        setup, product = self.setup, fade * (rows @ self.jacobian)
        product[:, setup.axes.active] += setup.penalties.quadratic_times(
            rows[:, setup.axes.active], setup.strengths, self.tally.weight if weight is None else weight
        )
        return np.asarray(product)

    @cached_property
    def estimates(self) -> Floats:
        """The coefficients that predictions use: 0 where aliased, and exactly on a bound where held."""
        setup = self.setup
        if self.approximation is not None:
            return self.approximation.mean if setup.spec.online.average else self.approximation.iterate
        coef = self.coords.copy() if setup.axes.trivial else setup.axes.transform @ self.coords
        if (held := self.held) is not None:
            coef = np.where(np.isnan(held[: len(coef)]), coef, held[: len(coef)])
        return coef

    @property
    def coef(self) -> Floats:
        """The coefficients as reported: NaN where aliased."""
        return np.where(self.setup.axes.active | (self.approximation is not None), self.estimates, np.nan)

    @cached_property
    def held(self) -> Floats | None:
        """For each coefficient and then each linear constraint, the bound or zero it sits at, or NaN."""
        setup = self.setup
        restrictions = setup.penalties.restrictions(setup.strengths, 1.0)
        if restrictions is None:
            return None
        rows = setup.penalties.restricted(setup.strengths)
        held = np.full(len(rows), np.nan)
        held[rows] = restrictions.held_at(self.coords[setup.axes.active])
        return held
