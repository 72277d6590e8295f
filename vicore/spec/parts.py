"""The spec's nested objects, each checked on its own."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from vicore.names import quote
from vicore.spec.records import Checked, Named, about

# Squares of these must stay finite.
Number = Annotated[float, Field(ge=-1e100, le=1e100)]
Positive = Annotated[float, Field(gt=0, le=1e100)]
Strength = Annotated[float, Field(ge=0, le=1e100)]
Numbers = Annotated[tuple[Number, ...], Field(min_length=1, max_length=1000)]


class Choice(Named):
    """A named choice whose parameters each belong to some names only."""

    takes: ClassVar[dict[str, tuple[str, ...]]] = {}
    needs: ClassVar[dict[str, tuple[str, ...]]] = {}
    name: str

    @property
    def parameters(self) -> dict[str, Any]:
        return {field: value for field, value in self if field != "name" and value is not None}

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        allowed = self.takes.get(self.name, ()) + self.needs.get(self.name, ())
        for field in self.parameters:
            if field not in allowed:
                raise ValueError(f"{quote(self.name)} has no parameter {quote(field)}; leave it out.")
        for field in self.needs.get(self.name, ()):
            if field not in self.parameters:
                raise ValueError(f'{quote(self.name)} needs {{"name": "{self.name}", "{field}": …}}.')
        return self

    # With a return annotation, pydantic would describe the output by that and not by the fields.
    @model_serializer(mode="wrap")
    def _shorten(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        given = {field: value for field, value in dump(self).items() if value is not None}
        return given if len(given) > 1 else self.name


class FamilySpec(Choice):
    """The response's distribution: a name, or an object with its parameter."""

    takes = {"negative_binomial": ("theta",), "tweedie": ("power",)}  # noqa: RUF012
    name: Literal[
        "gaussian", "binomial", "poisson", "exponential", "gamma", "negative_binomial", "tweedie",
        "quasipoisson", "quasibinomial", "inverse_gaussian",
    ] = about("The family.", "negative_binomial")  # fmt: skip
    theta: Annotated[float, Field(ge=1e-8, le=1e12)] | None = about(
        "negative_binomial: the variance is mean + mean²/theta. Estimated when left out.", 2.5, default=None
    )
    power: Annotated[float, Field(gt=1, lt=2)] | None = about(
        "tweedie: the variance grows as the mean to this power, 1.5 when left out.", 1.5, default=None
    )

    @property
    def is_binomial(self) -> bool:
        return self.name in ("binomial", "quasibinomial")


class LinkSpec(Choice):
    """The inverse link h, with mean = h(linear predictor): a name, or an object with its parameters."""

    takes = {"clipped_exp": ("lower",), "gmm_cdf": ("weights", "means", "scales")}  # noqa: RUF012
    needs = {"clipped_exp": ("upper",), "piecewise_linear": ("knots", "values")}  # noqa: RUF012
    name: Literal[
        "identity", "log", "logit", "probit", "cloglog", "cauchit", "arctan", "softplus", "relu",
        "clipped_exp", "gmm_cdf", "inverse", "neg_log", "sine", "piecewise_linear", "sqrt",
    ] = about("The link; GET /links describes each.", "clipped_exp")  # fmt: skip
    lower: Strength | None = about("clipped_exp: the mean's floor, 0 when left out.", 0, default=None)
    upper: Positive | None = about("clipped_exp: the mean's cap.", 600, default=None)
    weights: Numbers | None = about("gmm_cdf: each component's height.", [1.65, 1.35], default=None)
    means: Numbers | None = about("gmm_cdf: each component's centre.", [-0.5, 1.2], default=None)
    scales: Numbers | None = about("gmm_cdf: each component's width.", [0.7, 0.5], default=None)
    knots: Numbers | None = about("piecewise_linear: rising linear predictors.", [0, 1, 2], default=None)
    values: Numbers | None = about("piecewise_linear: the mean at each knot.", [0.1, 1, 5], default=None)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.upper is not None and self.upper <= (self.lower or 0):
            raise ValueError("upper must be above lower.")
        mixture = [self.weights, self.means, self.scales]
        if len({len(part) if part else 2 for part in mixture}) > 1:
            raise ValueError("weights, means and scales need the same length; one left out has length 2.")
        if any(value < 1e-100 for value in (self.weights or ()) + (self.scales or ())):
            raise ValueError("weights and scales must be positive.")
        if self.knots and self.values:
            if len(self.knots) != len(self.values) or len(self.knots) < 2:
                raise ValueError("knots and values need the same length, at least 2.")
            if any(right - left < 1e-100 for left, right in pairwise(self.knots)):
                raise ValueError("knots must rise strictly.")
            if len(set(self.values)) == 1:
                raise ValueError("values are all equal, so the mean would not depend on the features.")
        return self


