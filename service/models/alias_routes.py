"""Stable names for models, so that callers need not change when the model does."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request
from sqlalchemy import Connection, Row, delete, select
from starlette.responses import Response

from service.db.tables import aliases
from service.models.aliases import NAME, check_alias, point_alias
from service.models.schemas import ALIAS_RULE, EXAMPLE_ID
from service.models.store import find_model, lock_model
from service.web.bodies import parse_body, read_body
from service.web.context import context_of
from service.web.openapi import described, json_body
from service.web.pages import Page, Paged
from service.web.replies import json_reply, moment
from vicore.errors import Error
from vicore.names import quote
from vicore.spec.records import Checked, Record, about

router = APIRouter(prefix="/aliases", tags=["Aliases"])

AliasName = Annotated[str, Path(description=f"The alias: {ALIAS_RULE}.", examples=["demand"])]


class Alias(Record):
    """A name that stands for a model in any of its routes."""

    name: str = about("The alias.", "demand")
    model_id: str = about("The model that it points at.", EXAMPLE_ID)
    updated_at: datetime = about("When it was last pointed.", "2026-03-01T12:00:00Z")


class AliasTarget(Checked):
    """Where an alias should point."""

    model_id: str = about("A model's id, or another alias for the model that it names now.", EXAMPLE_ID)


def as_alias(row: Row[Any]) -> Alias:
    return Alias(name=row.name, model_id=row.model_id, updated_at=moment(row.updated_at))


def find_alias(connection: Connection, name: str) -> Alias:
    if NAME.fullmatch(name) and (row := connection.execute(select(aliases).filter_by(name=name)).first()):
        return as_alias(row)
    raise Error("not_found", f"There is no alias {quote(name)}. GET /aliases lists those that exist.")


@router.get("", summary="List aliases", response_model=Page[Alias], response_description="By name.")
async def list_aliases(request: Request, page: Paged) -> Response:
    """Each alias, and the model that it points at."""
    rows, cursor = await context_of(request).db.reading(
        page.fetch, select(aliases), aliases.c.name, descending=False
    )
    return json_reply({"items": [as_alias(row) for row in rows], "next": cursor})


@router.put(
    "/{name}",
    summary="Point an alias at a model",
    response_model=Alias,
    response_description="The alias.",
    openapi_extra=described(body=json_body(AliasTarget, {"model_id": EXAMPLE_ID})),
)
async def put_alias(request: Request, name: AliasName) -> Response:
    """Creates the alias or switches it. Every request is served by the old model or by the new one."""
    context = context_of(request)
    check_alias(name)
    with await read_body(request, "max_json_bytes") as body:
        target = await parse_body(body, AliasTarget, context.settings)

    def point(connection: Connection) -> Alias:
        head = lock_model(connection, find_model(connection, target.model_id).id)
        point_alias(connection, name, head.id)
        return find_alias(connection, name)

    return json_reply(await context.db.writing(point))


@router.get("/{name}", summary="Get an alias", response_model=Alias, response_description="The alias.")
async def get_alias(request: Request, name: AliasName) -> Response:
    """The model that the alias points at."""
    return json_reply(await context_of(request).db.reading(find_alias, name))


@router.delete("/{name}", summary="Delete an alias", status_code=204, response_description="It is gone.")
async def remove_alias(request: Request, name: AliasName) -> Response:
    """The model itself stays."""

    def remove(connection: Connection) -> None:
        connection.execute(delete(aliases).filter_by(name=find_alias(connection, name).name))

    await context_of(request).db.writing(remove)
    return Response(status_code=204)
