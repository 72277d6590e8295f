"""What every request gets: an id, a reply whatever is raised, a log line and its place in the metrics."""

import asyncio
import logging
import random
import re
import select
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime

import orjson
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.web.logs import log, request_id
from service.web.metrics import Metrics
from service.web.problems import explain, problem_reply
from vicore.errors import Error

FLUSH_DELAY = 0.02
METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
USABLE_ID = re.compile(rb"[\w.:-]{1,128}")
LINE = orjson.OPT_APPEND_NEWLINE | orjson.OPT_UTC_Z
# Recorded when the caller left before any reply was sent, as nginx does.
CALLER_LEFT = 499


class Exchange:
    """The outermost middleware."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app = app
        self.metrics = metrics
        self._lines: list[bytes] = []

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            try:
                return await self.app(scope, receive, send)
            finally:
                self._flush()

        started = time.perf_counter()
        identifier = choose_id(scope)
        token = request_id.set(identifier.decode())
        method = scope["method"] if scope["method"] in METHODS else "OTHER"
        # Load balancers and link checkers send HEAD, so every route that takes GET takes it too.
        # The server still sees HEAD in its own scope, and so leaves the body out.
        if method == "HEAD":
            scope = {**scope, "method": "GET"}
        status: int | None = None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", identifier)]
            await send(message)

        try:
            await self.app(scope, receive, send_with_id)
        except asyncio.CancelledError:
            # Only a server that has drained for long enough cancels a request, and it would answer 500.
            if status is None:
                stopping = Error("unavailable", "The service is stopping. Send the request again shortly.")
                await problem_reply(stopping)(scope, receive, send_with_id)
            raise
        except Exception as failure:
            if status is None:
                await problem_reply(explain(failure))(scope, receive, send_with_id)
            else:
                log.exception("request failed")
                status = 500
        finally:
            self._record(scope, method, status or CALLER_LEFT, time.perf_counter() - started)
            request_id.reset(token)

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", None)
        self.metrics.count_request(method, route or "unmatched", status, seconds)
        if not log.isEnabledFor(logging.INFO):
            return
        # The logging module would cost more than a prediction does, so these lines go round it.
        if not self._lines:
            asyncio.get_running_loop().call_later(FLUSH_DELAY, self._flush)
        line = {
            "time": datetime.now(UTC),
            "level": "info",
            "logger": "vifit",
            "message": "request",
            "request_id": request_id.get(),
            "method": method,
            "route": route,
            "path": scope["path"][:200] if route else None,
            "status": status,
            "duration_ms": int(seconds * 1e6) / 1e3,
            "key_id": scope.get("caller") or None,
        }
        self._lines.append(orjson.dumps(line, option=LINE))

    def _flush(self) -> None:
        text, self._lines = b"".join(self._lines), []
        start = 0
        with suppress(OSError, ValueError):
            while start < len(text):
                # This much reaches a pipe in one piece, so the lines of two processes never mix.
                end = text.rfind(b"\n", start, start + select.PIPE_BUF) + 1 or len(text)
                sys.stderr.write(text[start:end].decode())
                sys.stderr.flush()
                start = end


def choose_id(scope: Scope) -> bytes:
    """The caller's or a proxy's X-Request-ID if it is plain, or else a new one."""
    for name, value in scope["headers"]:
        if name == b"x-request-id" and USABLE_ID.fullmatch(value):
            return bytes(value)
    return b"%016x" % random.getrandbits(64)
