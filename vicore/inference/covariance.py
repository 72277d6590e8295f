"""The sandwich J⁻¹ΓJ⁻¹, on the directions in which the estimate is free and the data can see."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.groups.effects import GroupEffects
from vicore.inference.noiseless import noiseless_directions
from vicore.inference.span import Span, touches
from vicore.numerics.arrays import Floats, Mask
from vicore.numerics.linalg import (
    cholesky,
    invert_factored,
    null_space,
    relative_spectrum,
    solve,
    square_root,
    times_square,
)
from vicore.response.equations import is_canonical
from vicore.solvers.penalties import Strengths
from vicore.solvers.roughness import strengths_for_bands
from vicore.state.fitted import Fitted

_ALL = slice(None)
MANY_CLUSTERS = 50
_ROWS_A_CALL = 40


@dataclass(frozen=True)
class Bread:
    """The inverse of J with the penalty, and the directions in which it has none."""

    inverse: Floats
    blind: Floats
    #: Columns that span the directions that it was inverted on.
    face: Floats


def invert(hessian: Floats, gram: Floats, face: Floats | None) -> Bread:
    """`face` spans the directions that the constraints leave free; None is all of them."""
    is_whole, face = face is None, np.eye(len(hessian)) if face is None else face
    inner, blind = hessian if is_whole else face.T @ hessian @ face, face[:, :0]
    if not inner.size:
        return Bread(0 * hessian, blind, face)
    # An aliased column that a bound once woke is rounding alone, which would pass for a column of its own.
    relative = np.abs(inner.diagonal()) / (gram.diagonal() @ face**2)
    factor = cholesky(inner, 1e-11) if relative.min() >= 1e-26 * relative.max() else None
    if factor is not None and is_whole:
        return Bread(invert_factored(factor), blind, face)
    if factor is None:
        # A column's own curvature is its scale, unless that is mere rounding from the change of basis.
        yardstick = np.diag(face.T @ gram @ face)
        own = np.abs(inner.diagonal()) / yardstick
        units = 1 / np.sqrt(yardstick * np.where(own > 1e-13 * own.max(), own, own.max() or 1))
        values, vectors = np.linalg.eigh(inner * np.outer(units, units))
        blind = face @ (units[:, None] * vectors[:, np.abs(values) < 1e-11])
        if blind.size:
            # Rows on a flat part still have residuals; this complement keeps them out of the other variances.
            face = face @ null_space(blind.T @ gram @ face, 1 / np.sqrt(yardstick))
            inner = face.T @ hessian @ face
    inverse = solve(inner, face.T) if inner.size else face.T
    return Bread(np.full_like(hessian, np.nan) if inverse is None else face @ inverse, blind, face)


def bread_of(fitted: Fitted, with_shapes: bool = False, strengths: Strengths | None = None) -> Bread:
    """A spline's shape binds only `with_shapes`: conditioning on it would give a flat stretch no band."""
    setup, face = fitted.setup, None
    axes, penalties = setup.axes, setup.penalties
    restrictions = penalties.restrictions(setup.strengths, 1.0)
    if restrictions is not None and fitted.held is not None:
        held = np.isfinite(fitted.held)
        if not with_shapes and not setup.strengths.l1:
            held[: len(axes.active)] &= penalties.shaped == 0
        face = restrictions.face(held[penalties.restricted(setup.strengths)])
    quadratic = penalties.quadratic(strengths or setup.strengths, fitted.tally.weight)
    hessian = axes.restrict(fitted.jacobian) + (0 if quadratic is None else quadratic)
    return invert(hessian, axes.restrict(axes.gram), face)


