"""What a reader of a model's numbers should know, worked out from its present state."""

from collections.abc import Iterator

import numpy as np

from vicore.inference.covariance import Inference
from vicore.names import listing, quote
from vicore.numerics.arrays import Mask
from vicore.numerics.linalg import cholesky
from vicore.results import Notice
from vicore.state import Fitted
from vicore.terms.factor import Factor


def drift_notice(fitted: Fitted) -> Notice | None:
    """It stands until the next refit, or under forgetting until the old rows have faded."""
    monitor, half_life = fitted.monitor, fitted.setup.spec.online.half_life
    if not monitor.drift_at or (half_life and fitted.tally.n_rows - monitor.drift_at > 10 * half_life):
        return None
    cure = "Shorten online.half_life" if half_life else "Set online.half_life"
    message = (
        f"Up to row {monitor.drift_at:,}, the loss on new rows was about {monitor.drift_ratio:.2g} times "
        f"its usual level, well beyond chance. The process may have changed. {cure}, or fit recent rows anew."
    )
    return Notice(code="drift", message=message)


def _standing(inference: Inference) -> Iterator[tuple[str, str]]:
    fitted, setup = inference.fitted, inference.fitted.setup

    def names(chosen: Mask) -> str:
        return listing(setup.design.names[j] for j in np.flatnonzero(chosen))

    for variable, encoder in zip(setup.design.plan.variables, setup.design.encoders, strict=True):
        if isinstance(encoder, Factor) and len(encoder.levels) == 1:
            yield (
                "single_level",
                f"{quote(variable.text)} has only one level, so there is nothing to contrast.",
            )
    if not setup.equation.link.direction:
        yield (
            "not_monotone",
            (
                "The link is not monotone, so there may be other roots. Without solver.start, newton tries "
                "several starts and keeps the root with the least error."
            ),
        )
    if fitted.approximation is not None:
        yield (
            "no_std_errors",
            (
                'The iterates of "sa" do not have the sandwich covariance, so there are no standard errors. '
                'Refit, or use the online method "newton".'
            ),
        )
        return
    if not setup.axes.complete:
        yield (
            "aliased",
            f"No estimate for {names(~setup.axes.active)}: each is determined by earlier columns.",
        )
    if inference.unidentified.any():
        yield (
            "not_identified",
            (
                f"Other values of {names(inference.unidentified)} fit equally well, since the rows that "
                "would settle them lie on a flat part of the link. These are one solution, and have no "
                "standard errors."
            ),
        )
    if inference.root is None:
        yield "saturated", "There are no more rows than coefficients, so there are no standard errors."
    clustered = setup.spec.covariance.name == "cluster"
    if inference.absorbed.any() or (clustered and cholesky(setup.axes.restrict(fitted.meat), 1e-10) is None):
        lost = f" There is no standard error for {names(inference.absorbed)}." * bool(
            inference.absorbed.any()
        )
        yield (
            "few_clusters",
            (
                "The clusters do not inform every combination of the coefficients, as happens when they "
                "are few or are also a feature. Errors may be too small, and joint tests lose degrees of "
                f"freedom.{lost}"
            ),
        )
    if fitted.held is not None and np.isfinite(fitted.held).any():
        held = np.isfinite(fitted.held[: setup.design.width]) | inference.pinned
        cause = (
            f"Held at zero or at a bound, with no standard error: {names(held)}"
            if held.any()
            else "A linear constraint binds"
        )
        if inference.bread.face.shape[1] + inference.bread.blind.shape[1] < setup.axes.active.sum():
            yield "conditional_inference", f"{cause}. The other standard errors are conditional on that."
        else:
            yield "shape_binds", f"{cause}. The curve is flat there; its band does not rely on the shape."


def notices_of(inference: Inference) -> list[Notice]:
    drift = drift_notice(inference.fitted)
    standing = [Notice(code=code, message=message) for code, message in _standing(inference)]
    return [*([drift] if drift else []), *inference.fitted.setup.record.notices, *standing]
