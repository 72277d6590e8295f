"""How a request names a version: `_version` to read one, and If-Match to write on top of one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Request
from starlette.responses import Response

from service.models.cache import version_for
from service.models.schemas import ModelName
from service.models.store import Version
from service.web.openapi import Json, header
from service.web.options import lacks_underscore
from service.web.replies import json_reply
from vicore.errors import Error
from vicore.spec.records import Record, about

VERSION_HELP = "An earlier version to use in place of the current one."
LEVEL_HELP = "The coverage of intervals."
IF_MATCH = header(
    "If-Match",
    'Go ahead only if the current version has this ETag. The form `"MODEL_ID:VERSION"` also fails if an '
    "alias has moved to another model.",
    '"3"',
)
ETAG: Json = {
    "headers": {
        "ETag": {"description": "The version, in quotes.", "schema": {"type": "string", "examples": ['"3"']}}
    }
}
TAG = re.compile(r'(?:W/)?"?(?:(m_\w+):)?([0-9]{1,18})"?')
#: The versions that If-Match allows, each with its model's id or None. None allows any.
Expected = frozenset[tuple[str | None, int]] | None


class VersionOptions(Record):
    version: int | None = about(VERSION_HELP, 1, default=None, ge=1)


class EvaluateOptions(VersionOptions):
    by: str | None = about(
        "Also score each level or band of this column. The model need not use it.",
        "hour",
        default=None,
        min_length=1,
        max_length=5000,
    )


@dataclass(frozen=True)
class View:
    version: Version
    level: float


async def view(
    request: Request,
    name: ModelName,
    number: Annotated[
        int | None, Query(alias="_version", ge=1, description=VERSION_HELP, examples=[1])
    ] = None,
    level: Annotated[float, Query(alias="_level", gt=0, lt=1, description=LEVEL_HELP, examples=[0.9])] = 0.95,
) -> View:
    for option in ("version", "level"):
        if option in request.query_params:
            raise lacks_underscore(option)
    return View(await version_for(request, name, number), level)


Viewed = Annotated[View, Depends(view)]


def etag(number: int) -> dict[str, str]:
    return {"ETag": f'"{number}"'}


def answer(version: Version, members: Mapping[str, object]) -> Response:
    """A reply that says which model and version gave it."""
    body = {"model_id": version.model_id, "version": version.number, **members}
    return json_reply(body, headers=etag(version.number))


def expected_versions(request: Request) -> Expected:
    tags = [tag.strip() for line in request.headers.getlist("if-match") for tag in line.split(",")]
    if not tags or "*" in tags:
        return None
    return frozenset((found[1], int(found[2])) for tag in tags if (found := TAG.fullmatch(tag)))


def check_expected(expected: Expected, model_id: str, current: int) -> None:
    if expected is not None and expected.isdisjoint({(None, current), (model_id, current)}):
        raise Error(
            "version_mismatch",
            f"The model is {model_id} at version {current}, which If-Match does not name. Look at the model "
            f'again, then send If-Match: "{model_id}:{current}" to go ahead.',
        )
