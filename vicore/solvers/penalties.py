"""A spec's penalties and constraints, turned from coefficient names into working coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vicore.design.encoding import Design
from vicore.design.roughness import placed_penalties
from vicore.errors import invalid_spec
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats, Mask
from vicore.numerics.linalg import units_of
from vicore.response.links.catalogue import make_link
from vicore.solvers.restrictions import Restrictions
from vicore.solvers.roughness import Roughness
from vicore.sums.axes import Axes


@dataclass(frozen=True)
class Strengths:
    l1: float = 0.0
    l2: float = 0.0
    #: One for each roughness penalty. Unlike l1 and l2, these do not grow with the total weight.
    smoothing: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Penalties:
    design: Design
    axes: Axes

    @cached_property
    def smooths(self) -> list[Roughness]:
        """One for each strength."""
        return [Roughness.of(placed, self.axes) for placed in placed_penalties(self.design)]

    @cached_property
    def scales(self) -> Floats:
        """What each coefficient is multiplied by before it is penalised; 0 for the intercept."""
        scales = self.axes.scales.copy()
        scales[: self.design.plan.intercept] = 0
        return scales

    @cached_property
    def ridge(self) -> Floats:
        rows = self.scales[:, None] * self.axes.mapping
        return np.asarray(rows.T @ rows)

    def roughness(self, strengths: Strengths) -> Floats | None:
        if not self.smooths:
            return None
        total = np.zeros((self.axes.mapping.shape[1],) * 2)
        for strength, smooth in zip(strengths.smoothing, self.smooths, strict=True):
            total[smooth.square] += strength * smooth.block
        return total

    def quadratic(self, strengths: Strengths, weight: float) -> Floats | None:
        roughness = self.roughness(strengths)
        if not strengths.l2:
            return roughness
        return weight * strengths.l2 * self.ridge + (0 if roughness is None else roughness)

    def quadratic_times(self, rows: Floats, strengths: Strengths, weight: float) -> Floats:
        """rows·`quadratic`, without making that matrix."""
        product = weight * strengths.l2 * (rows @ self.ridge) if strengths.l2 else np.zeros_like(rows)
        for strength, smooth in zip(strengths.smoothing, self.smooths, strict=True):
            product[:, smooth.support] += strength * rows[:, smooth.support] @ smooth.block
        return product

    def curbed(self, strengths: Strengths) -> Floats:
        """Rows over the active c whose null space is that of `quadratic`, and better conditioned."""
        if strengths.l2:
            return np.asarray(self.axes.mapping[self.scales > 0])
        rows = [each.placed.widened(each.placed.penalty.curbs, self.design.width) for each in self.smooths]
        return np.asarray(np.vstack([np.zeros((0, self.design.width)), *rows]) @ self.axes.mapping)

    @cached_property
    def shaped(self) -> Floats:
        """For each coefficient, the sign that its spline's shape demands, or 0."""
        signs = np.zeros(self.design.width)
        direction = make_link(self.design.plan.spec.chosen_link).direction or 1
        for term in self.design.terms:
            # The shape is the mean's, so a decreasing link turns it round.
            signs[term.columns] = direction * self.design.plan.variables[term.parts[0].variable].kind.sign
        return signs

    @cached_property
    def walls(self) -> tuple[Floats, Floats, Floats]:
        """The user's constraints: multipliers of β for each linear one, then lower and upper limits for
        every coefficient followed by every linear one."""
        constraints, width = self.design.plan.spec.constraints, self.design.width
        lower = np.full(width + len(constraints.linear), -np.inf)
        upper = -lower
        limits = list(
            zip(
                self.design.positions(list(constraints.bounds), "constraints.bounds"),
                constraints.bounds.values(),
                strict=True,
            )
        )
        rows = np.zeros((len(constraints.linear), width))
        for i, linear in enumerate(constraints.linear):
            positions = self.design.positions(list(linear.coefficients), "constraints.linear")
            rows[i, positions] = list(linear.coefficients.values())
            limits.append((width + i, (linear.lower, linear.upper)))
        for position, (low, high) in limits:
            lower[position], upper[position] = (
                -np.inf if low is None else low,
                np.inf if high is None else high,
            )
        return rows, lower, upper

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """The walls' limits, narrowed by the splines' shapes."""
        rows, lower, upper = self.walls
        signs = np.concatenate([self.shaped, np.zeros(len(rows))])
        return np.where(signs > 0, np.maximum(lower, 0), lower), np.where(
            signs < 0, np.minimum(upper, 0), upper
        )

    @cached_property
    def is_constrained(self) -> bool:
        plan = self.design.plan
        return bool(
            plan.spec.constraints.bounds
            or plan.spec.constraints.linear
            or any(v.kind.sign for v in plan.variables)
        )

    def restricted(self, strengths: Strengths) -> Mask:
        """Which of the coefficients and linear constraints have a row in the restrictions."""
        extra = np.zeros(len(self.walls[0]), dtype=bool)
        lasso = np.concatenate([strengths.l1 * self.scales > 0, extra])
        return np.asarray(
            (lasso | np.isfinite(self.limits).any(axis=0)) & np.concatenate([self.axes.active, ~extra])
        )

    def restrictions(self, strengths: Strengths, weight: float) -> Restrictions | None:
        if not (strengths.l1 or self.is_constrained) or not (kept := self.restricted(strengths)).any():
            return None
        mapping, linear = self.axes.mapping, self.walls[0]
        l1 = np.concatenate([weight * strengths.l1 * self.scales, np.zeros(len(linear))])
        lower, upper = self.limits
        units = units_of(self.axes.restrict(self.axes.gram))
        return Restrictions(
            np.vstack([mapping, linear @ mapping])[kept], lower[kept], upper[kept], l1[kept], units
        )

    def check(self) -> None:
        """Refuse constraints that nothing can meet."""
        if not self.is_constrained:
            return
        names, width = np.array(self.design.names, dtype=object), self.design.width
        linear, (lower, upper) = self.walls[0], self.limits
        if (aliased := linear.any(axis=0) & ~self.axes.active).any():
            message = (
                f"A linear constraint names {listing(names[aliased])}, which is aliased and has no estimate."
            )
            raise invalid_spec("constraints.linear", message)
        for position in np.flatnonzero(lower > upper):
            what = quote(names[position]) if position < width else f"linear constraint {position - width + 1}"
            message = (
                f"The constraint set is empty: {what} must be at least {lower[position]:g} and at most "
                f"{upper[position]:g}."
            )
            raise invalid_spec("constraints", message)
        if len(linear) and not _can_be_met(linear, lower, upper):
            raise invalid_spec(
                "constraints",
                f"The constraint set is empty: no values of {listing(names[linear.any(axis=0)])} meet all "
                "of the bounds and linear constraints at once. Relax one of them.",
            )


def _can_be_met(linear: Floats, lower: Floats, upper: Floats) -> bool:
    from scipy.optimize import LinearConstraint, milp

    width, sizes = linear.shape[1], np.abs(linear).max(axis=1)
    rows = LinearConstraint(linear / sizes[:, None], lower[width:] / sizes, upper[width:] / sizes)
    return bool(milp(np.zeros(width), constraints=rows, bounds=(lower[:width], upper[:width])).status != 2)