@dataclass(frozen=True, eq=False)
class Inference:
    fitted: Fitted
    #: For a prediction interval, which takes the family to be true, and so needs no robust errors.
    trusts_family: bool = False

    @cached_property
    def bread(self) -> Bread:
        return bread_of(self.fitted)

    @cached_property
    def span(self) -> Span:
        return Span(self.fitted)

    @cached_property
    def effects(self) -> GroupEffects | None:
        return None if self.fitted.groups is None else GroupEffects(self.fitted, self.fitted.groups)

    @cached_property
    def influence(self) -> Floats:
        """(J + penalty)⁻¹J, whose diagonal holds each column's share of a degree of freedom."""
        fitted, axes = self.fitted, self.fitted.setup.axes
        jacobian = axes.restrict(fitted.jacobian)
        if not fitted.setup.equation.link.direction:
            # Negative curvature is information too.
            gram = axes.restrict(axes.gram)
            values, vectors = relative_spectrum(jacobian, gram)
            jacobian = gram @ vectors * np.abs(values) @ (gram @ vectors).T
        return bread_of(replace(fitted, jacobian=axes.embed(jacobian)), with_shapes=True).inverse @ jacobian

    @cached_property
    def n_parameters(self) -> float:
        """The coefficients estimated: their effective number with splines, or if only ridge settles them."""
        setup = self.fitted.setup
        count = int(setup.axes.active.sum()) if self.fitted.carried else self.bread.face.shape[1]
        if setup.strengths.smoothing or (setup.strengths.l2 and count >= self.fitted.tally.count):
            return float(np.trace(self.influence))
        return float(count)

    @cached_property
    def small_sample_factor(self) -> float:
        """n/(n − p); NaN where the fit is saturated."""
        count = self.fitted.tally.count
        return count / (count - self.n_parameters) if count - self.n_parameters > 1e-6 else np.nan

    @cached_property
    def dispersion(self) -> float:
        tally = self.fitted.tally
        return tally.pearson / max(tally.faded_rows or tally.weight, 1e-300) * self.small_sample_factor

    @property
    def dispersion_freedom(self) -> float:
        """The degrees of freedom of the family's dispersion; infinite where that is fixed."""
        setup, tally = self.fitted.setup, self.fitted.tally
        if not setup.equation.family.has_dispersion:
            return math.inf
        left = tally.count - self.n_parameters
        if setup.spec.weights is not None and setup.spec.weight_type == "sampling":
            return left
        # Rows that fade are worth twice their faded number.
        return min(left, max(2 * (tally.faded_rows or tally.weight) - self.n_parameters, 1))

    @property
    def interval_freedom(self) -> float:
        """The degrees of freedom of Student's t in a confidence interval; infinite where it is normal."""
        n_clusters = self.fitted.setup.record.n_clusters
        return n_clusters - 1 if 0 < n_clusters < MANY_CLUSTERS else math.inf

    @cached_property
    def predictive(self) -> "Inference":
        spec, family = self.fitted.setup.spec, self.fitted.setup.equation.family
        is_robust = spec.covariance.name.startswith("HC")
        return Inference(self.fitted, trusts_family=True) if is_robust and family.has_dispersion else self

    @property
    def is_overdispersed(self) -> bool:
        return self.varies_beyond(1.5)

    def varies_beyond(self, dispersion: float) -> bool:
        """Whether the responses surely have more than this, though the family fixes it at 1."""
        setup, chance = self.fitted.setup, 5 * math.sqrt(2 / self.fitted.tally.count)
        single_trials = setup.spec.family.is_binomial and not (
            setup.equation.trials or setup.equation.variance_weights
        )
        return (
            not (setup.equation.family.has_dispersion or single_trials)
            and self.dispersion > dispersion + chance
        )

    @property
    def family_dispersion(self) -> float:
        return self.dispersion if self.fitted.setup.equation.family.has_dispersion else 1.0

    @cached_property
    def root(self) -> Floats | None:
        """R with Cov(β) = R·R', or None where there are no standard errors.

        A variance taken as |x'R|² keeps its digits where x'Cov·x would lose them.
        """
        return self._as_reported(self.working_root)

    @cached_property
    def working_root(self) -> Floats | None:
        """The same for the active c."""
        fitted, setup = self.fitted, self.fitted.setup
        if not setup.strengths.smoothing:
            return self._root(setup.strengths, self.bread)
        metric = fitted.tally.weight * setup.record.slope * setup.axes.restrict(setup.axes.gram)
        smoothing = strengths_for_bands(
            setup.penalties.smooths, setup.strengths.smoothing, metric, self.bread.inverse
        )
        strengths = replace(setup.strengths, smoothing=smoothing)
        return self._root(strengths, bread_of(fitted, strengths=strengths))

    @cached_property
    def test_root(self) -> Floats | None:
        """The same with the splines as smooth as they were chosen, which their tests rely on."""
        return self._as_reported(self._root(self.fitted.setup.strengths, self.bread))

    def _as_reported(self, working: Floats | None) -> Floats | None:
        axes = self.fitted.setup.axes
        root = working if working is None or axes.trivial else axes.mapping @ working
        return root if root is not None and np.isfinite(root).all() else None

    @property
    def _meat(self) -> tuple[float, Floats]:
        """Γ, as a multiple of one of the state's sums."""
        fitted, factor = self.fitted, self.small_sample_factor
        spec, meat = fitted.setup.spec, fitted.meat
        kind = spec.covariance.name
        if self.trusts_family:
            # Γ of the family is J for a likelihood. Otherwise it is not kept, and HC0 is made unbiased.
            is_likelihood = spec.estimator == "mle" or is_canonical(spec)
            if is_likelihood and (spec.weights is None or spec.weight_type != "sampling"):
                kind, meat = "model", fitted.jacobian
            elif kind == "HC0":
                kind = "HC1"
        scale = self.family_dispersion if kind == "model" else factor if kind == "HC1" else 1 + 0 * factor
        return scale, meat

    def _root(self, strengths: Strengths, bread: Bread) -> Floats | None:
        fitted, setup = self.fitted, self.fitted.setup
        if fitted.approximation is not None:
            return None
        (scale, meat), factor = self._meat, self.small_sample_factor
        meat = scale * setup.axes.restrict(meat)
        if (roughness := setup.penalties.roughness(strengths)) is not None:
            # The smoothing bias, taken as the prior that the penalty implies (Nychka, 1988).
            meat = meat + factor * fitted.tally.spread * roughness
        return bread.inverse @ square_root(meat) if np.isfinite(meat).all() else None

    def is_blind(self, rows: Floats, columns: slice = _ALL) -> Mask:
        """Which combinations of these coefficients only rows on a flat part of the link bear on."""
        if self.fitted.approximation is not None or self.fitted.carried or not self.bread.blind.size:
            return np.zeros(len(rows), dtype=bool)
        return touches(rows @ self.fitted.setup.axes.mapping[columns], self.bread.blind, self.span.units)

    @cached_property
    def noiseless(self) -> Floats:
        return noiseless_directions(self.fitted, self.bread.face)

    @property
    def settles_every_row(self) -> bool:
        """Whether no row at all can be blind, or lie outside the span."""
        return (self.fitted.approximation is not None or not self.bread.blind.size) and self.span.is_whole

    @cached_property
    def unidentified(self) -> Mask:
        return self.is_blind(np.eye(len(self.fitted.coords)))

    def is_imputed(self, rows: Floats, columns: slice = _ALL) -> Mask:
        """Which combinations of these coefficients ridge alone has set, so that no response can move them."""
        setup, directions = self.fitted.setup, self.span.imputed
        if not setup.strengths.l2 or not directions.size:
            return np.zeros(len(rows), dtype=bool)
        pulls = rows @ setup.axes.mapping[columns] @ self.bread.inverse / self.span.units
        basis = np.linalg.qr(directions / self.span.units[:, None]).Q
        seen = pulls - pulls @ basis @ basis.T
        return np.asarray((seen**2).sum(axis=1) < 1e-20 * (pulls**2).sum(axis=1))

    @cached_property
    def imputed(self) -> Mask:
        return self.is_imputed(np.eye(len(self.fitted.coords))) & ~self.pinned

    @cached_property
    def pinned(self) -> Mask:
        """Coefficients that the lasso or the constraints hold in place."""
        axes = self.fitted.setup.axes
        if self.fitted.held is None:
            return np.zeros_like(axes.active)
        return axes.active & ~self.unidentified & ~touches(axes.mapping, self.bread.face, self.span.units)

    @cached_property
    def has_error(self) -> Mask:
        active = self.fitted.setup.axes.active
        if self.root is None:
            return np.zeros_like(active)
        held = False if self.fitted.held is None else np.isfinite(self.fitted.held[: len(active)])
        return active & ~(self.unidentified | self.imputed | self.pinned | held | self.absorbed)

    @cached_property
    def absorbed(self) -> Mask:
        """Coefficients whose scores cancel within every cluster, so that their variance is mere rounding."""
        setup, tally = self.fitted.setup, self.fitted.tally
        if setup.spec.covariance.name != "cluster" or self.root is None:
            return np.zeros_like(setup.axes.active)
        unclustered = np.abs(((setup.axes.mapping @ self.bread.inverse) * setup.axes.mapping).sum(axis=1))
        return np.asarray((self.root**2).sum(axis=1) * tally.curvature < 1e-12 * tally.meat * unclustered)

    @cached_property
    def covariance(self) -> Floats:
        """NaN in the rows and columns of coefficients that have no standard error.

        One that ridge alone sets keeps its zeros, which are true of the estimate but give no interval.
        """
        product = np.nan if self.root is None else self.root @ self.root.T
        shown = self.has_error | self.imputed
        return np.where(np.outer(shown, shown), product, np.nan)

    @cached_property
    def _asked(self) -> list[int]:
        """How many rows each call has solved for so far."""
        return []

    @property
    def goes_row_by_row(self) -> bool:
        """A wide model's new version solves for each row asked, until that has cost what `root` does."""
        fitted = self.fitted
        is_cheap = fitted.carried and not fitted.setup.strengths.smoothing and "root" not in vars(self)
        return bool(is_cheap) and sum(self._asked) < len(fitted.coords)

    def _errors_by_row(self, rows: Floats) -> Floats | None:
        fitted, axes, (scale, meat) = self.fitted, self.fitted.setup.axes, self._meat
        working = rows if axes.trivial else times_square(rows, axes.transform) * axes.active
        pulls = fitted.carried and fitted.carried.solve(working, fitted.hessian_times)
        if not isinstance(pulls, np.ndarray):
            return None
        return np.asarray(np.sqrt(scale * np.maximum(np.einsum("ij,ij->i", pulls @ meat, pulls), 0)))

    def std_errors(self, rows: Floats, columns: slice = _ALL) -> Floats:
        """Of each combination of these coefficients; NaN where there is none."""
        if columns == _ALL and self.goes_row_by_row:
            # However few its rows, a call reads the sums whole, which takes as long as many rows' arithmetic.
            self._asked.append(len(rows) + _ROWS_A_CALL)
            if self.goes_row_by_row and (errors := self._errors_by_row(rows)) is not None:
                return errors
        if self.root is None:
            return np.full(len(rows), np.nan)
        spread = rows @ self.root[columns]
        return np.where(self.is_blind(rows, columns), np.nan, np.sqrt(np.einsum("ij,ij->i", spread, spread)))
