"""A group's levels, a page at a time."""

import asyncio
import re
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from starlette.responses import Response

from service.models.cache import version_for
from service.models.options import ETAG, Viewed, answer
from service.models.schemas import Answer
from service.models.store import ready
from service.web.openapi import described
from service.web.pages import Page, Paged
from vicore.errors import invalid_spec
from vicore.inference.groups import Order
from vicore.results import GroupLevel

router = APIRouter(tags=["Inference"])

#: The version and the place in it, so that the pages stay those of one version while the model learns.
CURSOR = re.compile(r"([1-9][0-9]{0,17})\.([0-9]{1,12})")
GroupName = Annotated[str, Path(description="A name among the model's `groups`.", examples=["store"])]
Ordered = Annotated[
    Order,
    Query(description="By level, or from the lowest or the highest first effect.", examples=["highest"]),
]


class Levels(Page[GroupLevel], Answer):
    """Some of a group's levels."""


@router.get(
    "/models/{id}/groups/{name:path}",
    summary="List a group's levels",
    response_model=Levels,
    response_description="Each level with its rows, effects and intervals.",
    responses={200: ETAG},
    openapi_extra=described("version_gone", "not_ready"),
)
async def list_levels(
    request: Request, view: Viewed, name: GroupName, page: Paged, order: Ordered = "level"
) -> Response:
    """Every page comes from the version that gave the first."""
    version, start = view.version, 0
    if page.cursor:
        if not (found := CURSOR.fullmatch(page.cursor)):
            raise invalid_spec("cursor", "cursor must be the `next` of this list's previous page.")
        version, start = await version_for(request, version.model_id, int(found[1])), int(found[2])
    model = ready(version)

    def reply() -> Response:
        levels = model.group_levels(name, view.level, order=order, start=start, limit=page.limit + 1)
        cursor = f"{version.number}.{start + page.limit}" if len(levels) > page.limit else None
        return answer(version, {"items": levels[: page.limit], "next": cursor})

    return await asyncio.to_thread(reply)
