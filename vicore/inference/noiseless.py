"""Directions in which the rows have information but no residual, so that the sandwich sees no noise."""

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import cholesky, relative_spectrum
from vicore.state.fitted import Fitted

#: Γ counts as nothing below this share of what the usual noise would make it.
_TRACE = 1e-10
_ROUNDING = 1e-13


def _needs_residuals(fitted: Fitted) -> bool:
    """The family's variance does not, and rows that are all fitted exactly have no noise to miss."""
    setup, tally = fitted.setup, fitted.tally
    is_exact = tally.squares < tally.weight * (1e-9 * setup.record.slope * setup.record.magnitude) ** 2
    return not (setup.spec.covariance.name == "model" or is_exact or fitted.approximation is not None)


def noiseless_directions(fitted: Fitted, face: Floats) -> Floats:
    """Of the active c, among those that `face` spans. One that no row informs is let off."""
    setup, tally, axes = fitted.setup, fitted.tally, fitted.setup.axes
    if not (_needs_residuals(fitted) and face.size):
        return face[:, :0]
    gram = axes.restrict(axes.gram)
    excess = (
        axes.restrict(fitted.meat - _TRACE * tally.spread * fitted.jacobian) + _ROUNDING * tally.meat * gram
    )
    if (roughness := setup.penalties.roughness(setup.strengths)) is not None:
        excess += 1e-4 * tally.spread * roughness
    if is_narrowed := face.shape[1] < len(face):
        excess, gram = face.T @ excess @ face, face.T @ gram @ face
    if not np.isfinite(excess).all() or cholesky(excess, 0.0) is not None:
        return face[:, :0]
    values, vectors = relative_spectrum(excess, gram)
    return face @ vectors[:, values < 0] if is_narrowed else vectors[:, values < 0]


def noiseless_columns(fitted: Fitted) -> Floats:
    """Those directions that are a single column, as a level's is. Finding them takes no factorisation."""
    tally, axes = fitted.tally, fitted.setup.axes
    least = _TRACE * tally.spread * fitted.jacobian.diagonal() - _ROUNDING * tally.meat * axes.gram.diagonal()
    columns = np.flatnonzero((fitted.meat.diagonal() < least)[axes.active] & _needs_residuals(fitted))
    return np.asarray(np.arange(axes.active.sum())[:, None] == columns, dtype=float)