class CovarianceSpec(Choice):
    """How standard errors are computed: a name, or an object with its parameter."""

    needs = {"cluster": ("column",), "HAC": ("lags",)}  # noqa: RUF012
    name: Literal["HC0", "HC1", "HC2", "HC3", "model", "cluster", "HAC"] = about("The estimator.", "cluster")
    column: str | None = about("cluster: the column that names each row's cluster.", "store", default=None)
    lags: Annotated[int, Field(ge=0, le=10_000)] | None = about(
        "HAC: how many rows apart errors may still be correlated.", 12, default=None
    )


class Penalty(Checked):
    """Adds l2·β + l1·sign(β) to the mean score, for every coefficient but the intercept."""

    l1: Strength | Literal["cv"] = about('Lasso strength, or "cv" to cross-validate it.', 0.01, default=0.0)
    l2: Strength | Literal["cv"] = about('Ridge strength, or "cv" to cross-validate it.', "cv", default=0.0)
    standardize: bool = about("Penalise the coefficients of unit-variance columns.", True, default=False)


class LinearConstraint(Checked):
    """lower ≤ Σ multiplier·coefficient ≤ upper."""

    coefficients: dict[str, Number] = about("Multipliers by coefficient name.", {"a": 1, "b": -1})
    lower: Number | None = about("The sum's least value; null for none.", 0, default=None)
    upper: Number | None = about("The sum's greatest value; null for none.", 2, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.coefficients.values()):
            raise ValueError("A linear constraint needs a multiplier that is not zero.")
        if self.lower is None and self.upper is None:
            raise ValueError("A linear constraint needs lower, upper or both.")
        return self


class Constraints(Checked):
    """The set that the coefficients must lie in."""

    bounds: dict[str, tuple[Number | None, Number | None]] = about(
        "[lower, upper] by coefficient name; null leaves a side open.", {"price": [None, 0]}, default={}
    )
    linear: tuple[LinearConstraint, ...] = about(
        "Bounds on weighted sums of coefficients.",
        [{"coefficients": {"a": 1, "b": -1}, "lower": 0}],
        default=(),
        max_length=2000,
    )


class SolverSpec(Named):
    """How the root is found: a name, or an object with settings."""

    name: Literal["newton", "fixed_point", "stochastic"] = about("The method.", "newton", default="newton")
    tol: Annotated[float, Field(gt=0, lt=1)] | None = about(
        "The largest remaining change of the linear predictor, relative to the residuals' spread. "
        "Left out: 1e-8, or for stochastic about a tenth of a standard error.",
        1e-8,
        default=None,
    )
    max_iter: Annotated[int, Field(ge=1)] | None = about(
        "Most iterations. Left out: 200 for newton, 10,000 for fixed_point, 200 passes for stochastic.",
        100,
        default=None,
    )
    start: dict[str, Number] | None = about(
        "Starting values by coefficient name; the others start at 0.", {"(Intercept)": 1}, default=None
    )
    step: Positive | Literal["theory"] | None = about(
        'fixed_point and stochastic: the step on the columns as given, or "theory". Left out, it is chosen.',
        0.1,
        default=None,
    )
    decay: Annotated[float, Field(gt=0, le=1)] | None = about(
        "fixed_point: step t is step·decay^t.", 0.975, default=None
    )
    seed: int = about("Seeds shuffles, folds and random starts.", 7, default=0, ge=0, lt=2**63)
    allow_unconverged: bool = about("Keep the last iterate of a run that ends early.", True, default=False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name == "newton" and self.step is not None:
            raise ValueError("newton finds its own steps; leave step out, or use fixed_point or stochastic.")
        if self.decay is not None and (self.name != "fixed_point" or self.step is None):
            raise ValueError("decay shrinks the step of fixed_point, so it needs that solver and a step.")
        return self
