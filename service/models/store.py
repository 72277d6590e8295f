"""Models in the database: the pointer to the current version, and that version's state."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row, bindparam, delete, insert, select

import vicore
from service.db.tables import aliases, models, new_id, snapshots, versions
from service.models.aliases import NAME, is_id, point_alias
from service.models.timeline import pack_estimates
from service.web.pages import Paging
from vicore.errors import Error
from vicore.names import quote

# A model's row without its state.
Head = Row[Any]

PAGE_STATE_BYTES = 32 * 2**20
HEADS = select(*(column for column in models.c if column.name != "state"))
BY_ID = HEADS.where(models.c.id == bindparam("key"))
BY_ALIAS = HEADS.join_from(models, aliases).where(aliases.c.name == bindparam("key"))
LOCKED = BY_ID.with_for_update(key_share=True)
CURRENT = select(models.c.version, models.c.state).where(models.c.id == bindparam("key"))


@dataclass(frozen=True)
class Version:
    """One immutable version of a stored model. `size` is that of its state, in bytes."""

    model_id: str
    number: int
    model: vicore.Model
    size: int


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


def load_current(connection: Connection, model_id: str) -> Version:
    if row := connection.execute(CURRENT, {"key": model_id}).first():
        return Version(model_id, row.version, vicore.Model.from_bytes(row.state), len(row.state))
    raise no_model(model_id)


def load_page(connection: Connection, page: Paging) -> tuple[list[tuple[Head, Version]], str | None]:
    """Current versions, newest model first, and the next page's cursor. Wide models end a page early."""
    heads, cursor = page.fetch(connection, HEADS, models.c.id)
    found: list[tuple[Head, Version]] = []
    for head in heads:
        if sum(version.size for _, version in found) > PAGE_STATE_BYTES:
            return found, found[-1][0].id
        # A model may be deleted while the page is being made.
        with suppress(Error):
            found.append((head, load_current(connection, head.id)))
    return found, cursor


def create_model(
    connection: Connection,
    model: vicore.Model,
    *,
    origin: Literal["fit", "empty", "import"] = "fit",
    dataset_id: str | None = None,
    alias: str | None = None,
) -> Version:
    """Store version 1 of a new model, and point the alias at it."""
    model_id, now, state = new_id("m"), time.time(), model.to_bytes()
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
            state=state,
        )
    )
    first = {"model_id": model_id, "number": 1}
    entry = {"kind": origin, "created_at": now, "n_obs": model.n_obs, "estimates": pack_estimates(model)}
    connection.execute(insert(versions), first | entry)
    connection.execute(insert(snapshots), first | {"kept_until": None, "state": state})
    if alias is not None:
        point_alias(connection, alias, model_id)
    return Version(model_id, 1, model, len(state))


def delete_model(connection: Connection, name: str) -> Head:
    """Delete a model with its versions, observed rows and aliases."""
    head = lock_model(connection, find_model(connection, name).id)
    connection.execute(delete(models).where(models.c.id == head.id))
    return head
