"""The model that callers hold: an immutable value, with a method for each verb."""

import math
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError

from vicore.columns.frame import Frame, is_array, to_frame
from vicore.design.plan import Plan
from vicore.errors import DEFAULT_LIMITS, Error, Limits, refusal
from vicore.formula.expressions import columns_of
from vicore.inference.covariance import Inference
from vicore.inference.diagnostics import diagnose
from vicore.inference.groups import LevelTable, Order, summaries
from vicore.inference.notices import notices_of
from vicore.inference.wald import coefficient_table, critical_value, term_tests, test_hypotheses
from vicore.model import export, packed
from vicore.model.summary import summarise
from vicore.numerics.arrays import Floats
from vicore.numerics.threads import own_threads
from vicore.online.drift import drift_notice
from vicore.online.needs import distance, stale_notice
from vicore.online.settings import changed_spec, with_settings
from vicore.online.update import learn
from vicore.online.warming import Warming, warm, warming_notice
from vicore.predict.effects import effects
from vicore.predict.evaluate import evaluate
from vicore.predict.row import RowPredictor
from vicore.predict.table import Interval, NewLevel, Prediction, Unknown, predict
from vicore.response.links.base import Link
from vicore.response.links.catalogue import make_link
from vicore.results import (
    ColumnType,
    Effect,
    Evaluation,
    GroupLevel,
    Hypothesis,
    ModelDescription,
    Update,
    WaldTest,
)
from vicore.spec.fit import FitSpec
from vicore.spec.records import faults_of
from vicore.state.fitted import Fitted

