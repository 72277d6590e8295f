"""Making, listing, moving and deleting models."""

import asyncio
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from starlette.responses import Response

import vicore
from service.datasets.store import discard_unused
from service.models.aliases import check_alias
from service.models.cache import ModelCache
from service.models.deleting import hide_model
from service.models.options import ETAG, IF_MATCH, Viewed, etag, expected_versions
from service.models.schemas import ALIAS_RULE, Model, ModelName, NewModel, model_body
from service.models.store import create_model
from service.models.upkeep import Upkeep
from service.web.bodies import parse_body
from service.web.context import Context, context_of
from service.web.idempotency import Key, receive_once
from service.web.openapi import FILE, described, form, json_body, schema_of
from service.web.pages import Page, Paged
from service.web.replies import json_reply
from vicore.model.document import ModelDocument

router = APIRouter(prefix="/models", tags=["Models"])

#: A deletion's reply waits this long for the space to be freed, which then goes on behind it.
CLEARING_SECONDS = 3
LOCATION = {
    "description": "The model's address.",
    "schema": {"type": "string", "examples": ["/models/m_0664"]},
}
CREATED: dict[int | str, Any] = {201: {"headers": ETAG["headers"] | {"Location": LOCATION}}}


def model_reply(body: dict[str, Any], status: int = 200) -> Response:
    location = {"Location": f"/models/{body['id']}"} if status == 201 else {}
    return json_reply(body, status, etag(body["version"]) | location)


def store_new(
    context: Context, key: Key, model: vicore.Model, origin: Literal["empty", "import"], alias: str | None
) -> dict[str, Any]:
    if alias is not None:
        check_alias(alias)
    described = model.describe().model_dump(mode="json")
    with context.db.write() as connection:
        version = create_model(connection, model, origin=origin, alias=alias)
        body = {"id": version.model_id, "version": version.number, **described}
        key.record(connection, body)
    return body


@router.post(
    "",
    summary="Create an empty model",
    status_code=201,
    response_model=Model,
    response_description="The model, which is warming.",
    responses=CREATED,
    openapi_extra=described(
        body=json_body(NewModel, {"spec": {"formula": "y ~ x", "family": "poisson"}, "alias": "demand"}),
        idempotent=True,
    ),
)
async def create_empty_model(request: Request) -> Response:
    """The model learns from `observe` alone. It gathers rows until it has `online.warmup` of them, and
    takes its levels, knots and first estimate from those."""
    context = context_of(request)

    def create(wanted: NewModel, key: Key) -> dict[str, Any]:
        model = vicore.empty(wanted.spec, limits=context.settings.limits)
        return store_new(context, key, model, "empty", wanted.alias)

    async with receive_once(request, "max_json_bytes") as (body, key):
        if key.earlier:
            return model_reply(key.earlier, 201)
        wanted = await parse_body(body, NewModel, context.settings)
        return model_reply(await asyncio.to_thread(create, wanted, key), 201)


@router.post(
    "/import",
    summary="Import a model",
    status_code=201,
    response_model=Model,
    response_description="The new model, at version 1.",
    responses=CREATED,
    openapi_extra=described(
        body={
            "required": True,
            "description": "What `GET /models/{id}/export` or `vifit fit --output` gave.",
            "content": {
                "application/json": {"schema": schema_of(ModelDocument)},
                "multipart/form-data": form(file=FILE | {"description": "The export.", "examples": ["{…}"]}),
            },
        },
        idempotent=True,
    ),
)
async def import_model(
    request: Request,
    alias: Annotated[
        str | None,
        Query(
            alias="_alias", description=f"A name to point at the model: {ALIAS_RULE}.", examples=["demand"]
        ),
    ] = None,
) -> Response:
    """The model predicts and goes on learning as the original would. It has no rows, so it cannot be
    refitted."""
    context = context_of(request)
    async with receive_once(request, "max_import_bytes") as (body, key):

        def create() -> dict[str, Any]:
            model = vicore.Model.from_json(body.content(), limits=context.settings.limits)
            return store_new(context, key, model, "import", alias)

        return model_reply(key.earlier or await asyncio.to_thread(create), 201)


@router.get("", summary="List models", response_model=Page[Model], response_description="Newest first.")
async def list_models(request: Request, page: Paged) -> Response:
    """The current version of each model."""
    found, cursor = await context_of(request).part(ModelCache).page(page)
    items = await asyncio.to_thread(list, (model_body(version) for _, version in found))
    return json_reply({"items": items, "next": cursor})


@router.get(
    "/{id}",
    summary="Describe a model",
    response_model=Model,
    response_description="The model.",
    responses={200: ETAG},
    openapi_extra=described("version_gone"),
)
async def get_model(view: Viewed) -> Response:
    """Coefficients with their inference, a test for each term, diagnostics and notices."""
    return model_reply(await asyncio.to_thread(model_body, view.version, view.level))


@router.delete(
    "/{id}",
    summary="Delete a model",
    status_code=204,
    response_description="It is gone.",
    openapi_extra=described("version_mismatch", parameters=[IF_MATCH]),
)
async def remove_model(request: Request, name: ModelName) -> Response:
    """Its versions, its observed rows and every alias that points at it go too. An uploaded dataset stays."""
    context = context_of(request)
    hide = partial(hide_model, name=name, expected=expected_versions(request))
    head = await asyncio.to_thread(context.db.free, hide)
    context.part(ModelCache).forget(head.id)
    await asyncio.to_thread(discard_unused, context.db, context.settings, head.dataset_id)
    await asyncio.wait([context.part(Upkeep).clear(head.id)], timeout=CLEARING_SECONDS)
    return Response(status_code=204)


@router.get(
    "/{id}/export",
    summary="Export a model",
    response_description="The model in the export format.",
    responses={200: ETAG | {"content": {"application/json": {"schema": schema_of(ModelDocument)}}}},
    openapi_extra=described("version_gone", "not_ready"),
)
async def export_model(view: Viewed) -> Response:
    """The whole model as versioned JSON, with its online state and without any rows."""
    text = await asyncio.to_thread(view.version.model.to_json)
    return json_reply(text.encode(), headers=etag(view.version.number))
