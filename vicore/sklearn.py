"""The estimator as a scikit-learn regressor. It needs the extra `vifit[sklearn]`."""

import re
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

from vicore.columns.frame import to_frame
from vicore.columns.indexes import check_paired, index_of
from vicore.design.encoding import INTERCEPT
from vicore.formula.expressions import columns_of
from vicore.model.api import empty, fit
from vicore.model.model import Model
from vicore.names import match_name
from vicore.numerics.arrays import Floats

__all__ = ["VIRegressor"]

Choice = str | Mapping[str, Any]

_LEFT_SIDE = re.compile(r"((?:[^`~]|`[^`]*`)*)~")
_NAME = re.compile(r"\s*(?:`([^`]*)`|([\w.]*))\s*")


class VIRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A generalized linear or additive model under any link.

    The parameters are the fit spec's fields, and `unknown`: what `predict` does with a level that it has
    not seen. They name X's columns: a data frame's own names, or else x0, x1 and so on. A data frame may
    hold text, categorical, boolean and date columns. The formula's left side may be left out, as in
    "s(temp) + C(hour)"; with no formula, each column that has no other role is a feature.

    Attributes
    ----------
    model_ : the `vicore.Model`, for intervals, tests, `summary()` and export.
    coef_ : the coefficients but the intercept, on the link's scale; 0 where a column is aliased. If each
        belongs to a column of its own, they follow X's columns, with 0 for one that is no feature.
        Otherwise they follow the formula, and scikit-learn's feature selectors are refused.
    coef_names_ : their names.
    intercept_ : 0 in a model that has none.
    """

    model_: Model

    def __init__(
        self,
        formula: str | None = None,
        *,
        features: Sequence[str] | None = None,
        intercept: bool = True,
        family: Choice = "gaussian",
        link: Choice | None = None,
        estimator: Literal["vi", "mle"] = "vi",
        offset: str | None = None,
        exposure: str | None = None,
        weight_type: Literal["sampling", "frequency", "variance"] = "sampling",
        penalty: Mapping[str, Any] | None = None,
        constraints: Mapping[str, Any] | None = None,
        covariance: Choice = "HC0",
        solver: Choice | None = None,
        online: Mapping[str, Any] | None = None,
        separation: Literal["error", "shrink"] = "error",
        unknown: Literal["error", "reference"] = "error",
    ) -> None:
        self.formula = formula
        self.features = features
        self.intercept = intercept
        self.family = family
        self.link = link
        self.estimator = estimator
        self.offset = offset
        self.exposure = exposure
        self.weight_type = weight_type
        self.penalty = penalty
        self.constraints = constraints
        self.covariance = covariance
        self.solver = solver
        self.online = online
        self.separation = separation
        self.unknown = unknown

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit afresh, forgetting any earlier rows."""
        self.__dict__.pop("model_", None)
        _check_paired(X, y, sample_weight)
        table = self._columns(X, y, reset=True)
        spec = self._spec(table, weighted=sample_weight is not None)
        self.model_ = fit(self._with_outcomes(table, y, sample_weight, spec["weights"]), spec=spec)
        return self

    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn these rows too, without the earlier ones; the result tracks a fit on them all.

        With no `fit` before it, the first estimate comes after `online["warmup"]` rows, by default ten for
        each coefficient.
        """
        _check_paired(X, y, sample_weight)
        first = not hasattr(self, "model_")
        table = self._columns(X, y, reset=first)
        model = empty(self._spec(table, weighted=sample_weight is not None)) if first else self.model_
        self.model_ = model.update(self._with_outcomes(table, y, sample_weight, model.spec.weights))
        return self

    def predict(self, X: Any) -> Floats:
        """The mean response of each row."""
        model = self._ready_model()
        prediction = model.predict(self._columns(X, reset=False), interval="none", unknown=self.unknown)
        if len(gaps := np.flatnonzero(np.isnan(prediction.mean))):
            why = ", ".join(prediction.flags[gaps[0]])
            raise ValueError(f"Row {gaps[0] + 1} has no prediction ({why}). Impute or drop such rows first.")
        return prediction.mean

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², as for any regressor."""
        _check_paired(X, y, sample_weight)
        return float(super().score(X, _unmasked(y), _unmasked(sample_weight)))

    @property
    def coef_(self) -> Floats:
        model = self._ready_model()
        # Selectors take any coef_ for one value a column, and an estimator has no way to tell them otherwise.
        reader = sys._getframe(1).f_globals.get("__name__", "")
        if reader.startswith("sklearn.feature_selection") and self._by_column() is None:
            raise ValueError(
                "The coefficients are not one for each column of X, so they cannot rank the columns. "
                "Use SequentialFeatureSelector, or encode the columns first."
            )
        estimates = dict(zip(model.names, np.nan_to_num(model.coef), strict=True))
        return np.array([estimates.get(name, 0.0) for name in self.coef_names_])

    @property
    def coef_names_(self) -> list[str]:
        return self._by_column() or [name for name in self._ready_model().names if name != INTERCEPT]

    def _by_column(self) -> list[str] | None:
        """Each column's coefficient, or its own name if it has none; None unless they pair off."""
        design = self._ready_model()._fitted.setup.design
        owned: dict[str, str] = {}
        for term in design.terms:
            variables = [design.plan.variables[part.variable] for part in term.parts]
            columns = {name for variable in variables for name in columns_of(variable.expression)}
            for name in design.names[term.columns]:
                if len(columns) > 1 or columns & owned.keys():
                    return None
                owned |= dict.fromkeys(columns, name)
        return [owned.get(column, column) for column in self._names()]

    def _names(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", [f"x{at}" for at in range(self.n_features_in_)]))

    @property
    def intercept_(self) -> float:
        model = self._ready_model()
        return float(model.coef[0]) if INTERCEPT in model.names else 0.0

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        family = self.family.get("name") if isinstance(self.family, Mapping) else self.family
        tags.target_tags.positive_only = family != "gaussian"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_") and self.model_.status == "ready"

    def _ready_model(self) -> Model:
        if hasattr(self, "model_") and self.model_.status != "ready":
            raise NotFittedError(f"{self.model_.describe().notices[0].message} Give partial_fit more rows.")
        check_is_fitted(self)
        return self.model_

    def _columns(self, X: Any, y: Any = "no_validation", *, reset: bool) -> dict[str, Any]:
        if y is None:
            raise ValueError("VIRegressor requires y to be passed, but the target y is None.")
        if hasattr(X, "columns"):
            validate_data(self, X, reset=reset, skip_check_array=True)
            columns = list(to_frame(X).raw.values())
        else:
            columns = list(validate_data(self, _unmasked(X), reset=reset, dtype=np.float64).T)
        return dict(zip(self._names(), columns, strict=True))

    def _spec(self, columns: Collection[str], weighted: bool) -> dict[str, Any]:
        spec: dict[str, Any] = self.get_params(deep=False)
        if spec.pop("unknown") not in ("error", "reference"):
            raise ValueError('unknown must be "error" or "reference".')
        spec |= {"missing": "error", "weights": None}
        if weighted:
            spec["weights"] = _unused("sample_weight", columns)
        elif self.weight_type in ("frequency", "variance"):
            del spec["weight_type"]
        if isinstance(self.formula, str):
            self._response, terms = _sides(self.formula, columns)
            left = self._response if self._response.isidentifier() else f"`{self._response}`"
            return spec | {"formula": f"{left} ~ {terms.strip()}"}
        self._response = _unused("y", columns)
        return spec | {"response": self._response}

    def _with_outcomes(
        self, table: dict[str, Any], y: Any, sample_weight: Any, weights: str | None
    ) -> dict[str, Any]:
        y = column_or_1d(
            check_array(_unmasked(y), ensure_2d=False, dtype=np.float64, input_name="y"), warn=True
        )
        check_consistent_length(next(iter(table.values()), y), y)
        if weights is not None:
            return table | {self._response: y, weights: _weights(sample_weight, len(y))}
        if sample_weight is not None:
            raise ValueError("The model began without sample_weight. Pass it from the first call, as ones.")
        return table | {self._response: y}


def _check_paired(X: Any, y: Any, sample_weight: Any) -> None:
    check_paired({"X": index_of(X), "y": index_of(y), "sample_weight": index_of(sample_weight)})


def _unmasked(values: Any) -> Any:
    """scikit-learn would read what lies under a mask."""
    return np.ma.filled(values.astype(float), np.nan) if isinstance(values, np.ma.MaskedArray) else values


def _sides(formula: str, columns: Collection[str]) -> tuple[str, str]:
    """A name for y, and the formula's right side."""
    left = _LEFT_SIDE.match(formula)
    name = _NAME.fullmatch(left[1] if left else "")
    if name is None:
        raise ValueError(
            "The formula's left side only names y. To transform y, use TransformedTargetRegressor."
        )
    return _unused(name[1] or name[2] or "y", columns), formula[left.end() if left else 0 :]


def _unused(name: str, columns: Collection[str]) -> str:
    while match_name(name, columns) is not None:
        name += "_"
    return name


def _weights(given: Any, n_rows: int) -> Floats:
    if given is None or np.isscalar(given):
        given = np.full(n_rows, 1 if given is None else given)
    weights: Floats = check_array(
        _unmasked(given), ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight has the shape {weights.shape}; give one weight to each of {n_rows} rows."
        )
    if not weights.any():
        raise ValueError("Every sample weight is zero, so there is nothing to learn.")
    return weights
