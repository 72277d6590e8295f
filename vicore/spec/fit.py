"""The spec as a whole, and the combinations of its fields that make no sense."""

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import ValidationError, field_validator, model_validator

from vicore.errors import Error, refusal
from vicore.spec.online import OnlineSpec
from vicore.spec.parts import (
    Constraints,
    CovarianceSpec,
    FamilySpec,
    LinkSpec,
    Penalty,
    SolverSpec,
)
from vicore.spec.records import Checked, about, faults_of

_LOG, _LOGIT = LinkSpec(name="log"), LinkSpec(name="logit")
_DEFAULT_LINKS = {"gaussian": LinkSpec(name="identity"), "binomial": _LOGIT, "quasibinomial": _LOGIT}


class FitSpec(Checked):
    """What to fit. Only `formula` or `response` is required."""

    formula: str | None = about("The model, in R's notation.", "y ~ x + C(hour) + s(temp)", default=None)
    response: str | None = about("Instead of a formula: the response column's name.", "y", default=None)
    features: tuple[str, ...] | None = about(
        "With response: the feature columns. Left out, every column with no other role.", ["x"], default=None
    )
    intercept: bool = about("With response: whether the model has an intercept.", True, default=True)
    family: FamilySpec = about(
        "The response's distribution.", "poisson", default="gaussian", validate_default=True
    )
    link: LinkSpec | None = about(
        "The inverse link. Left out: identity for gaussian, logit for binomial and quasibinomial, else log.",
        "softplus",
        default=None,
    )
    estimator: Literal["vi", "mle"] = about(
        "Variational inequality or maximum likelihood.", "vi", default="vi"
    )
    offset: str | None = about("A column added to the linear predictor.", "log_area", default=None)
    exposure: str | None = about("A column that multiplies the mean, under any link.", "years", default=None)
    trials: str | None = about(
        "binomial: the response counts successes out of this column.", "n", default=None
    )
    event: str | bool | int | float | None = about(
        "binomial: the label that counts as 1.", "won", default=None
    )
    weights: str | None = about("A column of row weights.", "w", default=None)
    weight_type: Literal["sampling", "frequency", "variance"] = about(
        "Whether a weight is a row's importance, its number of copies, or what divides its variance.",
        "frequency",
        default="sampling",
    )
    missing: Literal["drop", "error"] = about("What a row with a missing value does.", "drop", default="drop")
    separation: Literal["error", "shrink"] = about(
        "Where some rows leave no finite root: refuse, or give them about half an event.",
        "shrink",
        default="error",
    )
    penalty: Penalty = about("Lasso and ridge penalties.", {"l2": 0.01}, default={}, validate_default=True)
    constraints: Constraints = about(
        "Bounds on coefficients and on sums of them.",
        {"bounds": {"x": [0, None]}},
        default={},
        validate_default=True,
    )
    covariance: CovarianceSpec = about(
        "The standard errors' estimator.", "HC1", default="HC0", validate_default=True
    )
    solver: SolverSpec = about(
        "How the root is found.", {"name": "newton"}, default={}, validate_default=True
    )
    online: OnlineSpec = about(
        "How observed rows are learnt.", {"half_life": 5000}, default={}, validate_default=True
    )

    @property
    def chosen_link(self) -> LinkSpec:
        return self.link or _DEFAULT_LINKS.get(self.family.name, _LOG)

    @property
    def has_trials(self) -> bool:
        """Whether the response counts successes, out of the column `trials` or the formula's `cbind`."""
        return self.trials is not None or bool(re.match(r"\s*(\w+::)?cbind\s*\(", self.formula or ""))

    @property
    def written(self) -> str:
        """As a formula, however it was given."""
        features = "." if self.features is None else " + ".join(self.features) or "1"
        return self.formula or f"{self.response} ~ {features}{'' if self.intercept else ' - 1'}"

    @field_validator("family", "penalty", "constraints", "covariance", "solver", "online", mode="before")
    @classmethod
    def _null_is_default(cls, given: Any, info: Any) -> Any:
        return cls.model_fields[info.field_name].default if given is None else given

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        binomial, sa = self.family.is_binomial, self.online.method == "sa"
        penalised = bool(self.penalty.l1 or self.penalty.l2)
        senseless = {
            'Give a formula such as "y ~ x", or a response.': self.formula is None and self.response is None,
            "Give a formula or a response, and not both.": None not in (self.formula, self.response),
            "features goes with response; a formula names its own.": (
                self.formula is not None and self.features is not None
            ),
            "intercept goes with response; in a formula, write '0 +' to leave it out.": (
                self.formula is not None and not self.intercept
            ),
            "trials needs the binomial family; for other counts, use exposure.": (
                self.trials is not None and not binomial
            ),
            "event needs the binomial family.": self.event is not None and not binomial,
            "With trials the response counts successes, so it has no event label.": (
                self.event is not None and self.trials is not None
            ),
            "trials and exposure both multiply the mean; give only one.": (
                self.trials is not None and self.exposure is not None
            ),
            "weight_type needs a weights column.": self.weight_type != "sampling" and self.weights is None,
            "HAC counts lags in rows, which frequency weights would stretch; repeat the rows instead.": (
                self.covariance.name == "HAC" and self.weight_type == "frequency"
            ),
            "The cluster covariance needs all rows at once, so it cannot go with online.keep_rows.": (
                self.covariance.name == "cluster" and self.online.keep_rows is not None
            ),
            'The online method "sa" takes no weights; use "newton".': sa and self.weights is not None,
            'The online method "sa" takes no penalty; use "newton".': sa and penalised,
            'The online method "sa" follows the VI operator, so it cannot continue an MLE; use "newton".': (
                sa and self.estimator == "mle"
            ),
            'The "theory" step is proved for the VI operator only; give a number, or leave step out.': (
                self.solver.step == "theory" and self.estimator == "mle"
            ),
        }
        for reason, holds in senseless.items():
            if holds:
                raise ValueError(reason)
        return self


def parse_spec(given: object) -> FitSpec:
    if isinstance(given, FitSpec):
        return given
    if not isinstance(given, Mapping):
        raise Error("invalid_spec", 'The spec must be an object, such as {"formula": "y ~ x"}.')
    try:
        return FitSpec.model_validate(dict(given))
    except ValidationError as error:
        raise refusal("invalid_spec", faults_of(error)) from None
