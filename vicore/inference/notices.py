"""What a reader of a model's numbers should know, worked out from its present state."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from vicore.inference.covariance import MANY_CLUSTERS, Inference
from vicore.inference.groups import group_notices
from vicore.inference.span import touches
from vicore.inference.wald import hotelling, untestable_terms
from vicore.names import listing, quote
from vicore.numerics.arrays import Mask
from vicore.numerics.linalg import cholesky
from vicore.results import Notice
from vicore.terms.factor import Factor

#: Below this efficiency, VI has been seen to predict held-out rows worse than the MLE.
_LEAST_EFFICIENCY = 0.8
#: Lags over this share of the rows take about as large a share off the variance.
_MOST_LAGS = 0.2

_WORDS = {
    "single_level": "{} has only one level, so there is nothing to contrast.",
    "not_monotone": "The link is not monotone, so there may be other roots. Without solver.start, newton "
    "tries several starts and keeps the root with the least error.",
    "no_std_errors": 'The iterates of "sa" do not have the sandwich covariance, so there are no standard '
    'errors. Refit, or use the online method "newton".',
    "aliased": "No estimate for {}: each is determined by earlier columns.",
    "not_identified": "Other values of {} These are one solution, and have no standard errors.",
    "inefficient": "The VI estimate is noisy here: were the family true, maximum likelihood would have as "
    'little as {} of its variance. Try "estimator": "mle", and compare the two on held-out rows.',
    "no_term_test": "There is no test of {}: some combination of the term's coefficients has no variance, "
    "as happens under a constraint, with too few clusters, or where levels have one row each.",
    "saturated": "There are no more rows than coefficients, so there are no standard errors.",
    "few_clusters": "{}",
    "errors_too_small": "The errors of {} are too small, as are those of predictions that use them. They "
    'rest on rows with no residual, such as the only row of a level. Use the covariance "model".',
    "many_lags": "With {}, the errors are too small: the scores sum to zero, so a long window sees little of "
    "their noise. Use fewer lags.",
    "conditional_inference": "{}. The other standard errors are conditional on that.",
    "shape_binds": "{}. The curve is flat there; its band does not rely on the shape.",
}


def _noiseless(inference: Inference) -> Mask:
    """Coefficients that rest in part on rows with no residual, where the sandwich sees no noise."""
    mapping = inference.fitted.setup.axes.mapping
    return inference.has_error & touches(mapping, inference.noiseless, inference.span.units)


def _few_clusters(inference: Inference) -> Iterator[str]:
    fitted, setup = inference.fitted, inference.fitted.setup
    if count := setup.record.n_clusters:
        df = max([1, *(int(inference.has_error[term.columns].sum()) for term in setup.design.terms)])
        # How often the widest term's chi-squared test at 5% would reject a true claim.
        if count < MANY_CLUSTERS or not hotelling(special.chdtri(df, 0.05), df, count) < 0.1:
            yield (
                f"With only {count:,} clusters, p_value is too small, most of all in joint tests. Read "
                "p_value_f, which allows for their number."
            )
    singular = cholesky(setup.axes.restrict(fitted.meat), 1e-10) is None
    if singular or inference.absorbed.any() or _noiseless(inference).any():
        yield (
            "The clusters do not inform every combination of the coefficients, as happens when they are few "
            "or are also a feature, so errors may be too small."
        )
    if inference.absorbed.any():
        names = listing(setup.design.names[j] for j in np.flatnonzero(inference.absorbed))
        yield f"There is no standard error for {names}."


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
        cause = "the rows that would settle them lie on a flat part of the link"
        yield "not_identified", f"{names(inference.unidentified)} fit equally well, since {cause}."
    if inference.imputed.any():
        yield "not_identified", f"{names(inference.imputed)} fit equally well, and ridge alone chose these."
    if setup.spec.estimator == "vi" and (efficiency := setup.record.efficiency or 1) < _LEAST_EFFICIENCY:
        yield "inefficient", f"{max(efficiency, 0.01):.0%}"
    if inference.root is None:
        yield "saturated", ""
    if setup.spec.covariance.name == "cluster" and (sentences := list(_few_clusters(inference))):
        yield "few_clusters", " ".join(sentences)
    if setup.spec.covariance.name != "cluster" and (noiseless := _noiseless(inference)).any():
        yield "errors_too_small", names(noiseless)
    if (lags := setup.spec.covariance.lags or 0) > _MOST_LAGS * fitted.tally.n_rows:
        yield "many_lags", f"{lags:,} lags on {fitted.tally.n_rows:,} rows"
    if untestable := untestable_terms(inference):
        yield "no_term_test", listing(untestable)
    if fitted.held is not None and np.isfinite(fitted.held).any():
        held = names(np.isfinite(fitted.held[: setup.design.width]) | inference.pinned)
        cause = f"Held at zero or at a bound, with no standard error: {held}"
        narrowed = inference.bread.face.shape[1] + inference.bread.blind.shape[1] < setup.axes.active.sum()
        code = "conditional_inference" if narrowed else "shape_binds"
        yield code, cause if held else "A linear constraint binds"


def notices_of(inference: Inference) -> list[Notice]:
    standing = [Notice(code=code, message=_WORDS[code].format(about)) for code, about in _standing(inference)]
    return [*inference.fitted.setup.record.notices, *standing, *group_notices(inference)]
