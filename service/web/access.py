"""Who may call: anyone with a key or, until a key exists, programs on this machine."""

import base64
import binascii
import ipaddress
import re
from functools import lru_cache

from starlette.types import ASGIApp, Receive, Scope, Send

from service.db.engine import Database
from service.keys.keyring import Keyring
from service.settings import Settings
from service.web.problems import problem_reply
from vicore.errors import Error

PROBES = frozenset({"/healthz", "/readyz"})
OPEN_PATHS = PROBES | {"/docs", "/openapi.json"}
OPEN_PREFIX = "/docs/static/"
READING_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})
READING_POSTS = re.compile(r"/models/[^/]+/(predict|evaluate|test)")
PREDICTING = re.compile(r"/models/[^/]+/predict")
HOST = re.compile(r"\[(?P<v6>[^\]]+)\](:\d+)?|(?P<name>[^:]+)(:\d+)?")
# A browser asks for a password only if Basic has a header to itself.
CHALLENGES = [(b"www-authenticate", b'%s realm="vifit"' % scheme) for scheme in (b"Bearer", b"Basic")]
WAYS_OUT = "Set VIFIT_API_KEY or run `vifit keys create`; or pass --no-auth if something else guards it."


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@lru_cache(maxsize=64)
def names_loopback(host_header: bytes) -> bool:
    parts = HOST.fullmatch(host_header.decode("latin-1"))
    return parts is not None and is_loopback(parts["v6"] or parts["name"])


def check_exposure(host: str, db: Database, settings: Settings) -> None:
    """Refuse to listen where other machines could call without a key."""
    if not (is_loopback(host) or settings.no_auth or Keyring(db, settings).is_locked):
        raise Error("forbidden", f"With no API key, the service listens on loopback only. {WAYS_OUT}")


def check_origin(origin: bytes | None, host: bytes) -> None:
    """A browser sends a page's requests with whatever access the browser has, and names the page."""
    if origin is not None and origin.partition(b"://")[2].lower() != host.lower():
        raise Error("forbidden", "A page from another site may call this service only with a Bearer key.")


def basic_password(credentials: bytes) -> bytes:
    try:
        return base64.b64decode(credentials, validate=True).partition(b":")[2]
    except binascii.Error:
        return b""


def only_reads(scope: Scope) -> bool:
    method, path = scope["method"], scope["path"].removeprefix(scope.get("root_path", ""))
    return method in READING_METHODS or (method == "POST" and bool(READING_POSTS.fullmatch(path)))


class Access:
    """Middleware that lets a request through, with its key's id as `scope["caller"]`, or refuses it."""

    def __init__(self, app: ASGIApp, keyring: Keyring, settings: Settings) -> None:
        self.app = app
        self.keyring = keyring
        self.local_only = not settings.no_auth

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        # A liveness probe must not wait for a database that hangs.
        if not self.keyring.is_fresh() and scope["path"] not in PROBES:
            await self.keyring.refresh()
        headers = dict(scope["headers"])
        scope["caller"] = ""
        try:
            if not self.keyring.is_locked:
                self._check_neighbour(scope, headers)
            elif not (scope["path"] in OPEN_PATHS or scope["path"].startswith(OPEN_PREFIX)):
                self._check_key(scope, headers)
        except Error as error:
            reply = problem_reply(error)
            reply.raw_headers += CHALLENGES if error.code == "unauthorized" else []
            return await reply(scope, receive, send)
        return await self.app(scope, receive, send)

    def _check_neighbour(self, scope: Scope, headers: dict[bytes, bytes]) -> None:
        host = headers.get(b"host", b"localhost")
        # Any site can point its own name at 127.0.0.1, and its pages then count as this origin.
        if self.local_only and not (names_loopback(host) and is_loopback(scope["server"][0])):
            detail = f"With no API key, the service answers only under a loopback Host. {WAYS_OUT}"
            raise Error("forbidden", detail)
        check_origin(headers.get(b"origin"), host)

    def _check_key(self, scope: Scope, headers: dict[bytes, bytes]) -> None:
        scheme, _, credentials = headers.get(b"authorization", b"").partition(b" ")
        match scheme.lower():
            case b"bearer":
                caller = self.keyring.find(credentials.strip())
            case b"basic":
                check_origin(headers.get(b"origin"), headers.get(b"host", b""))
                caller = self.keyring.find(basic_password(credentials.strip()))
            case _:
                detail = "Send an API key as `Authorization: Bearer KEY`, or as a Basic password."
                raise Error("unauthorized", detail)
        if caller is None:
            raise Error("unauthorized", "The API key is unknown or revoked. Ask the operator for a new one.")
        scope["caller"], scope["key_scope"] = caller.key_id, caller.scope
        if caller.scope == "predict" and not (only_reads(scope) and PREDICTING.fullmatch(scope["path"])):
            raise Error("forbidden", "This key may only predict. Use one with the scope read or write.")
        if caller.scope != "write" and not only_reads(scope):
            raise Error("forbidden", "This key has read scope. Use one made with `--scope write`.")
