"""The null deviance, the log-likelihood, AIC and BIC in sentences, with what limits them for this model."""

from collections.abc import Iterator

from service.reports.text import brief
from vicore.response.equations import is_canonical
from vicore.results import Diagnostics
from vicore.spec.fit import FitSpec


def _explained(deviance: float | None, null: float) -> str:
    if deviance is None or not null > 0:
        return ""
    if deviance > null * (1 + 1e-6):
        return " The model fits worse than that."
    return f" The model explains {max(1 - deviance / null, 0):.1%} of it."


def _cautions(spec: FitSpec, figures: Diagnostics) -> Iterator[str]:
    if spec.estimator == "vi" and not is_canonical(spec):
        yield "It is taken at the VI estimate, so it lies below the maximum."
    if spec.weights is not None and spec.weight_type != "frequency" and spec.family.name != "gaussian":
        yield "It grows with the weights' scale, and so do the differences in AIC and BIC."
    if spec.covariance.name in ("cluster", "HAC"):
        yield "It takes the rows to be independent."
    if figures.half_life:
        yield "Its rows count as they have faded."


def criteria(spec: FitSpec, figures: Diagnostics) -> Iterator[tuple[str, float | None, str]]:
    """Each figure's name, value and meaning."""
    if (null := figures.null_deviance) is not None:
        yield "Null deviance", null, f"The misfit with no terms.{_explained(figures.deviance, null)}"
    if figures.log_likelihood is not None:
        meaning = [
            "How probable the model makes these responses. Higher is better.",
            *_cautions(spec, figures),
        ]
        yield "Log-likelihood", figures.log_likelihood, " ".join(meaning)
        charge = f"With a charge for {brief(figures.edf)} coefficient{'s' * (figures.edf != 1)}."
        yield "AIC", figures.aic, f"{charge} Lower is better, between models of the same responses."
        yield (
            "BIC",
            figures.bic,
            "The same with a charge that grows with the rows, so it favours fewer terms.",
        )
