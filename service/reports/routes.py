"""The pages for people: a model's report, and the list of models."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Request
from starlette.responses import HTMLResponse

from service.models.cache import ModelCache
from service.models.options import ETAG, Viewed, etag
from service.models.schemas import ModelName
from service.reports.markup import CONTENT_POLICY, render
from service.reports.page import render_report
from service.reports.stored import list_entries, load_background
from service.web.context import Context, context_of
from service.web.openapi import described
from service.web.pages import Paging, paging

router = APIRouter(tags=["reports"])


class Turns(asyncio.Lock):
    """Plots are drawn one at a time, so reports wait here, where they hold no thread that a commit needs."""

    def __init__(self, _: Context) -> None:
        super().__init__()


def page_reply(page: str, headers: dict[str, str] | None = None) -> HTMLResponse:
    guards = {
        "Content-Security-Policy": CONTENT_POLICY,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "private, no-cache",
    }
    return HTMLResponse(page, headers=guards | (headers or {}))


@router.get(
    "/models/{id}/report",
    summary="Get a report with plots",
    response_class=HTMLResponse,
    response_description="One HTML page, which loads nothing else and can be saved, printed or forwarded.",
    responses={200: ETAG},
    openapi_extra=described("version_gone"),
)
async def get_report(request: Request, name: ModelName, view: Viewed) -> HTMLResponse:
    """The model in words, its coefficients and effects, its link, calibration and diagnostics and, if it has
    learnt from a stream, its coefficients and loss over time."""
    context, version = context_of(request), view.version
    async with context.part(Turns):
        background = await context.db.reading(load_background, version)
        page = await asyncio.to_thread(
            render_report,
            version.model,
            title=name if name != version.model_id else next(iter(background.aliases), None),
            level=view.level,
            provenance=background.provenance,
            timeline=background.timeline,
        )
    return page_reply(page, etag(version.number))


@router.get(
    "/",
    summary="Browse the models",
    response_class=HTMLResponse,
    response_description="An HTML page, newest models first.",
)
async def get_home(request: Request, page: Annotated[Paging, paging(50)]) -> HTMLResponse:
    """Each model with its aliases and a link to its report. `GET /models` is the same list for programs."""
    found, cursor = await context_of(request).part(ModelCache).page(page)
    entries = await context_of(request).db.reading(list_entries, found)
    values = {
        "entries": entries,
        "page": page,
        "cursor": cursor,
        "root": request.scope.get("root_path", ""),
        "address": str(request.base_url).rstrip("/"),
        "keyed": "authorization" in request.headers,
    }
    return page_reply(await asyncio.to_thread(render, "home.html", **values))
