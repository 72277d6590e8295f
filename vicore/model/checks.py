"""What an imported model must satisfy beyond the types of its fields."""

import numpy as np

from vicore.design.encoding import Design
from vicore.errors import Limits, invalid_spec
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import units_of
from vicore.state.fitted import Fitted
from vicore.state.monitor import MEMORIES

_LARGEST = 1e250


def require(holds: object, field: str, wanted: str) -> None:
    if not holds:
        raise invalid_spec(field, f"This is not a valid model: {field} must {wanted}. Export it again.")


def array_of(
    values: list[float] | list[list[float]] | list[bool], shape: tuple[int, ...], field: str
) -> Floats:
    rows_fit = len(shape) == 1 or all(isinstance(row, list) and len(row) == shape[1] for row in values)
    require(len(values) == shape[0] and rows_fit, field, f"have {' × '.join(map(str, shape))} entries")
    array = np.array(values)
    require((np.abs(array) < _LARGEST).all(), field, "hold no absurdly large values")
    return array


def check_design(design: Design, limits: Limits) -> None:
    plan = design.plan
    require(
        len(design.encoders) == len(plan.variables), "design.encoders", "have one entry for each variable"
    )
    for variable, encoder in zip(plan.variables, design.encoders, strict=True):
        require(
            plan.kind_of(variable).accepts(encoder), "design.encoders", f"fit the formula's {variable.name}"
        )
    for position, curve in design.curves.items():
        if plan.variables[position].kind.is_basis and curve.width:
            require(curve.upper - curve.lower > 1e-200, "design.encoders", "have ranges that are not empty")
    require(all(basis.is_sound for basis in design.bases.values()), "design.encoders", "fit together")
    design.check(limits)


def _check_square(matrix: Floats, active: Floats, field: str, least: float | None) -> None:
    """`least` bounds the eigenvalues from below, once the diagonal is scaled to one."""
    require((matrix == matrix.T).all(), field, "be symmetric")
    require(not matrix[~active].any(), field, "be zero for aliased columns")
    inner = matrix[np.ix_(active, active)]
    if least is not None:
        scaled = inner * np.outer(units_of(inner), units_of(inner))
        require(
            np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > least, field, "be positive definite"
        )


def _check_stream(fitted: Fitted) -> None:
    spec, width, wear = fitted.setup.spec, len(fitted.coords), fitted.worn
    fits = (array.shape == (width,) * (1 + (name == "mismatch")) for name, array in wear.arrays.items())
    require(all(fits), "state.wear", "have an entry a column")
    require(wear.tuned_weight > 0 or fitted.approximation, "state.wear.tuned_weight", "be positive")
    if (lagged := fitted.lagged) is not None:
        short = lagged.shape[1:] == (width,) and len(lagged) <= (spec.covariance.lags or 0)
        require(short and np.abs(lagged).max() < 1e120, "state.lagged", "have at most a row for each lag")
    raced = fitted.rivals or fitted.life
    require(spec.online.half_life == "auto" or not raced, "state.life", 'go with the half_life "auto"')
    if (scores := fitted.monitor.scores) is not None:
        n, count = len(scores.names), len(MEMORIES)
        sizes = [array.shape for array in (scores.centre, scores.sums, scores.scatter, scores.serial)]
        wanted = [(n,), (count, n), (count, n, n), (8,)]
        require(
            sizes == wanted and scores.serial[0] >= 0, "state.monitor.scores", "have an entry for each name"
        )


def check_state(fitted: Fitted) -> None:
    setup, axes = fitted.setup, fitted.setup.axes
    active = axes.active
    triangular = not np.tril(axes.transform, -1).any() and (axes.transform.diagonal() == 1).all()
    require(
        triangular and np.abs(axes.transform).max() < 1e120, "basis.transform", "be unit upper triangular"
    )
    require(
        active.any() and not axes.mapping[~active].any(), "basis.active", "leave out only aliased columns"
    )
    _check_square(axes.gram, active, "basis.gram", 1e-15)
    _check_square(fitted.jacobian, active, "state.jacobian", -1e-6 if setup.equation.link.direction else None)
    _check_square(fitted.meat, active, "state.meat", -1e-6)
    require(not fitted.coords[~active].any(), "state.theta", "be zero for aliased columns")
    require(
        len(setup.record.smoothing) == len(setup.penalties.smooths),
        "fit.smoothing",
        "have one entry for each roughness penalty",
    )
    require(
        fitted.approximation is None or setup.spec.online.method == "sa",
        "state.approximation",
        'go with "sa"',
    )
    steps = 0 if fitted.approximation is None else fitted.approximation.steps
    require(steps <= fitted.tally.n_rows, "state.approximation.steps", "be at most the rows learnt")
    _check_stream(fitted)
    for name in ("l1", "l2"):
        given = getattr(setup.spec.penalty, name)
        require(
            given in ("cv", getattr(setup.record.penalty, name)), f"fit.penalty.{name}", "agree with the spec"
        )
    setup.penalties.check()
