"""JSON logs on standard error, one object a line, and the id that ties a line to its reply.

Users' rows travel in query strings and bodies, and turn up in the messages of exceptions. So none
of those is ever logged: a request is known by its route, and an exception by its type and frames.
"""

import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

log = logging.getLogger("vifit")
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def describe_exception(error: BaseException | None) -> list[dict[str, Any]]:
    """The type and frames of an exception and of its causes, without their messages."""
    chain: list[dict[str, Any]] = []
    while error is not None and len(chain) < 5:
        frames = traceback.walk_tb(error.__traceback__)
        entry: dict[str, Any] = {
            "type": f"{type(error).__module__}.{type(error).__qualname__}",
            "frames": [f"{frame.f_code.co_filename}:{line} {frame.f_code.co_name}" for frame, line in frames],
        }
        codes = (getattr(error, name, None) for name in ("errno", "sqlstate", "sqlite_errorname"))
        if code := next(filter(None, codes), None):
            entry["code"] = code
        chain.append(entry)
        error = error.__cause__ or error.__context__
    return chain


class JsonFormatter(logging.Formatter):
    """Fields passed as `extra={"fields": {...}}` become members of the line."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._message(record),
            **getattr(record, "fields", {}),
        }
        if current := request_id.get():
            line["request_id"] = current
        if record.exc_info:
            line["exception"] = describe_exception(record.exc_info[1])
        return orjson.dumps(line, default=str, option=orjson.OPT_UTC_Z).decode()

    @staticmethod
    def _message(record: logging.LogRecord) -> str:
        text = record.getMessage().encode(errors="replace").decode().strip()
        if record.name == "py.warnings":
            # "file:line: Category: text", and the text may quote a value.
            return ": ".join(text.split(": ")[:2])
        if record.name.partition(".")[0] in ("vifit", "service", "uvicorn"):
            return text
        # Other libraries put what they were given into a message's arguments, or on its later lines.
        return str(record.msg).partition("\n")[0] if isinstance(record.msg, str) else ""


def configure_logs(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    root = logging.getLogger()
    root.handlers = [h for h in root.handlers if not isinstance(h.formatter, JsonFormatter)] + [handler]
    root.setLevel(logging.WARNING)
    for name in ("vifit", "service"):
        logging.getLogger(name).setLevel(level.upper())
    # At debug level uvicorn would print headers.
    logging.getLogger("uvicorn.error").setLevel(max(logging.INFO, log.level))
    logging.captureWarnings(True)
    # A log on a full disk must not print tracebacks, with their arguments, about itself.
    logging.raiseExceptions = False
