"""The model and its diagnostics, in sentences."""

import re
from collections.abc import Iterator

import vicore
from service.reports.criteria import criteria
from service.reports.text import brief, clip, counted, number, percent
from vicore.design.plan import formula_of
from vicore.inference.covariance import MANY_CLUSTERS
from vicore.online.settings import NO_LIMITS
from vicore.response.equations import is_canonical
from vicore.response.families import make_family
from vicore.results import Diagnostics, ModelDescription
from vicore.spec.fit import FitSpec
from vicore.spec.parts import Choice

FAMILIES = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "tweedie": "Tweedie",
    "quasipoisson": "quasi-Poisson",
    "quasibinomial": "quasi-binomial",
    "inverse_gaussian": "inverse Gaussian",
}
WEIGHTS = {
    "sampling": "gives each row's importance",
    "frequency": "gives the copies of each row",
    "variance": "divides each row's variance, as for a mean of that many responses",
}
ESTIMATORS = {"vi": "The variational-inequality (VI) estimator", "mle": "Maximum likelihood"}
READINGS = {
    "identity": "A coefficient b adds b to the mean for each unit of its column.",
    "log": "A coefficient b multiplies the mean by exp(b) for each unit of its column.",
    "logit": "A coefficient b multiplies the odds by exp(b) for each unit of its column.",
}
#: The links under which exp(coefficient) is a ratio that a reader would quote.
RATIO_LINKS = ("log", "logit")
BEFORE_TILDE = re.compile(r"(?:`[^`]*`|[^~`])*")
Fact = tuple[str, str]


def response_of(spec: FitSpec) -> str:
    written = BEFORE_TILDE.match(spec.formula or "")
    return clip(spec.response or (written[0].strip().replace("`", "") if written else ""), 80)


def kind_of(spec: FitSpec) -> str:
    return f"{FAMILIES.get(spec.family.name, spec.family.name)}, {spec.chosen_link.name} link"


def _parameters(choice: Choice) -> str:
    def written(value: float | tuple[float, ...]) -> str:
        return f"({', '.join(map(brief, value))})" if isinstance(value, tuple) else brief(value, 6)

    return clip(", ".join(f"{name} = {written(value)}" for name, value in choice.parameters.items()), 300)


def lead(described: ModelDescription) -> str:
    spec, rows = described.spec, counted(described.n_obs, "row")
    family = FAMILIES.get(spec.family.name, spec.family.name)
    family += f" ({given})" if (given := _parameters(spec.family)) else ""
    kind = "additive model" if any(term.edf is not None for term in described.terms) else "model"
    opening = (
        f"{'An' if family.startswith(('e', 'i')) else 'A'} {family} {kind} of {response_of(spec)} "
        f"with the {spec.chosen_link.name} link"
    )
    if described.status == "warming":
        return f"{opening}. It has gathered {rows}, and has no estimate yet. Observe more rows."
    return f"{opening}. It has {counted(len(described.coefficients), 'coefficient')}, learnt from {rows}."


def facts(model: vicore.Model, described: ModelDescription, level: float) -> Iterator[Fact]:
    spec = described.spec
    yield "Mean", _mean(model, spec)
    link_help = (type(model.link).__doc__ or "").strip()
    yield "Reading it", READINGS.get(spec.chosen_link.name, f"{link_help} Coefficients add to z.".strip())
    same = spec.estimator == "vi" and is_canonical(spec)
    equivalence = " Under this link it solves the same equation as maximum likelihood." if same else ""
    yield "Estimator", f"{ESTIMATORS[spec.estimator]}.{equivalence}"
    if described.status == "ready":
        yield "Uncertainty", _uncertainty(described, level)
    if spec.weights is not None:
        yield "Weights", f"{clip(spec.weights)} {WEIGHTS[spec.weight_type]}."
    if penalty := _penalty(described):
        yield "Penalty", penalty
    if spec.constraints.bounds or spec.constraints.linear:
        yield "Constraints", _constraints(spec)
    if keep := spec.online.keep_rows:
        yield "Rows kept", f"About the last {keep:,}. Earlier ones count through their sums."
    if spec.online.method == "sa":
        iterate = "the running mean of its iterates" if spec.online.average else "its last iterate"
        yield "Streaming", f"New rows are learnt by stochastic approximation, which reports {iterate}."
    elif spec.online.half_life == "auto":
        life = described.diagnostics and described.diagnostics.half_life
        now = (
            f"a row counts half as much after {brief(life)} further rows" if life else "nothing is forgotten"
        )
        yield "Streaming", f"The half-life is chosen by how well new rows are predicted. At present {now}."
    elif spec.online.half_life:
        yield "Streaming", f"A row counts half as much after {brief(spec.online.half_life)} further rows."


def _mean(model: vicore.Model, spec: FitSpec) -> str:
    subject = f"The mean of {response_of(spec)}"
    if spec.trials is not None:
        subject = f"The chance of success in each of the {clip(spec.trials)} trials"
    elif spec.has_trials:
        subject = f"The chance of success in each of the trials of {response_of(spec)}"
    elif spec.event is not None:
        subject = f"The chance that {response_of(spec)} is {clip(str(spec.event))}"
    exposure = "" if spec.exposure is None else f"{clip(spec.exposure)} times "
    offsets = [*filter(None, [spec.offset]), *(each.text for each in formula_of(spec, NO_LIMITS).offsets)]
    offset = f" and the offset {clip(' + '.join(offsets))}" if offsets else ""
    parameters = f", with {given}" if (given := _parameters(spec.chosen_link)) else ""
    return (
        f"{subject} is {exposure}h(z) = {model.link.formula}{parameters}. "
        f"The linear predictor z is the sum of the terms{offset}."
    )


