"""A model that has an estimate: what its versions share, and what each has learnt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.design.encoding import Design
from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation, equation_of
from vicore.solvers.penalties import Penalties, Strengths
from vicore.spec.fit import FitSpec
from vicore.state.record import FitRecord
from vicore.sums.axes import Axes
from vicore.sums.meat import Tally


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


@dataclass(frozen=True, slots=True)
class Monitor:
    """Moments of the rows' loss: overall, and of late."""

    count: float = 0.0
    mean: float = 0.0
    squares: float = 0.0
    #: Faded sums over recent rows: of weights, of weighted deviations from `mean`, and of each one's squares.
    recent_weight: float = 0.0
    recent_squares: float = 0.0
    recent_excess: float = 0.0
    recent_scatter: float = 0.0
    #: The rows learnt when drift was last seen, or 0, and the loss then over the usual loss.
    drift_at: int = 0
    drift_ratio: float = 1.0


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
    monitor: Monitor = Monitor()
    #: Set once `sa` has moved the estimate away from c.
    approximation: Approximation | None = None

    @cached_property
    def estimates(self) -> Floats:
        """The coefficients that predictions use: 0 where aliased, and exactly on a bound where held."""
        setup = self.setup
        if self.approximation is not None:
            return self.approximation.mean if setup.spec.online.average else self.approximation.iterate
        coef = setup.axes.transform @ self.coords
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
