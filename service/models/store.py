"""Models in the database: the pointer to the current version, and that version's state."""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from sqlalchemy import Connection, Row, Select, bindparam, case, insert, select

import vicore
from service.db.tables import SNAPSHOTS, aliases, models, new_id, snapshots, versions
from service.models.aliases import NAME, is_id, point_alias
from service.models.marks import Mark, new_stamp
from service.models.rebuilding import rebuild
from service.models.timeline import pack_estimates
from vicore.errors import Error
from vicore.model import upkeep
from vicore.names import quote

# A model's row without its state.
Head = Row[Any]

#: A larger state is not written with each version.
LARGE_BYTES = 2**19
EXISTS = ~models.c.deleted
HEADS: Select[Any] = select(
    *(column for column in models.c if column.name != "state"), models.c.state.is_(None).label("is_large")
).where(EXISTS)
BY_ID = HEADS.where(models.c.id == bindparam("key"))
BY_ALIAS = HEADS.join_from(models, aliases).where(aliases.c.name == bindparam("key"))
LOCKED = BY_ID.with_for_update(key_share=True)
_is_new = (models.c.version != bindparam("number")) | (models.c.stamp != bindparam("held"))
CURRENT = select(models.c.version, models.c.stamp, case((_is_new, models.c.state)).label("state")).where(
    models.c.id == bindparam("key"), EXISTS
)


@dataclass(frozen=True)
class Version:
    """One immutable version of a stored model."""

    model_id: str
    mark: Mark
    model: vicore.Model

    @property
    def number(self) -> int:
        return self.mark.number

    @cached_property
    def size(self) -> int:
        """About that of its state, in bytes."""
        return upkeep.state_bytes(self.model)


def mark_of(head: Head) -> Mark:
    return Mark(head.version, head.stamp)


def ready(version: Version) -> vicore.Model:
    """The version's model, for work that needs an estimate."""
    if version.model.status != "ready":
        waiting = " ".join(notice.message for notice in version.model.describe().notices)
        raise Error("not_ready", f"{waiting} Observe more rows first.")
    return version.model


def no_model(name: str) -> Error:
    kind, listed = ("model", "/models") if is_id(name) else ("model or alias", "/models or /aliases")
    return Error("not_found", f"There is no {kind} {quote(name)}. GET {listed} lists those that exist.")


def find_model(connection: Connection, name: str) -> Head:
    """The head of the model that an id or an alias names."""
    query = BY_ID if is_id(name) else BY_ALIAS
    if NAME.fullmatch(name) and (head := connection.execute(query, {"key": name}).first()):
        return head
    raise no_model(name)


def lock_model(connection: Connection, model_id: str) -> Head:
    """The head, which no one else can move until this write transaction ends."""
    if head := connection.execute(LOCKED, {"key": model_id}).first():
        return head
    raise no_model(model_id)


def load_current(connection: Connection, model_id: str, held: Version | None = None) -> Version:
    """`held` is any version of the model that this process has, and saves what work it can."""
    known, failed = held.mark if held else Mark(0, 0), None
    asked = {"key": model_id, "number": known.number, "held": known.stamp}
    while row := connection.execute(CURRENT, asked).first():
        if (mark := Mark(row.version, row.stamp)) == known and held:
            return held
        if row.state is not None:
            return Version(model_id, mark, vicore.Model.from_bytes(row.state))
        if mark == failed:
            raise damaged(model_id, mark)
        if model := rebuild(connection, model_id, mark, (held.mark, held.model) if held else None):
            return Version(model_id, mark, model)
        failed = mark
    raise no_model(model_id)


def damaged(model_id: str, mark: Mark) -> Exception:
    return LookupError(f"The snapshot or the rows of version {mark.number} of {model_id} are missing.")


def create_model(
    connection: Connection,
    model: vicore.Model,
    *,
    origin: Literal["fit", "empty", "import"] = "fit",
    dataset_id: str | None = None,
    alias: str | None = None,
) -> Version:
    """Store version 1 of a new model, and point the alias at it."""
    if upkeep.is_fold_due(model) or (origin == "import" and model.spec.online.keep_rows):
        model, dataset_id = upkeep.fold_all(model), None
    folded = int(upkeep.n_folded(model) > 0)
    model_id, now, state = new_id("m"), time.time(), model.to_bytes()
    version = Version(model_id, Mark(1, new_stamp()), model)
    connection.execute(
        insert(models).values(
            id=model_id,
            version=1,
            origin=origin,
            dataset_id=dataset_id,
            created_at=now,
            updated_at=now,
            replay_versions=0,
            replay_bytes=0,
            trimmed=folded,
            stamp=version.mark.stamp,
            state=None if version.size > LARGE_BYTES else state,
        )
    )
    first = {"model_id": model_id, "number": 1}
    entry = {"kind": origin, "created_at": now, "n_obs": model.n_obs, "estimates": pack_estimates(model)}
    connection.execute(insert(versions), first | entry | {"stamp": version.mark.stamp})
    add_snapshot(connection, model_id, 1, state, None)
    if alias is not None:
        point_alias(connection, alias, model_id)
    return version


def add_snapshot(
    connection: Connection, model_id: str, number: int, state: bytes, kept_until: float | None
) -> None:
    key = {"model_id": model_id, "number": number}
    connection.execute(insert(snapshots), key | {"kept_until": kept_until, "state": SNAPSHOTS.first(state)})
    SNAPSHOTS.add_rest(connection, key, state)
