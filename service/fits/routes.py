"""Starting, following and cancelling fits."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import select

from service.datasets.store import discard_unused
from service.datasets.uploads import Uploads
from service.db.tables import fits
from service.fits import queue
from service.fits.runner import Runner
from service.fits.schemas import EXAMPLE_SPEC, Fit, FitId, NewFit, Refit, Status, fit_body
from service.fits.submitting import submit_fit, submit_refit
from service.fits.waiting import DEFAULT_WAIT, LONGEST_WAIT, answer, load_fit
from service.models.options import IF_MATCH, expected_versions
from service.models.schemas import ModelName
from service.tables import ReadOptions
from service.web.bodies import Body, Limit
from service.web.context import context_of
from service.web.idempotency import Key, receive_once
from service.web.multipart import is_multipart
from service.web.openapi import FILE, described, form, header, json_body, query_parameters
from service.web.pages import Page, Paged
from service.web.replies import json_reply, to_json

router = APIRouter(tags=["Fits"])

PREFER = header(
    "Prefer",
    f"`wait=N` waits up to N seconds ({LONGEST_WAIT} at most) instead of {DEFAULT_WAIT}; "
    "`respond-async` does not wait.",
    "wait=10",
)
LOCATION = {"Location": {"description": "Where to follow the fit.", "schema": {"type": "string"}}}
ANSWERED: dict[str, Any] = {
    "status_code": 201,
    "response_model": Fit,
    "response_description": "The fit succeeded, and `model` is filled in.",
    "responses": {
        201: {"headers": LOCATION},
        202: {"model": Fit, "description": "The fit is accepted, and goes on.", "headers": LOCATION},
    },
}
FAILURES = (
    *("not_found", "queue_full", "invalid_data", "unknown_column", "unknown_level"),
    *("no_solution", "not_converged", "fit_aborted"),
)


def new_fit_body() -> dict[str, Any]:
    rows = {"x": [0.5, 1.0, 1.5, 2.0, 2.5, 3.0], "y": [1, 3, 2, 6, 7, 12]}
    body = json_body(NewFit, {"data": rows, "spec": EXAMPLE_SPEC, "alias": "demand"})
    spec = {
        "type": "string",
        "description": "The fit spec, as JSON.",
        "examples": [to_json(EXAMPLE_SPEC).decode()],
    }
    alias = {"type": "string", "description": "A name to point at the model.", "examples": ["demand"]}
    body["content"]["multipart/form-data"] = form(spec=spec, file=FILE, alias=alias)
    return body


async def start(request: Request, limit: Limit, submit: Callable[[Body, Key], queue.FitRow]) -> Response:
    context = context_of(request)
    async with receive_once(request, limit) as (body, key):
        # An upload's spooled copy should not lie about for as long as the fit takes.
        with body:
            if key.earlier:
                fit = await context.db.reading(queue.find_fit, key.earlier["fit_id"])
            else:
                fit = await context.part(Uploads).convert(body, partial(submit, body, key))
                context.part(Runner).wake()
        return await answer(request, fit, key)


@router.post(
    "/fits",
    summary="Fit a model",
    **ANSWERED,
    openapi_extra=described(
        *FAILURES, body=new_fit_body(), parameters=[PREFER, *query_parameters(ReadOptions)], idempotent=True
    ),
)
async def create_fit(request: Request) -> Response:
    """Queues a fit and waits for it. One that takes longer gets a 202; one that fails, a 422 with `fit_id`.

    The rows are JSON, a stored dataset or an uploaded file. An accepted fit survives a crash of the service.
    """
    context = context_of(request)
    options = ReadOptions.from_query(request.query_params.multi_items(), bare=True)
    limit: Limit = (
        "max_upload_bytes" if is_multipart(request.headers.get("content-type")) else "max_json_bytes"
    )
    return await start(request, limit, lambda body, key: submit_fit(context, body, options, key))


@router.post(
    "/models/{id}/refit",
    summary="Refit a model on all its rows",
    **ANSWERED,
    openapi_extra=described(
        *FAILURES,
        "not_ready",
        "not_updatable",
        "version_mismatch",
        body=json_body(Refit, {"spec": EXAMPLE_SPEC}) | {"required": False},
        parameters=[PREFER, IF_MATCH],
        idempotent=True,
    ),
)
async def refit_model(request: Request, name: ModelName) -> Response:
    """A fit on the original rows and every observed one, answered as POST /fits is.

    Rows that arrive meanwhile are learnt on top, and the result becomes the model's next version.
    With `spec`, the same rows are fitted under it; observed rows hold only the columns that the model read.
    `If-Match` is judged when the refit is accepted.
    """
    submit = partial(submit_refit, context_of(request), name, expected=expected_versions(request))
    return await start(request, "max_json_bytes", submit)


@router.get("/fits", summary="List fits", response_model=Page[Fit], response_description="A page of them.")
async def list_fits(
    request: Request,
    page: Paged,
    status: Annotated[
        Status | None, Query(description="Only fits with this status.", examples=["queued"])
    ] = None,
) -> Response:
    """Newest first. `model` is left null here; `model_id` names it."""
    query = select(fits).where(fits.c.status == status) if status else select(fits)
    rows, cursor = await context_of(request).db.reading(page.fetch, query, fits.c.id)
    return json_reply({"items": [fit_body(row) for row in rows], "next": cursor})


@router.get("/fits/{id}", summary="Follow a fit", response_model=Fit, response_description="The fit.")
async def get_fit(request: Request, fit_id: FitId) -> Response:
    """Its progress while it runs; then its model, or its error."""
    return json_reply(await context_of(request).db.reading(load_fit, fit_id))


@router.delete(
    "/fits/{id}", summary="Cancel a fit", response_model=Fit, response_description="The fit as it now stands."
)
async def cancel_fit(request: Request, fit_id: FitId) -> Response:
    """A cancelled fit makes no model. One that has already ended is left as it is: see `status`."""
    context = context_of(request)
    fit = await context.db.writing(queue.cancel, fit_id)
    if fit.status == "cancelled":
        await asyncio.to_thread(discard_unused, context.db, context.settings, fit.dataset_id)
    return await get_fit(request, fit_id)
