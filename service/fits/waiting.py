"""How long a request waits for its fit, and what it is told."""

import asyncio
import re
import time
from typing import Any

from sqlalchemy import Connection, bindparam, select
from starlette.requests import Request
from starlette.responses import Response

from service.db.engine import OUTAGES
from service.db.tables import fits
from service.fits.queue import FitRow, find_fit
from service.fits.runner import Runner
from service.fits.schemas import fit_body
from service.fits.task import aborted
from service.models.history import load_version
from service.models.schemas import model_body
from service.web.context import context_of
from service.web.idempotency import Key
from service.web.problems import PROBLEM_JSON, problem_reply
from service.web.replies import json_reply, to_json
from vicore.errors import Error

DEFAULT_WAIT = 30
LONGEST_WAIT = 3600
WAIT = re.compile(r'(?:^|[,;\s])wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)')
STATUS = select(fits.c.status).where(fits.c.id == bindparam("key"))
UNFINISHED = ("queued", "running")


def patience(prefer: str) -> float:
    """Seconds, from a Prefer header. What cannot be understood is ignored, as RFC 7240 asks."""
    if given := WAIT.search(prefer.lower()):
        return min(float(given[1]), LONGEST_WAIT)
    return 0 if "respond-async" in prefer.lower() else DEFAULT_WAIT


def load_fit(connection: Connection, fit_id: str) -> dict[str, Any]:
    """A `Fit` with its model filled in."""
    fit = find_fit(connection, fit_id)
    if fit.version is None:
        return fit_body(fit)
    try:
        version = load_version(connection, fit.model_id, fit.version)
    except Error as error:
        if error.code not in ("not_found", "version_gone"):
            raise
        return fit_body(fit)
    return fit_body(fit, model_body(version))


async def answer(request: Request, fit: FitRow, key: Key) -> Response:
    """The reply to the request that queued `fit`, or to a repeat of that request."""
    db = context_of(request).db
    location = {"Location": f"/fits/{fit.id}"}
    seconds = patience(",".join(request.headers.getlist("prefer")))
    if not seconds:
        return json_reply(fit_body(fit), 202, location)
    try:
        await until_ended(request, fit.id, seconds)
        body = await db.reading(load_fit, fit.id)
    except OUTAGES:
        # The fit is safely queued, and a 503 would invite the caller to send it again.
        body = fit_body(fit)
    if body["status"] in UNFINISHED:
        return json_reply(body, 202, location)
    if body["status"] == "succeeded":
        return json_reply(body, 201, location)
    # Only a success is replayed. A repeat, though, may follow a 202, which was one.
    if key.digest and key.earlier is None:
        await db.writing(key.forget)
    if body["status"] == "cancelled":
        return problem_reply(aborted("The fit was cancelled. Send it again to start afresh."), fit_id=fit.id)
    return Response(to_json(body["error"]), body["error"]["status"], media_type=PROBLEM_JSON)


async def until_ended(request: Request, fit_id: str, seconds: float) -> None:
    """A fit that ends in this process says so at once. For the others there is only asking."""
    context = context_of(request)
    runner = context.part(Runner)
    loop, ended = asyncio.get_running_loop(), asyncio.Event()
    started = time.monotonic()
    with runner.listening(fit_id, lambda: loop.call_soon_threadsafe(ended.set)):
        while (row := await context.lookups.first(STATUS, fit_id)) and row[0] in UNFINISHED:
            now = time.monotonic()
            # A server that is stopping answers 202 just before it would cut the connection.
            left = min(started + seconds, runner.deadline - 1) - now
            if left <= 0 or await request.is_disconnected():
                return
            try:
                await asyncio.wait_for(ended.wait(), min(left, 0.25, 0.01 + (now - started) / 20))
            except TimeoutError:
                continue
            ended.clear()
