"""What a reader of a model's numbers should know, worked out from its present state."""

from collections.abc import Iterator

import numpy as np

from vicore.inference.covariance import Inference
from vicore.names import listing, quote
from vicore.numerics.arrays import Mask
from vicore.numerics.linalg import cholesky
from vicore.results import Notice
from vicore.terms.factor import Factor

_WORDS = {
    "single_level": "{} has only one level, so there is nothing to contrast.",
    "not_monotone": "The link is not monotone, so there may be other roots. Without solver.start, newton "
    "tries several starts and keeps the root with the least error.",
    "no_std_errors": 'The iterates of "sa" do not have the sandwich covariance, so there are no standard '
    'errors. Refit, or use the online method "newton".',
    "aliased": "No estimate for {}: each is determined by earlier columns.",
    "not_identified": "Other values of {} fit equally well, since the rows that would settle them lie on a "
    "flat part of the link. These are one solution, and have no standard errors.",
    "saturated": "There are no more rows than coefficients, so there are no standard errors.",
    "few_clusters": "The clusters do not inform every combination of the coefficients, as happens when they "
    "are few or are also a feature. Errors may be too small, and joint tests lose degrees of freedom.{}",
    "conditional_inference": "{}. The other standard errors are conditional on that.",
    "shape_binds": "{}. The curve is flat there; its band does not rely on the shape.",
}


def _standing(inference: Inference) -> Iterator[tuple[str, str]]:
    fitted, setup = inference.fitted, inference.fitted.setup

    def names(chosen: Mask) -> str:
        return listing(setup.design.names[j] for j in np.flatnonzero(chosen))

    for variable, encoder in zip(setup.design.plan.variables, setup.design.encoders, strict=True):
        if isinstance(encoder, Factor) and len(encoder.levels) == 1:
            yield "single_level", quote(variable.text)
    if not setup.equation.link.direction:
        yield "not_monotone", ""
    if fitted.approximation is not None:
        yield "no_std_errors", ""
        return
    if not setup.axes.complete:
        yield "aliased", names(~setup.axes.active)
    if inference.unidentified.any():
        yield "not_identified", names(inference.unidentified)
    if inference.root is None:
        yield "saturated", ""
    if inference.absorbed.any():
        yield "few_clusters", f" There is no standard error for {names(inference.absorbed)}."
    elif (
        setup.spec.covariance.name == "cluster" and cholesky(setup.axes.restrict(fitted.meat), 1e-10) is None
    ):
        yield "few_clusters", ""
    if fitted.held is not None and np.isfinite(fitted.held).any():
        held = names(np.isfinite(fitted.held[: setup.design.width]) | inference.pinned)
        cause = f"Held at zero or at a bound, with no standard error: {held}"
        narrowed = inference.bread.face.shape[1] + inference.bread.blind.shape[1] < setup.axes.active.sum()
        code = "conditional_inference" if narrowed else "shape_binds"
        yield code, cause if held else "A linear constraint binds"


def notices_of(inference: Inference) -> list[Notice]:
    standing = [Notice(code=code, message=_WORDS[code].format(about)) for code, about in _standing(inference)]
    return [*inference.fitted.setup.record.notices, *standing]
