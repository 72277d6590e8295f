"""The one place where an exception becomes a problem reply (RFC 9457)."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, NamedTuple

from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from service.db.engine import OUTAGES
from service.web.replies import to_json
from vicore.errors import Error, Fault, refusal
from vicore.spec.records import Record, about

log = logging.getLogger(__name__)

PROBLEM_JSON = "application/problem+json"
RETRY_SECONDS = {"in_flight": 1, "busy": 1, "unavailable": 2, "queue_full": 5}
STORAGE_FAILURES = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO, errno.ENOLCK}


class Kind(NamedTuple):
    status: int
    title: str


CODES = {
    "malformed_body": Kind(400, "The body cannot be read"),
    "unauthorized": Kind(401, "A valid key is needed"),
    "forbidden": Kind(403, "The caller may not do this"),
    "not_found": Kind(404, "There is no such thing"),
    "method_not_allowed": Kind(405, "The route does not take this method"),
    "not_ready": Kind(409, "The model has no estimate yet"),
    "not_updatable": Kind(409, "The model cannot be updated this way"),
    "in_flight": Kind(409, "A request with this key is still running"),
    "in_use": Kind(409, "Something else depends on this"),
    "version_gone": Kind(410, "The version is no longer kept"),
    "version_mismatch": Kind(412, "The model is at another version"),
    "too_large": Kind(413, "A limit is exceeded"),
    "unsupported_format": Kind(415, "The format is not supported"),
    "invalid_spec": Kind(422, "The spec or an option is not valid"),
    "invalid_data": Kind(422, "The data are not valid"),
    "unknown_column": Kind(422, "A column is absent"),
    "unknown_level": Kind(422, "The model has not seen a level"),
    "no_solution": Kind(422, "The equations have no solution"),
    "not_converged": Kind(422, "The solver did not converge"),
    "fit_aborted": Kind(422, "The fit was stopped"),
    "idempotency_conflict": Kind(422, "The key was used for another request"),
    "queue_full": Kind(429, "Too many fits are waiting"),
    "internal_error": Kind(500, "The service has a defect"),
    "busy": Kind(503, "The service is busy"),
    "unavailable": Kind(503, "The service's storage is unavailable"),
}


class ProblemFault(Record):
    """One thing that is wrong, and where."""

    message: str = about("What is wrong.", "'abc' is not a number.")
    field: str | None = about("The field or option at fault.", "solver.tol", default=None)
    row: int | None = about("The row at fault, counted from 1.", 3, default=None)
    column: str | None = about("The column at fault.", "price", default=None)


class Problem(Record):
    """An error, as RFC 9457 lays out."""

    type: str = about("The kind of problem, as a URI.", "urn:vifit:problem:invalid_data")
    title: str = about("The kind of problem, in words.", "The data are not valid")
    status: int = about("The HTTP status.", 422)
    detail: str = about("The cause and the cure.", "Row 3: 'abc' is not a number. Correct or empty the cell.")
    code: str = about(f"A stable name for programs: {', '.join(CODES)}.", "invalid_data")
    errors: tuple[ProblemFault, ...] = about(
        "Each fault, where there are particular ones.", [{"message": "Not a number.", "row": 3}], default=()
    )
    fit_id: str | None = about("The fit that failed.", "f_0664a1c2b3d4e5f60718293a", default=None)
    n_accepted: int | None = about("With _commit_every: rows learnt before the error.", 5000, default=None)
    n_dropped: int | None = about("With _commit_every: rows dropped before the error.", 2, default=None)


def problem_body(error: Error, **extra: object) -> dict[str, Any]:
    status, title = CODES[error.code]
    body = {"type": f"urn:vifit:problem:{error.code}", "title": title, "status": status}
    body |= {"detail": encodable(error.detail), "code": error.code}
    if error.faults:
        body["errors"] = [
            {name: encodable(value) for name, value in vars(fault).items() if value is not None}
            for fault in error.faults
        ]
    return body | extra


def problem_reply(error: Error, headers: Mapping[str, str] | None = None, **extra: object) -> Response:
    """The reply is also an ASGI application, which middleware can call."""
    sent = dict(headers or {})
    if error.code in RETRY_SECONDS:
        sent["Retry-After"] = str(RETRY_SECONDS[error.code])
    return Response(to_json(problem_body(error, **extra)), CODES[error.code].status, sent, PROBLEM_JSON)


def encodable(value: object) -> object:
    """Messages quote callers, whose text may hold halves of surrogate pairs."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def is_outage(failure: Exception) -> bool:
    """Whether it is the database or the disk that failed, so that the same work may succeed later."""
    if isinstance(failure, Error):
        return failure.code == "busy"
    return isinstance(failure, OUTAGES) or (
        isinstance(failure, OSError) and failure.errno in STORAGE_FAILURES
    )


def explain(failure: Exception) -> Error:
    """What to tell the caller. Failures that are not the caller's are logged."""
    if isinstance(failure, Error) and failure.code in CODES:
        return failure
    if isinstance(failure, ClientDisconnect):
        return Error("malformed_body", "The connection closed before the body ended. Send it again.")
    if is_outage(failure):
        log.warning("storage is unavailable", exc_info=failure)
        return Error("unavailable", "The database is unreachable or the disk is full. Try again shortly.")
    log.error("request failed", exc_info=failure)
    if isinstance(failure, MemoryError):
        return Error("busy", "The service ran out of memory. Try again shortly, or send fewer rows at once.")
    return Error("internal_error", "The service failed. Its log has the details, under this X-Request-ID.")


async def _bad_parameters(_: Request, error: RequestValidationError) -> Response:
    named = ((str(item["loc"][-1]), item["msg"]) for item in error.errors())
    faults = (Fault(f"{name}: {message}.", field=name) for name, message in named)
    return problem_reply(refusal("invalid_spec", faults))


async def _no_route(request: Request, error: HTTPException) -> Response:
    if error.status_code != HTTPStatus.METHOD_NOT_ALLOWED:
        return problem_reply(Error("not_found", "There is no such route. /docs lists them all."))
    # The router knows only the methods of the first route that matched.
    routes = list(iter_route_contexts(request.app.routes))
    path = getattr(request.scope.get("route"), "path", None)
    methods = {method for route in routes if route.path == path for method in route.methods or ()}
    allowed = ", ".join(sorted(methods)) or "GET"
    return problem_reply(Error("method_not_allowed", f"This route takes {allowed}."), {"Allow": allowed})


#: In place of FastAPI's own, whose replies are not problems.
HANDLERS = {RequestValidationError: _bad_parameters, HTTPException: _no_route}
