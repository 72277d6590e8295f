"""Adding versions, rebuilding old ones, and letting them go.

The current state is overwritten in place, and only some versions get a snapshot. The others are
rebuilt by learning their rows again on top of the snapshot before them, which an update being a
pure function allows. So storage grows with the rows, and not with a matrix for every request.

Only the plain update is ever repeated, and its arithmetic is the same in every release. A version that
took more, such as a fit or a new choice of strengths, is stored whole.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    bindparam,
    delete,
    false,
    func,
    insert,
    or_,
    select,
    union,
    update,
)

import vicore
from service.db.tables import milestones, models, refits, snapshots, versions
from service.models.batches import as_learnt
from service.models.store import Head, Version, find_model, load_current
from service.models.timeline import is_landmark, pack_estimates
from vicore.errors import Error
from vicore.model import upkeep

RECENT_VERSIONS = 100
# Learning this much again takes a small part of a second.
QUICK_REPLAY_BYTES = 2 * 2**20
HOUR = 3600
HOURLY_KEPT_SECONDS = 30 * 24 * HOUR

MOVE_HEAD = update(models).where(models.c.id == bindparam("key"))
ADD_VERSIONS = insert(versions)
ADD_SNAPSHOTS = insert(snapshots)
ADD_MILESTONES = insert(milestones)

_others = snapshots.alias()
_oldest_recent = select(models.c.version - (RECENT_VERSIONS - 1)).where(models.c.id == bindparam("key"))
_oldest_needed = select(func.max(_others.c.number)).where(
    _others.c.model_id == bindparam("key"), _others.c.number <= _oldest_recent.scalar_subquery()
)
PRUNE = delete(snapshots).where(
    snapshots.c.model_id == bindparam("key"),
    snapshots.c.kept_until <= bindparam("now"),
    snapshots.c.number < _oldest_needed.scalar_subquery(),
)


@dataclass(frozen=True)
class Learnt:
    """The packed rows of one observe, and what came of them."""

    batch: bytes
    n_obs: int
    n_accepted: int
    n_dropped: int
    loss: float | None


@dataclass(frozen=True)
class Change:
    """A step to a new model. It makes a version for each observe that it learnt, or else one."""

    kind: Literal["observe", "rollback", "refit", "settings"]
    model: vicore.Model
    observes: Sequence[Learnt] = ()
    restores: int | None = None
    #: Whether learning its rows again would give its model.
    is_plain: bool = False
    #: What befell its last version: an automatic refit, or a drift alarm.
    refitted: bool = False
    drift: bool = False


def append_versions(connection: Connection, head: Head, changes: Sequence[Change]) -> Version:
    """Add a run of observes, or one other change, to a locked model. Returns the last version."""
    now, number, last = max(time.time(), head.updated_at), head.version, changes[-1]
    state, hourly = last.model.to_bytes(), now // HOUR > head.updated_at // HOUR
    replay_versions, replay_bytes = head.replay_versions, head.replay_bytes
    entries: list[dict[str, Any]] = []
    marks, saved = [], []
    for change in changes:
        own = log_entries(change, head.id, number + 1, now)
        entries, number = entries + own, number + len(own)
        at = {"model_id": head.id, "number": number}
        if (own[-1]["estimates"] or change.drift or not change.is_plain) and change.model.status == "ready":
            marks.append(at | milestone(change))
        replay_versions += len(own)
        replay_bytes += sum(len(part.batch) for part in change.observes)
        worth_it = replay_bytes >= max(len(state), QUICK_REPLAY_BYTES) or replay_versions >= RECENT_VERSIONS
        if not change.is_plain or (change is last and (hourly or worth_it)):
            kept_until = now + HOURLY_KEPT_SECONDS if hourly and change is last else 0
            whole = state if change is last else change.model.to_bytes()
            saved.append(at | {"kept_until": None if change.kind == "refit" else kept_until, "state": whole})
            replay_versions = replay_bytes = 0

    connection.execute(ADD_VERSIONS, entries)
    moved = {"key": head.id, "version": number, "updated_at": now, "state": state}
    connection.execute(MOVE_HEAD, moved | {"replay_versions": replay_versions, "replay_bytes": replay_bytes})
    if marks:
        connection.execute(ADD_MILESTONES, marks)
    if saved:
        connection.execute(ADD_SNAPSHOTS, saved)
        prune_snapshots(connection, head.id, now)
    if last.kind != "observe":
        # An automatic refit that is under way began from a model that is no more.
        connection.execute(delete(refits).filter_by(model_id=head.id))
    return Version(head.id, number, last.model, len(state))


def log_entries(change: Change, model_id: str, first: int, now: float) -> list[dict[str, Any]]:
    shared = {"model_id": model_id, "kind": change.kind, "created_at": now, "restores": change.restores}
    own = [vars(part) for part in change.observes] or [{"n_obs": change.model.n_obs}]
    entries = [shared | part | {"number": n, "estimates": None} for n, part in enumerate(own, first)]
    if not change.observes or any(map(is_landmark, range(first, first + len(entries)))):
        entries[-1]["estimates"] = pack_estimates(change.model)
    return entries


def milestone(change: Change) -> dict[str, Any]:
    staleness, half_life = upkeep.course(change.model)
    events = {"n_obs": change.model.n_obs, "refitted": change.refitted, "drift": change.drift}
    return events | {"staleness": staleness if staleness < 1e100 else None, "half_life": half_life}


def prune_snapshots(connection: Connection, model_id: str, now: float) -> None:
    connection.execute(PRUNE, {"key": model_id, "now": now})


def models_to_prune(connection: Connection, now: float) -> Sequence[str]:
    """Those whose hourly snapshots have expired; a model that no longer learns would not notice itself."""
    expired = select(snapshots.c.model_id).where(snapshots.c.kept_until.between(1, now))
    return connection.scalars(expired.distinct()).all()


def lasting(now: float) -> ColumnElement[bool]:
    return or_(snapshots.c.kept_until.is_(None), snapshots.c.kept_until > now)


def kept_versions(head: Head) -> Select[Any]:
    """The log entries of the versions that can still be loaded."""
    mine = versions.c.model_id == head.id
    kept = union(
        select(versions.c.number).where(mine, versions.c.number > head.version - RECENT_VERSIONS),
        select(snapshots.c.number).where(snapshots.c.model_id == head.id, lasting(time.time())),
    )
    shown = (column for column in versions.c if column.name not in ("estimates", "batch"))
    refitted = func.coalesce(milestones.c.refitted, false()).label("refitted")
    marked = (milestones.c.model_id == head.id) & (milestones.c.number == versions.c.number)
    return select(*shown, refitted).outerjoin(milestones, marked).where(mine, versions.c.number.in_(kept))


def check_kept(connection: Connection, head: Head, number: int) -> None:
    if number > head.version:
        detail = f"There is no such version: the latest is {head.version}. GET …/versions lists them."
        raise Error("not_found", detail)
    if number <= head.version - RECENT_VERSIONS:
        snapshot = (snapshots.c.model_id == head.id) & (snapshots.c.number == number)
        if not connection.scalar(select(snapshots.c.number).where(snapshot, lasting(time.time()))):
            raise Error(
                "version_gone",
                f"Version {number} is no longer kept. Kept are fits, refits, the last {RECENT_VERSIONS} "
                "versions and one an hour for 30 days; GET …/versions lists them.",
            )


def load_version(connection: Connection, model_id: str, number: int) -> Version:
    head = find_model(connection, model_id)
    check_kept(connection, head, number)
    if number == head.version and (current := load_current(connection, model_id)).number == number:
        return current
    before = select(snapshots).where(snapshots.c.model_id == model_id, snapshots.c.number <= number)
    snapshot = connection.execute(before.order_by(snapshots.c.number.desc()).limit(1)).first()
    # If the version is still kept now, its snapshot cannot have been pruned a moment ago.
    check_kept(connection, find_model(connection, model_id), number)
    assert snapshot
    since = versions.c.number.between(snapshot.number + 1, number)
    query = select(versions.c.batch).where(versions.c.model_id == model_id, since)
    batches = connection.scalars(query.order_by(versions.c.number)).all()
    find_model(connection, model_id)  # Deleting the model meanwhile would have left no rows to replay.
    model = vicore.Model.from_bytes(snapshot.state)
    for batch in as_learnt(batches):
        model = upkeep.replay(model, batch)
    return Version(model_id, number, model, len(snapshot.state))