def _uncertainty(described: ModelDescription, level: float) -> str:
    if all(coefficient.std_error is None for coefficient in described.coefficients):
        return "There are no standard errors or intervals; the notices say why."
    covariance = described.spec.covariance
    match covariance.name:
        case "model":
            kind = "Standard errors take the family's variance to be right"
        case "cluster":
            kind = f"Sandwich standard errors, clustered by {clip(covariance.column or '')}"
        case "HAC":
            apart = counted(covariance.lags or 0, "row")
            kind = f"Sandwich standard errors allow for correlation up to {apart} apart"
        case name:
            kind = f"Sandwich standard errors ({name}), which hold even if the family's variance is wrong"
    source = "the normal approximation"
    if covariance.name == "cluster":
        source += f", or Student's t on under {MANY_CLUSTERS} clusters. P-values are from Hotelling's F"
    return f"{kind}. Intervals and bands are {percent(level)}, from {source}."


def _penalty(described: ModelDescription) -> str:
    asked, parts = described.spec.penalty, []
    for name, kind in (("l1", "lasso"), ("l2", "ridge")):
        strength = getattr(described.penalty or asked, name)
        if getattr(asked, name):
            value = "" if strength == "cv" else f" = {brief(strength, 3)}"
            parts.append(f"{kind} {name}{value}{' by cross-validation' * (getattr(asked, name) == 'cv')}")
    if not parts:
        return ""
    return (
        f"{' and '.join(parts).capitalize()}{', on standardised columns' * asked.standardize}. "
        "It pulls estimates towards zero, and intervals do not allow for that."
    )


def _constraints(spec: FitSpec) -> str:
    def between(lower: float | None, middle: str, upper: float | None) -> str:
        return " ≤ ".join(
            [brief(lower)] * (lower is not None) + [middle] + [brief(upper)] * (upper is not None)
        )

    rules = [
        between(lower, clip(name, 60), upper) for name, (lower, upper) in spec.constraints.bounds.items()
    ]
    for rule in spec.constraints.linear:
        total = " + ".join(f"{brief(factor)}·{name}" for name, factor in rule.coefficients.items())
        rules.append(between(rule.lower, clip(total.replace("+ −", "− ")), rule.upper))
    return "; ".join(rules[:8]) + (f"; and {len(rules) - 8:,} more." if len(rules) > 8 else ".")


def _dispersion(spec: FitSpec, value: float) -> str:
    if spec.family.name == "gaussian":
        where = " at a weight of 1" * (spec.weight_type == "variance")
        return f"The residual variance{where}: a typical residual is about {number(abs(value) ** 0.5, 3)}."
    if make_family(spec.family).has_dispersion:
        return "The factor that scales the family's variance, estimated from the residuals."
    if 0.8 <= value <= 1.25:
        return "Near 1: the rows vary about as much as the family implies."
    verdict = f"The rows vary {'more' if value > 1 else 'less'} than the family implies"
    if spec.covariance.name == "model":
        return f"{verdict}, so these standard errors are too {'small' if value > 1 else 'large'}. Use HC0."
    return f"{verdict}. Sandwich standard errors allow for that."


def _efficiency(value: float) -> str:
    if value >= 0.995:
        return "Were the family right, VI would be as precise as maximum likelihood."
    return (
        "Were the family right, maximum likelihood's standard errors would be up to "
        f"{max(1 - abs(value) ** 0.5, 0.01):.0%} smaller than VI's."
    )


def diagnoses(spec: FitSpec, figures: Diagnostics, level: float) -> Iterator[tuple[str, float | None, str]]:
    """Each figure's name, value and meaning."""
    yield (
        "Deviance",
        figures.deviance,
        "There is none, because some means lie outside the family's range."
        if figures.deviance is None
        else "The total misfit. Lower is better, between models of the same rows and family.",
    )
    yield from criteria(spec, figures)
    if figures.dispersion is not None:
        yield "Dispersion", figures.dispersion, _dispersion(spec, figures.dispersion)
    if figures.theta is not None:
        yield "Theta", figures.theta, "The variance is mean + mean²/theta: the larger, the nearer to Poisson."
    if figures.efficiency is not None:
        yield "Efficiency", figures.efficiency, _efficiency(figures.efficiency)
    if figures.staleness:
        meaning = "The likely distance from a fresh fit of the same rows, in standard errors."
        yield "Staleness", figures.staleness, meaning
    if figures.minty_modulus is not None:
        yield (
            "Minty modulus",
            figures.minty_modulus,
            "How firmly the rows hold the coefficients in their weakest direction, in the columns' own units."
            if figures.minty_modulus > 0
            else "Not positive: in some direction the rows do not hold the coefficients in place.",
        )
    if figures.lipschitz is not None:
        yield (
            "Lipschitz constant",
            figures.lipschitz,
            "The link's steepest slope; over the fitted rows, if it has no bound.",
        )
    if figures.error_bound is not None:
        yield (
            "Error bound",
            figures.error_bound,
            f"By the estimator's theory, the true coefficients lie within this distance with probability "
            f"{percent(level)}. It is a worst case from plug-in constants; the intervals are sharper.",
        )
