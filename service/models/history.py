"""Adding versions, rebuilding old ones, and letting them go.

Only some versions get a snapshot. The others are rebuilt by learning their rows again on top of the snapshot
before them, which an update being a pure function allows. So storage grows with the rows, and not with a
matrix for every request. A small model's current state is also overwritten in place, which spares its readers
the rebuilding. A large one's is not, so that an observe writes only its rows.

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
    and_,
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
from service.db.tables import BATCHES, milestones, models, refits, snapshots, versions
from service.models.marks import Mark, new_stamp, stored_mark
from service.models.rebuilding import HAS_STATE, rebuild
from service.models.store import LARGE_BYTES, Head, Version, add_snapshot, damaged, find_model, load_current
from service.models.timeline import is_landmark, pack_estimates
from vicore.errors import Error
from vicore.model import upkeep

RECENT_VERSIONS = 100
# Learning this much again takes a small part of a second.
QUICK_REPLAY_BYTES = 2 * 2**20
#: A large model gets a checkpoint once replaying would take a second for each so many bytes of its state,
#: which keeps the writing to a small share of the learning; and at the latest after so many seconds.
CHECKPOINT_BYTES_A_SECOND, MOST_REPLAY_SECONDS = 2 * 2**20, 20
HOUR = 3600
HOURLY_KEPT_SECONDS = 30 * 24 * HOUR

MOVE_HEAD = update(models).where(models.c.id == bindparam("key"))
ADD_VERSIONS = insert(versions)
ADD_MILESTONES = insert(milestones)

_others = snapshots.alias()
_oldest_recent = select(models.c.version - (RECENT_VERSIONS - 1)).where(models.c.id == bindparam("key"))
_oldest_needed = select(func.max(_others.c.number)).where(
    _others.c.model_id == bindparam("key"),
    _others.c.number <= _oldest_recent.scalar_subquery(),
    func.length(_others.c.state) > 0,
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
    #: The processor's time that its update took.
    seconds: float = 0.0


@dataclass(frozen=True)
class Replay:
    """What it would take to rebuild a version from the latest snapshot."""

    versions: int = 0
    bytes: int = 0
    seconds: float = 0.0

    def after(self, change: Change) -> "Replay":
        n_bytes = sum(len(part.batch) for part in change.observes)
        return Replay(
            self.versions + len(change.observes), self.bytes + n_bytes, self.seconds + change.seconds
        )

    def is_too_long(self, size: int) -> bool:
        if self.bytes >= max(size, QUICK_REPLAY_BYTES):
            return True
        if size <= LARGE_BYTES:
            return self.versions >= RECENT_VERSIONS
        return self.seconds >= min(size / CHECKPOINT_BYTES_A_SECOND, MOST_REPLAY_SECONDS)


def append_versions(connection: Connection, head: Head, changes: Sequence[Change]) -> Version:
    """Add a run of observes, or one other change, to a locked model. Returns the last version."""
    now, number, last = max(time.time(), head.updated_at), head.version, changes[-1]
    size, hourly = upkeep.state_bytes(last.model), now // HOUR > head.updated_at // HOUR
    state = None if size > LARGE_BYTES else last.model.to_bytes()
    replay = Replay(head.replay_versions, head.replay_bytes, head.replay_seconds)
    entries: list[dict[str, Any]] = []
    marks, saved = [], False
    for change in changes:
        own = log_entries(change, head.id, number + 1, now)
        entries, number, replay = entries + own, number + len(own), replay.after(change)
        if (own[-1]["estimates"] or change.drift or not change.is_plain) and change.model.status == "ready":
            marks.append({"model_id": head.id, "number": number} | milestone(change))
        kept_until = now + HOURLY_KEPT_SECONDS if hourly and change is last else 0
        # A model that turns large starts from a checkpoint, since its earlier rows may be another release's.
        due = replay.is_too_long(size) or (hourly if state else not head.is_large)
        if not change.is_plain or (change is last and due):
            whole = state if state and change is last else change.model.to_bytes()
            add_snapshot(connection, head.id, number, whole, None if change.kind == "refit" else kept_until)
            replay, saved = Replay(), True
        elif kept_until:
            keep_without_state(connection, head.id, number, kept_until)

    add_entries(connection, entries)
    mark = Mark(number, entries[-1]["stamp"])
    moved = {"key": head.id, "version": number, "stamp": mark.stamp, "updated_at": now, "state": state}
    moved["batch_bytes"] = head.batch_bytes + sum(len(entry["batch"] or b"") for entry in entries)
    if last.kind != "observe":
        # It may need rows that the version before had folded.
        moved["fold_line"] = head.fold_line and head.trimmed
    connection.execute(MOVE_HEAD, moved | {f"replay_{name}": value for name, value in vars(replay).items()})
    if marks:
        connection.execute(ADD_MILESTONES, marks)
    if saved:
        prune_snapshots(connection, head.id, now)
    if last.kind != "observe":
        # An automatic refit that is under way began from a model that is no more.
        connection.execute(delete(refits).filter_by(model_id=head.id))
    return Version(head.id, mark, last.model)


def log_entries(change: Change, model_id: str, first: int, now: float) -> list[dict[str, Any]]:
    shared = {"model_id": model_id, "kind": change.kind, "created_at": now, "restores": change.restores}
    seconds = change.seconds / len(change.observes) if change.is_plain else None
    shared |= {"replay_seconds": seconds, "estimates": None}
    own = [vars(part) for part in change.observes] or [{"n_obs": change.model.n_obs, "batch": None}]
    entries = [shared | part | {"number": n, "stamp": new_stamp()} for n, part in enumerate(own, first)]
    wide = upkeep.step_bytes(change.model) > LARGE_BYTES
    if not change.observes or any(is_landmark(n, wide) for n in range(first, first + len(own))):
        entries[-1]["estimates"] = pack_estimates(change.model)
    return entries


def add_entries(connection: Connection, entries: list[dict[str, Any]]) -> None:
    cut = [entry | {"batch": entry["batch"] and BATCHES.first(entry["batch"])} for entry in entries]
    connection.execute(ADD_VERSIONS, cut)
    for entry in entries:
        key = {name: entry[name] for name in ("model_id", "number")}
        BATCHES.add_rest(connection, key, entry["batch"] or b"")


def keep_without_state(connection: Connection, model_id: str, number: int, until: float) -> None:
    """The version is kept by keeping the snapshot from which it is rebuilt."""
    mine = snapshots.c.model_id == model_id
    latest = connection.scalar(select(func.max(snapshots.c.number)).where(mine, HAS_STATE))
    source = update(snapshots).where(mine, snapshots.c.number == latest, snapshots.c.kept_until < until)
    connection.execute(source.values(kept_until=until))
    add_snapshot(connection, model_id, number, b"", until)


def milestone(change: Change) -> dict[str, Any]:
    staleness, half_life = upkeep.course(change.model)
    # For a model that never refits, that was only a fold.
    refitted = change.refitted and change.model.spec.online.adapts
    events = {"n_obs": change.model.n_obs, "refitted": refitted, "drift": change.drift}
    return events | {"staleness": staleness if staleness < 1e100 else None, "half_life": half_life}


def prune_snapshots(connection: Connection, model_id: str, now: float) -> None:
    connection.execute(PRUNE, {"key": model_id, "now": now})


def models_to_prune(connection: Connection, now: float) -> Sequence[str]:
    """Those whose hourly snapshots have expired; a model that no longer learns would not notice itself."""
    expired = select(snapshots.c.model_id).where(snapshots.c.kept_until.between(1, now))
    return connection.scalars(expired.distinct()).all()


def is_kept_snapshot(head: Head) -> ColumnElement[bool]:
    lasting = or_(snapshots.c.kept_until.is_(None), snapshots.c.kept_until > time.time())
    return and_(
        snapshots.c.model_id == head.id, lasting | (snapshots.c.number > head.version - RECENT_VERSIONS)
    )


def kept_versions(head: Head) -> Select[Any]:
    """The log entries of the versions that can still be loaded."""
    mine = versions.c.model_id == head.id
    first_recent = head.version - RECENT_VERSIONS + 1
    kept = union(
        select(versions.c.number).where(mine, versions.c.number >= max(first_recent, head.replay_from)),
        select(snapshots.c.number).where(is_kept_snapshot(head)),
    )
    shown = (
        column
        for column in versions.c
        if column.name not in ("estimates", "batch", "stamp", "replay_seconds")
    )
    refitted = func.coalesce(milestones.c.refitted, false()).label("refitted")
    marked = (milestones.c.model_id == head.id) & (milestones.c.number == versions.c.number)
    return select(*shown, refitted).outerjoin(milestones, marked).where(mine, versions.c.number.in_(kept))


def check_kept(connection: Connection, head: Head, number: int) -> None:
    if number > head.version:
        detail = f"There is no such version: the latest is {head.version}. GET …/versions lists them."
        raise Error("not_found", detail)
    if number > head.version - RECENT_VERSIONS and number >= head.replay_from:
        return
    if not connection.scalar(
        select(snapshots.c.number).where(is_kept_snapshot(head)).filter_by(number=number)
    ):
        folded = ", but not those whose rows online.keep_rows has deleted" * (number < head.replay_from)
        raise Error(
            "version_gone",
            f"Version {number} is no longer kept. Kept are fits, refits, the last {RECENT_VERSIONS} "
            f"versions and one an hour for 30 days{folded}; GET …/versions lists them.",
        )


def load_version(connection: Connection, model_id: str, number: int, held: Version | None = None) -> Version:
    """`held` is as for `load_current`."""
    failed = None
    while True:
        head = find_model(connection, model_id)
        check_kept(connection, head, number)
        if number == head.version and (current := load_current(connection, model_id, held)).number == number:
            return current
        mark = stored_mark(connection, model_id, number) or Mark(number, -1)
        if held and held.mark == mark:
            return held
        if mark == failed:
            raise damaged(model_id, mark)
        if model := rebuild(connection, model_id, mark, (held.mark, held.model) if held else None):
            return Version(model_id, mark, model)
        failed = mark
