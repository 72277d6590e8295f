"""For a keeper of a model's rows, such as the service: automatic refits, and rebuilding old versions."""

from typing import Any

import numpy as np

from vicore.errors import Limits
from vicore.fitting.progress import Progress
from vicore.model import size
from vicore.model.api import source_of
from vicore.model.model import Model
from vicore.online import needs, refit
from vicore.online.needs import Need
from vicore.online.settings import NO_LIMITS
from vicore.online.staleness import staleness
from vicore.online.update import learn
from vicore.results import Notice
from vicore.state.fitted import Fitted


@np.errstate(all="ignore")
def refits_due(model: Model) -> list[Need]:
    return needs.refits_due(model._state) if isinstance(model._state, Fitted) else []


@np.errstate(all="ignore")
def refresh(model: Model, table: Any, need: Need, limits: Limits, progress: Progress | None = None) -> Model:
    """`table` has the model's rows in order, but may lack the first `need.n_skipped`."""
    return Model(refit.refresh(model._fitted, source_of(table), need, limits, progress))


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