#: Overflow and invalid operations give values that are checked for, so their warnings would only be noise.
_quiet = np.errstate(all="ignore")
_NARROW = 200


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Made by `vicore.fit`, `vicore.empty` or `Model.from_json`. No method changes it."""

    _state: Fitted | Warming
    #: What the update that made this model did; None if no update made it.
    last_update: Update | None = None

    @property
    def _fitted(self) -> Fitted:
        if isinstance(self._state, Warming):
            raise Error("not_ready", f"{warming_notice(self._state).message} Observe more rows first.")
        return self._state

    @property
    def _plan(self) -> Plan | None:
        return self._state.plan if isinstance(self._state, Warming) else self._state.setup.design.plan

    @cached_property
    def _inference(self) -> Inference:
        return Inference(self._fitted)

    @cached_property
    def _row_predictor(self) -> RowPredictor:
        return RowPredictor(self._inference)

    @cached_property
    def _level_tables(self) -> dict[str, LevelTable]:
        return {}

    @property
    def status(self) -> str:
        """Either "ready", or "warming" until an empty model has its first estimate."""
        return "warming" if isinstance(self._state, Warming) else "ready"

    @property
    def spec(self) -> FitSpec:
        return self._state.spec if isinstance(self._state, Warming) else self._state.setup.spec

    @property
    def link(self) -> Link:
        return make_link(self.spec.chosen_link)

    @property
    def n_obs(self) -> int:
        return self._state.n_rows if isinstance(self._state, Warming) else self._state.tally.n_rows

    @property
    def columns(self) -> dict[str, ColumnType]:
        """The columns that `update` and `evaluate` read."""
        return dict(self._plan.types) if self._plan else {}

    @property
    def predictors(self) -> dict[str, ColumnType]:
        """The columns that `predict` reads."""
        return dict(self._plan.predictors) if self._plan else {}

    @property
    def names(self) -> list[str]:
        return [] if isinstance(self._state, Warming) else list(self._state.setup.design.names)

    @property
    def terms(self) -> dict[str, list[str]]:
        """Each term's name, and the names of its coefficients."""
        design = self._fitted.setup.design
        return {term.name: list(design.names[term.columns]) for term in design.terms}

    @property
    @_quiet
    def coef(self) -> Floats:
        """In the order of `names`; NaN where a column is aliased."""
        return self._fitted.coef

    @property
    @_quiet
    def covariance(self) -> Floats:
        """In the order of `names`; NaN for coefficients that have no standard error."""
        return self._inference.covariance.copy()

    def __repr__(self) -> str:
        spec = self.spec
        kind = f"{spec.family.name}, {spec.chosen_link.name}"
        return f"<Model {spec.formula or spec.response!r}: {kind}, {self.n_obs:,} rows>"

    def _frame(self, table: Any, y: Any = None) -> Frame:
        frame, plan = to_frame(table), self._plan
        response = next(columns_of(plan.response.expression)) if plan else self.spec.response or "y"
        if plan and is_array(table):
            # An array has no names, so its columns are the model's, in order.
            names = [name for name in plan.header if name in plan.predictors]
            if len(frame.raw) != len(names):
                raise Error(
                    "invalid_data",
                    f"The model reads {len(names)} columns, but the array has {len(frame.raw)}.",
                )
            frame = Frame(dict(zip(names, frame.raw.values(), strict=True)), frame.n_rows, given=True)
        return frame if y is None else frame.with_column(response, y)

    @_quiet
    def predict(
        self,
        table: Any,
        *,
        level: float = 0.95,
        interval: Interval = "confidence",
        terms: bool = False,
        unknown: Unknown = "error",
        new_level: NewLevel = "zero",
    ) -> Prediction:
        """The mean for each row, with an interval for that mean or for a new response.

        A group's unseen level is taken at an effect of zero, or as the `"average"` over the group's spread.
        """
        return predict(self._inference, self._frame(table), level, interval, terms, unknown, new_level)

    @_quiet
    def predict_row(self, row: Mapping[str, Any], level: float = 0.95) -> dict[str, Any] | None:
        """`predict([row]).rows()[0]`, many times faster; None if the row needs `predict`'s care."""
        if self._inference.goes_row_by_row:
            return None
        try:
            return self._row_predictor(row, level) if self._row_predictor.usable else None
        except (KeyError, TypeError, ValueError, OverflowError):
            return None

    @_quiet
    def update(self, table: Any, y: Any = None, *, limits: Limits = DEFAULT_LIMITS) -> "Model":
        """A newer model that has learnt these rows too."""
        frame, state = self._frame(table, y), self._state
        if isinstance(state, Warming):
            return Model(*warm(state, frame, limits))
        # For a narrow model's products, waking BLAS's threads takes longer than they save.
        with own_threads() if len(state.coords) < _NARROW else nullcontext():
            return Model(*learn(state, frame, limits))

    def with_online(self, /, **settings: Any) -> "Model":
        """The same model with these fields of its spec's `online` changed; None is a field's default."""
        state, spec = self._state, changed_spec(self.spec, settings)
        if isinstance(state, Warming):
            return Model(replace(state, spec=spec, plan=state.plan and replace(state.plan, spec=spec)))
        return Model(with_settings(state, spec))

    @_quiet
    def evaluate(self, table: Any, y: Any = None, *, by: str | None = None) -> Evaluation:
        """Error, balance and ranking on these rows; also for each level or band of the column `by`."""
        return evaluate(self._fitted, self._frame(table, y), by)

    @_quiet
    def test(self, hypotheses: Iterable[Hypothesis | Mapping[str, Any]]) -> WaldTest:
        """The joint Wald test of hypotheses such as {"coefficients": {"a": 1, "b": -1}, "value": 0}."""
        try:
            checked = [Hypothesis.model_validate(hypothesis) for hypothesis in hypotheses]
        except ValidationError as error:
            raise refusal("invalid_spec", faults_of(error)) from None
        return test_hypotheses(self._inference, checked)

    @_quiet
    def effects(self, level: float = 0.95, terms: Iterable[str] | None = None) -> list[Effect]:
        """Each term's curve or levels on the linear predictor's scale, with a pointwise band."""
        return effects(self._inference, level, terms)

    @_quiet
    def group_levels(
        self,
        name: str,
        level: float = 0.95,
        *,
        order: Order = "level",
        start: int = 0,
        limit: int | None = None,
    ) -> list[GroupLevel]:
        """A group's levels with their effects: by name, or from the lowest or the highest first effect."""
        if name not in self._level_tables:
            self._level_tables[name] = LevelTable.named(self._inference, name)
        return self._level_tables[name].page(start, limit, order, level)

    @_quiet
    def describe(self, level: float = 0.95) -> ModelDescription:
        critical_value(level)
        spec, state = self.spec.model_copy(update={"link": self.spec.chosen_link}), self._state
        if isinstance(state, Warming):
            return ModelDescription(
                status="warming",
                n_obs=self.n_obs,
                spec=spec,
                columns=self.columns,
                coefficients=(),
                terms=(),
                solver=None,
                diagnostics=None,
                penalty=None,
                calibration=(),
                notices=(warming_notice(state),),
            )
        record, inference, errors = state.setup.record, self._inference, distance(state)
        course = {"staleness": None if math.isnan(errors) else errors, "half_life": state.half_life}
        news = filter(None, [drift_notice(state), stale_notice(state, errors)])
        return ModelDescription(
            status="ready",
            n_obs=self.n_obs,
            spec=spec,
            columns=self.columns,
            coefficients=tuple(coefficient_table(inference, state.coef, level)),
            terms=tuple(term_tests(inference)),
            solver=record.solver,
            diagnostics=diagnose(inference, level).model_copy(update=course),
            penalty=record.penalty if spec.penalty.l1 or spec.penalty.l2 else None,
            calibration=record.calibration,
            notices=(*news, *notices_of(inference)),
            groups=tuple(summaries(inference)),
        )

    def summary(self) -> str:
        smooths = [] if isinstance(self._state, Warming) else self._state.setup.penalties.smooths
        return summarise(
            self.describe(), [part.name for s in smooths for part in s.term.parts[:1] if part.basis]
        )

    @_quiet
    def to_json(self) -> str:
        """The export format: the whole model with its online state, and no rows."""
        return export.to_json(self._fitted)

    @classmethod
    @_quiet
    def from_json(cls, text: str | bytes, *, limits: Limits = DEFAULT_LIMITS) -> "Model":
        return cls(export.from_json(text, limits))

    def to_bytes(self) -> bytes:
        """Smaller and quicker than `to_json`. A warming model's bytes hold the rows that it has gathered."""
        return packed.to_bytes(self._state)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Model":
        """For bytes from your own store: unlike `from_json`, it does not check what it reads."""
        return cls(packed.from_bytes(data))
