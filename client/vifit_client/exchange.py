"""Requests, retries and replies, with no input or output of their own.

A plan is a generator that yields what it needs done, a request or a pause, and is sent the outcome.
The two clients differ only in how they do those two things.
"""

import logging
import random
import time
import uuid
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from itertools import count
from typing import Any, TypeVar
from urllib.parse import quote

import httpx

from vifit_client.errors import Error, UnexpectedReplyError, UnreachableError, error_for
from vifit_client.parsing import parse
from vifit_client.results import Dataset, Fit, Model, Problem
from vifit_client.tables import Body

T = TypeVar("T")
log = logging.getLogger("vifit_client")

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 5.0
LONGEST_PAGE = 1000
PASSING_STATUSES = {429, 502, 503, 504}
PASSING_FAILURES = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError, httpx.ProxyError)
NO_BODY = Body()


@dataclass(frozen=True)
class Pause:
    seconds: float


@dataclass(frozen=True)
class Request:
    #: The keywords of httpx's `request`.
    arguments: dict[str, Any]


Outcome = httpx.Response | httpx.RequestError
Plan = Generator[Request | Pause, Any, T]


def id_of(thing: str | Dataset | Fit | Model) -> str:
    return thing if isinstance(thing, str) else thing.id


def segment(thing: str | Dataset | Fit | Model) -> str:
    """A name as one segment of a path, whatever it holds."""
    name = id_of(thing)
    # Servers decode a path before they route it, so these are escaped twice. No valid name has them.
    name = name.replace("/", "%2F") if name.strip(".") else name.replace(".", "%2E")
    return quote(name, safe="", errors="replace")


def write_headers(key: str | None, if_version: int | Model | None = None) -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex if key is None else key} | if_match(if_version)


def if_match(version: int | Model | None) -> dict[str, str]:
    """A number allows that version of whichever model an alias names; a `Model`, only itself."""
    tag = f"{version.id}:{version.version}" if isinstance(version, Model) else version
    return {} if tag is None else {"If-Match": f'"{tag}"'}


class Exchange:
    """The plans that every route is made of."""

    _retry_for: float

    def _send(
        self,
        method: str,
        path: str,
        body: Body = NO_BODY,
        *,
        query: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        retry: bool = True,
        deletes: bool = False,
    ) -> Plan[httpx.Response]:
        """A successful reply. Any request may be repeated, since each POST that writes carries a key."""
        params = {name: value for name, value in {**body.query, **(query or {})}.items() if value is not None}
        sent = dict(headers or {})
        if key := sent.get("Idempotency-Key"):
            sent["Idempotency-Key"] = quote(key, safe=":/@+=,")
        if "content" in body.sending:
            sent["Content-Type"] = "application/json"
        request = Request({"method": method, "url": path, "params": params, "headers": sent, **body.sending})
        deadline, maybe_done = None, False
        for attempt in count():
            outcome: Outcome = yield request
            if isinstance(outcome, httpx.Response) and outcome.is_success:
                return outcome
            error = _error(outcome)
            if deletes and maybe_done and error.code == "not_found":
                return httpx.Response(204)
            maybe_done |= _may_have_happened(outcome)
            now, pause = time.monotonic(), _pause(outcome, attempt)
            deadline = deadline or now + self._retry_for
            if not (retry and _may_pass(outcome, error)) or now + pause > deadline:
                break
            log.warning("%s %s will be tried again in %.1f s: %s", method, path, pause, error)
            yield Pause(pause)
        error.idempotency_key = key
        raise error

    def _delete(self, path: str, headers: Mapping[str, str] | None = None) -> Plan[None]:
        """If a retry finds nothing to delete, the attempt whose reply was lost did it."""
        yield from self._send("DELETE", path, headers=headers, deletes=True)

    def _list(self, kind: type[T], path: str, limit: int | None, **query: Any) -> Plan[list[T]]:
        items: list[T] = []
        while limit is None or len(items) < limit:
            size = None if limit is None else min(limit - len(items), LONGEST_PAGE)
            page = json_of((yield from self._send("GET", path, query=query | {"limit": size})))
            items += [parse(kind, item) for item in page["items"]]
            if page["next"] is None:
                break
            query["cursor"] = page["next"]
        return items


def result(kind: type[T], plan: Plan[httpx.Response]) -> Plan[T]:
    return parse(kind, json_of((yield from plan)))


def json_of(reply: httpx.Response) -> Any:
    try:
        return reply.json()
    except ValueError:
        raise _unexpected(reply) from None


def _unexpected(reply: httpx.Response) -> Error:
    detail = (
        f"{_origin(reply.request)} answered {reply.status_code} {reply.reason_phrase}, but not as vifit "
        f"does. Check the URL, and any proxy on the way. The reply began {reply.text[:200]!r}."
    )
    return UnexpectedReplyError(Problem(UnexpectedReplyError.code, detail, reply.status_code))


def _origin(request: httpx.Request) -> str:
    """A URL's other parts may hold a password or a user's rows, which have no place in a log."""
    return f"{request.url.scheme}://{request.url.netloc.decode()}"


def _error(outcome: Outcome) -> Error:
    if isinstance(outcome, httpx.Response):
        try:
            return error_for(parse(Problem, outcome.json()))
        except (ValueError, TypeError):
            return _unexpected(outcome)
    reason = str(outcome).rstrip(".") or type(outcome).__name__
    detail = f"No reply from {_origin(outcome.request)} ({reason}). Check that the service is running there."
    error = UnreachableError(Problem(UnreachableError.code, detail))
    error.__cause__ = outcome
    return error


def _may_pass(outcome: Outcome, error: Error) -> bool:
    return (
        isinstance(outcome, PASSING_FAILURES) or error.status in PASSING_STATUSES or error.code == "in_flight"
    )


def _may_have_happened(outcome: Outcome) -> bool:
    if isinstance(outcome, httpx.Response):
        return outcome.is_server_error
    return not isinstance(outcome, httpx.ConnectError | httpx.ConnectTimeout | httpx.PoolTimeout)


def _pause(outcome: Outcome, attempt: int) -> float:
    """Jitter keeps the callers of a restarted service from all coming back at once."""
    backoff = min(FIRST_PAUSE * 2.0 ** min(attempt, 10), LONGEST_PAUSE) * random.uniform(0.5, 1)
    asked = outcome.headers.get("Retry-After", "") if isinstance(outcome, httpx.Response) else ""
    try:
        seconds = float(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time()
    except ValueError:
        return backoff
    return max(seconds + random.uniform(0, FIRST_PAUSE), backoff)
