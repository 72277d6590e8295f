"""The rows as a quadratic, and its minimum under the spreads, the penalties and the constraints."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.groups.elimination import Reduction, effects_of, gains, residual, summed, times
from vicore.groups.rows import Point
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import solve, symmetric
from vicore.response.equations import is_canonical
from vicore.state.fitted import Setup
from vicore.state.groups import Groups


@dataclass(frozen=True, slots=True)
class Scale:
    """What turns the quadratic's value into a dispersion."""

    #: The rows' weight; and Pearson's divisor, which differs from it under variance weights.
    weight: float
    divisor: float
    curvature: float
    #: As `Groups.totals`.
    totals: Floats

    @property
    def ratio(self) -> float:
        """A score's variance over its curvature, at unit dispersion."""
        return max(float(self.totals[2]), 1e-300) / max(self.curvature, 1e-300)

    @property
    def count(self) -> float:
        """The rows' effective number."""
        return self.divisor**2 / max(float(self.totals[3]), 1e-300)

    @property
    def squares(self) -> float:
        """The rows' own loss where they were linearised, in the quadratic's units."""
        return self.ratio * float(self.totals[0]) / self.divisor * self.count


@dataclass(frozen=True, eq=False)
class Quadratic:
    """`dense` lacks nothing but the elimination of the levels in `strips`."""

    setup: Setup
    groups: Groups
    dense: Floats
    strips: Floats
    scale: Scale
    #: The fixed coordinates to step from.
    start: Floats
    #: For each group, the largest first: its levels' noise. Only the choice of spreads needs it.
    noises: tuple[Floats, ...] = ()

    def with_spreads(self, spreads: list[Floats]) -> "Quadratic":
        groupings = tuple(replace(g, spread=s) for g, s in zip(self.groups.groupings, spreads, strict=True))
        return replace(self, groups=replace(self.groups, groupings=groupings))

    @cached_property
    def gain(self) -> Floats:
        return gains(self.strips, self.groups.major.spread)

    @cached_property
    def reduction(self) -> Reduction:
        sides = np.ascontiguousarray(self.strips[..., self.groups.major.size :])
        return Reduction(self.groups, self.dense - symmetric(summed(times(self.gain, sides), sides)))

    @cached_property
    def jacobian(self) -> Floats:
        """Over the active fixed columns, with every group's effects following."""
        return self.setup.axes.restrict(self.reduction.fixed[1:, 1:])

    @cached_property
    def penalty(self) -> Floats:
        quadratic = self.setup.penalties.quadratic(self.setup.strengths, self.scale.weight)
        return 0 * self.jacobian if quadratic is None else quadratic

    @cached_property
    def stiffening(self) -> Floats:
        """The penalty, and a trace that keeps a coordinate put if the link is flat on all of its rows."""
        axes = self.setup.axes
        trace = 1e-12 * self.scale.weight * self.setup.record.slope * axes.restrict(axes.gram)
        return np.asarray(self.penalty + trace)

    @cached_property
    def hessian(self) -> Floats:
        return self.jacobian + self.stiffening

    def score(self, coords: Floats) -> Floats:
        return np.asarray(self.reduction.fixed[1:] @ np.append(-1, coords - self.groups.origin))

    @cached_property
    def coords(self) -> Floats:
        """The fixed coordinates at the minimum; NaN if it cannot be found."""
        setup, active = self.setup, self.setup.axes.active
        operator = self.score(self.start)[active] + self.penalty @ self.start[active]
        walls = setup.penalties.restrictions(setup.strengths, self.scale.weight)
        step = (
            solve(self.hessian, -operator)
            if walls is None
            else walls.step(self.hessian, operator, self.start[active])
        )
        return self.start + (np.nan if step is None else setup.axes.embed(step))

    @cached_property
    def point(self) -> Point:
        dense = self.reduction.dense(self.coords)
        return Point(dense, effects_of(self.strips, self.gain, dense))

    @cached_property
    def squares(self) -> float:
        """As the scale's, but one row with a mean near zero cannot pass for noise in all scores.

        Only where the scores are not in proportion to their variance can a fit leave such a row.
        """
        scale, spec = self.scale, self.setup.spec
        if spec.estimator == "mle" or is_canonical(spec):
            return scale.squares
        return min(scale.squares, 2 * float(scale.totals[1]) / max(scale.curvature, 1e-300) * scale.count)

    def loss_at(self, coords: Floats) -> float:
        """The rows' squared residuals with the groups' penalty. Over `freedom` it is their dispersion."""
        left = residual(np.append(0, coords - self.groups.origin))
        own = self.squares
        # Under other links the two parts are in one unit only on average, so far from the root the quadratic
        # can promise more than there is to gain. At the root the second part is the penalty, and adds.
        least = own * (1e-12 if is_canonical(self.setup.spec) else 0.5)
        return max(own + float(left @ self.reduction.fixed @ left), least, 1e-300)

    @cached_property
    def inverse(self) -> Floats:
        inverse = solve(self.hessian, np.eye(len(self.hessian)))
        return np.full_like(self.hessian, np.nan) if inverse is None else inverse

    @cached_property
    def freedom(self) -> float:
        return max(self.scale.count - float(np.vdot(self.inverse, self.jacobian)), 1.0)

    def dispersion_at(self, coords: Floats) -> float:
        """The scores' variance over their curvature: by the family, with its dispersion if it has one."""
        return (
            self.loss_at(coords) / self.freedom
            if self.setup.equation.family.has_dispersion
            else self.scale.ratio
        )
