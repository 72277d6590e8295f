"""Small dense linear algebra that does not depend on the columns' scales."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from vicore.numerics.arrays import Floats


def cholesky(matrix: Floats, least_pivot: float = 1e-13) -> Floats | None:
    """The upper factor, or None if a column keeps less than `least_pivot` of its diagonal entry."""
    factor, failed = lapack.dpotrf(matrix)
    if failed or not (factor.diagonal() ** 2 > least_pivot * matrix.diagonal()).all():
        return None
    return np.asarray(factor)


def solve_factored(factor: Floats, right: Floats) -> Floats:
    return np.asarray(lapack.dpotrs(factor, right)[0])


def invert_factored(factor: Floats) -> Floats:
    """A third of the work of solving for every column."""
    upper = lapack.dpotri(factor)[0]
    return np.asarray(np.where(np.tri(len(upper), dtype=bool), upper.T, upper))


def times_square(rows: Floats, square: Floats) -> Floats:
    """rows·square. Rows of a few levels read only their part of it, which for a wide model is far less."""
    used = np.flatnonzero(rows.any(axis=0))
    return np.asarray(rows[:, used] @ square[used] if 4 * len(used) < len(square) else rows @ square)


def units_of(matrix: Floats) -> Floats:
    """The column scales that give a symmetric matrix a unit diagonal."""
    diagonal = np.abs(matrix.diagonal())
    return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))


def solve(matrix: Floats, right: Floats) -> Floats | None:
    """For a symmetric matrix that need not be definite; None if it is singular."""
    units = units_of(matrix)
    *_, solution, failed = lapack.dgesv(matrix * np.outer(units, units), (units * right.T).T)
    return None if failed or not np.isfinite(solution).all() else np.asarray((units * solution.T).T)


def square_root(matrix: Floats) -> Floats:
    """R with R·R' equal to a positive semi-definite matrix."""
    if (factor := cholesky(matrix)) is not None:
        return factor.T
    units = units_of(matrix)
    values, vectors = np.linalg.eigh(matrix * np.outer(units, units))
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) / units[:, None])


def relative_spectrum(matrix: Floats, metric: Floats) -> tuple[Floats, Floats]:
    """Rising eigenvalues of `matrix` relative to a definite `metric`, and vectors of unit length in it."""
    units = units_of(metric)
    scale = np.outer(units, units)
    values, vectors = linalg.eigh(
        matrix * scale, metric * scale + 1e-14 * np.eye(len(units)), check_finite=False
    )
    return values, vectors * units[:, None]


def null_space(rows: Floats, units: Floats) -> Floats:
    """Columns that span the directions on which every row vanishes."""
    if not len(rows):
        return np.diag(units)
    scaled = rows * units
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
    return np.asarray(units[:, None] * linalg.null_space(scaled, rcond=1e-10))


def symmetric(matrix: Floats) -> Floats:
    return np.asarray((matrix + matrix.T) * 0.5)
