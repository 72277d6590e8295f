"""The functions that make models."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vicore.columns.frame import to_frame
from vicore.design.plan import check_spec, plan_for
from vicore.errors import DEFAULT_LIMITS, Error, Limits
from vicore.fitting.fit import fit_source
from vicore.fitting.progress import Progress
from vicore.model.model import Model
from vicore.online.refit import refit as online_refit
from vicore.online.warming import begin
from vicore.spec.fit import FitSpec, parse_spec
from vicore.sums.files import ParquetFiles
from vicore.sums.partitions import InMemory, Source


def source_of(table: Any) -> Source:
    if isinstance(table, ParquetFiles):
        return table
    if hasattr(table, "__dask_graph__") and hasattr(table, "columns"):
        from vicore.sums.cluster import DaskFrame

        return DaskFrame(table)
    return InMemory(to_frame(table))


def _spec(spec: FitSpec | Mapping[str, Any] | None, fields: dict[str, Any], limits: Limits) -> FitSpec:
    checked = parse_spec(dict(spec or {}) | fields if fields or spec is None else spec)
    check_spec(checked, limits)
    return checked


def fit(
    table: Any,
    y: Any = None,
    *,
    spec: FitSpec | Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
    **fields: Any,
) -> Model:
    """Fit a model. The spec's fields come as keywords, in `spec`, or both.

    `table` is a dict of columns, a list of rows, a pandas, polars, Arrow or Dask table, or `ParquetFiles`.
    With `y` as the response, `table` holds the features, and may be an array whose columns are then named
    x0, x1 and so on. `progress` is called with a fraction and a stage; what it raises ends the fit.
    """
    if y is not None:
        if not isinstance(source := source_of(table), InMemory):
            raise Error(
                "invalid_spec", "For a table that is not in memory, name the response in place of passing y."
            )
        given = dict(spec or {}) | fields
        name = given.get("response") or "y"
        if given.get("formula") is None:
            while name in source.frame.raw and not given.get("response"):
                name += "_"
            fields["response"] = name
        table = source.frame.with_column(name, y)
    checked, rows = _spec(spec, fields, limits), source_of(table)
    with np.errstate(all="ignore"):
        return Model(fit_source(rows, plan_for(checked, rows.head(), limits), limits, progress))


def refit(
    model: Model,
    table: Any,
    *,
    spec: FitSpec | Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Model:
    """Fit the model anew, on its first rows followed by all that it has learnt since, in order.

    `spec` takes the place of its own. With a half-life, the rows are weighted by their age.
    """
    older, rows = model._fitted, source_of(table)
    with np.errstate(all="ignore"):
        plan = (
            older.setup.design.plan
            if spec is None
            else plan_for(_spec(spec, {}, limits), rows.head(), limits)
        )
        return Model(online_refit(older, rows, plan, limits, progress))


def empty(
    spec: FitSpec | Mapping[str, Any] | None = None, *, limits: Limits = DEFAULT_LIMITS, **fields: Any
) -> Model:
    """A model that learns from `update` alone. It is "warming" until it has enough rows and a root."""
    return Model(begin(_spec(spec, fields, limits), limits))
