"""For a keeper of a model's rows, such as the service: automatic refits, and rebuilding old versions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vicore.columns.levels import level_key
from vicore.design.members import hashes_of
from vicore.errors import Limits
from vicore.fitting.progress import Progress
from vicore.model import api, size
from vicore.model.api import source_of
from vicore.model.model import Model
from vicore.online import folding, needs, refit
from vicore.online.needs import Need
from vicore.online.settings import NO_LIMITS, with_settings
from vicore.online.staleness import staleness
from vicore.online.update import learn
from vicore.results import Notice
from vicore.spec.fit import FitSpec, parse_spec
from vicore.state.fitted import Fitted
from vicore.terms.factor import Factor


@np.errstate(all="ignore")
def refits_due(model: Model) -> list[Need]:
    return needs.refits_due(model._state) if isinstance(model._state, Fitted) else []


@np.errstate(all="ignore")
def refresh(model: Model, table: Any, need: Need, limits: Limits, progress: Progress | None = None) -> Model:
    """`table` has the model's rows in order, but may lack the first `need.n_skipped`."""
    fitted, source = model._fitted, source_of(table)
    if fitted.fold is not None or needs.rows_to_fold(fitted):
        return Model(folding.refresh_folded(fitted, source, limits, progress))
    return Model(refit.refresh(fitted, source, need, limits, progress))


@np.errstate(all="ignore")
def refit_kept(
    model: Model, table: Any, spec: Mapping[str, Any] | None, limits: Limits, progress: Progress | None = None
) -> Model:
    """`vicore.refit`, for a table that may lack the rows that are folded. It folds those that are due."""
    if n_folded(model):
        fitted = model._fitted
        if spec is not None:
            folding.check_same_model(fitted, other := parse_spec(spec))
            fitted = with_settings(fitted, fitted.setup.spec.model_copy(update={"online": other.online}))
    else:
        model = api.refit(model, table, spec=spec, limits=limits, progress=progress)
        if not needs.rows_to_fold(fitted := model._fitted):
            return model
    return Model(folding.refresh_folded(fitted, source_of(table), limits, progress, asked=True))


def check_refit(model: Model, spec: FitSpec) -> None:
    if n_folded(model):
        folding.check_same_model(model._fitted, spec)


def n_folded(model: Model) -> int:
    """How many of its first rows a refit has as sums, under `online.keep_rows`."""
    return model._state.n_folded if isinstance(model._state, Fitted) else 0


def is_fold_due(model: Model) -> bool:
    return isinstance(model._state, Fitted) and bool(needs.rows_to_fold(model._state))


def fold_all(model: Model) -> Model:
    """The same numbers, with all of its rows so far folded. A warming model has no sums to fold them into."""
    return Model(folding.fold_all(model._state)) if isinstance(model._state, Fitted) else model


def in_place_of(streamed: Model, refitted: Model) -> Model:
    """A background refit of the same rows, with the streamed model's drift test and choice of half-life."""
    return Model(refit.in_place_of(streamed._fitted, refitted._fitted))


@np.errstate(all="ignore")
def stale_notice(model: Model) -> Notice | None:
    return needs.stale_notice(model._state) if isinstance(model._state, Fitted) else None


@np.errstate(all="ignore")
def course(model: Model) -> tuple[float, float | None]:
    """The staleness and the half-life in force, without the cost of a description."""
    return staleness(model._fitted), model._fitted.half_life


def has_level(model: Model, column: str, label: str) -> bool:
    """Whether the model has met this text in the column, which a file's reader must then not explain away."""
    if not isinstance(state := model._state, Fitted):
        return label in state.rows.get(column, ())
    design = state.setup.design
    for group, grouping in zip(
        design.plan.groups, state.groups.groupings if state.groups else (), strict=False
    ):
        if [key.expression for key in group.keys] == [column]:
            return bool(grouping.levels.knows(hashes_of([level_key(label)]))[0])
    encoders = zip(
        (design.plan.response, *design.plan.variables), (design.outcomes, *design.encoders), strict=True
    )
    return any(v.expression == column and isinstance(e, Factor) and e.find(label) >= 0 for v, e in encoders)


def state_bytes(model: Model) -> int:
    """About the length of `to_bytes()`, at no cost."""
    return size.renewed_bytes(model._state) + size.shared_bytes(model._state)


def step_bytes(model: Model) -> int:
    """The part of that which an update makes anew, and does not share with the version before."""
    return size.renewed_bytes(model._state)


def is_plain_step(older: Model, newer: Model) -> bool:
    """Whether `replay` would lead from one to the other: an update that fitted and chose nothing."""
    before, after = older._state, newer._state
    if isinstance(before, Fitted) and isinstance(after, Fitted):
        return before.approximation is not None or (before.life, before.worn.n_tuned) == (
            after.life,
            after.worn.n_tuned,
        )
    return older.status == newer.status


@np.errstate(all="ignore")
def replay(model: Model, table: Any) -> Model:
    """The update that every release makes alike, on which a stored version's numbers rest."""
    if not isinstance(model._state, Fitted):
        return model.update(table, limits=NO_LIMITS)
    return Model(*learn(model._state, model._frame(table), NO_LIMITS, adapt=False))
