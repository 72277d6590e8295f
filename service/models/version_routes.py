"""A model's versions: listing them, going back to one, and making one with other settings."""

import asyncio
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from sqlalchemy import Connection
from starlette.responses import Response

from service.db.tables import versions
from service.models.cache import ModelCache, version_for
from service.models.history import Change, append_versions, kept_versions
from service.models.marks import is_stored
from service.models.options import ETAG, IF_MATCH, Viewed, check_expected, etag, expected_versions
from service.models.routes import model_reply
from service.models.schemas import Model, ModelName, NewSettings, Rollback, VersionEntry, model_body
from service.models.storage import Storage, measure
from service.models.store import Version, find_model, load_current, lock_model
from service.models.trimming import with_rows_at_hand
from service.web.bodies import parse_body
from service.web.context import context_of
from service.web.idempotency import receive_once
from service.web.openapi import described, json_body
from service.web.pages import LongPaged, Page
from service.web.replies import json_reply, moment
from vicore.errors import Error

router = APIRouter(prefix="/models/{id}", tags=["Streaming"])


@router.get(
    "/versions",
    summary="List a model's versions",
    response_model=Page[VersionEntry],
    response_description="Oldest first, up to `_version`.",
    responses={200: ETAG},
    openapi_extra=described("version_gone"),
)
async def list_versions(request: Request, view: Viewed, page: LongPaged) -> Response:
    """The versions that are kept: fits, refits, the last 100, and one an hour for 30 days."""

    def fetch(connection: Connection) -> dict[str, Any]:
        kept = kept_versions(find_model(connection, view.version.model_id))
        query = kept.where(versions.c.number <= view.version.number)
        rows, cursor = page.fetch(connection, query, versions.c.number, descending=False)
        entries = [
            VersionEntry(**row._asdict() | {"version": row.number, "created_at": moment(row.created_at)})
            for row in rows
        ]
        return {"items": entries, "next": cursor}

    return json_reply(await context_of(request).db.reading(fetch), headers=etag(view.version.number))


@router.get(
    "/storage",
    summary="Measure what a model stores",
    response_model=Storage,
    response_description="Its counts and sizes now.",
    responses={200: ETAG},
)
async def get_storage(request: Request, name: ModelName) -> Response:
    """Sizes are those of the values, before the database's own overhead. `online.keep_rows` bounds them."""
    storage = await context_of(request).db.reading(measure, name)
    return json_reply(storage, headers=etag(storage.version))


@router.post(
    "/rollback",
    summary="Go back to a version",
    response_model=Model,
    response_description="The model at its new version.",
    responses={200: ETAG},
    openapi_extra=described(
        "version_gone",
        "version_mismatch",
        body=json_body(Rollback, {"version": 1}),
        parameters=[IF_MATCH],
        idempotent=True,
    ),
)
async def roll_back(request: Request, name: ModelName) -> Response:
    """Makes a new version equal to an earlier one. The rows that this undoes stay out of later refits,
    unless a further rollback goes to a version that had learnt them."""
    context, expected = context_of(request), expected_versions(request)
    async with receive_once(request, "max_json_bytes") as (body, key):
        if key.earlier:
            return model_reply(key.earlier)
        wanted = await parse_body(body, Rollback, context.settings)
        target = await version_for(request, name, wanted.version)
        restored = await asyncio.to_thread(model_body, target)

        def restore(connection: Connection) -> Version:
            head = lock_model(connection, target.model_id)
            check_expected(expected, head.id, head.version)
            if not is_stored(connection, head.id, target.mark):
                raise Error("unavailable", "The database went back in time. Look at the versions again.")
            model = with_rows_at_hand(connection, head, target)
            version = append_versions(connection, head, [Change("rollback", model, restores=target.number)])
            key.record(connection, restored | {"version": version.number})
            return version

        version = await context.db.writing(restore)
        context.part(ModelCache).remember(version)
        return model_reply(restored | {"version": version.number})


@router.patch(
    "",
    summary="Change how a model learns",
    response_model=Model,
    response_description="The model at its new version.",
    responses={200: ETAG},
    openapi_extra=described(
        "version_mismatch",
        body=json_body(NewSettings, {"online": {"new_levels": "add"}}),
        parameters=[IF_MATCH],
        idempotent=True,
    ),
)
async def change_model(request: Request, name: ModelName) -> Response:
    """Makes one version, with the same estimate. For anything but `online`, refit under a new spec."""
    context, expected = context_of(request), expected_versions(request)
    async with receive_once(request, "max_json_bytes") as (body, key):
        if key.earlier:
            return model_reply(key.earlier)
        wanted = await parse_body(body, NewSettings, context.settings)
        held = await version_for(request, name)

        def change(connection: Connection) -> tuple[Version, dict[str, Any]]:
            head = lock_model(connection, held.model_id)
            check_expected(expected, head.id, head.version)
            current = load_current(connection, head.id, held)
            changed = replace(current, model=current.model.with_online(**wanted.online))
            model = with_rows_at_hand(connection, head, changed)
            version = append_versions(connection, head, [Change("settings", model)])
            key.record(connection, described := model_body(version))
            return version, described

        version, reply = await context.db.writing(change)
        context.part(ModelCache).remember(version)
        return model_reply(reply)
