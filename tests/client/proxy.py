"""A loopback proxy in front of a test's own server, which can lose a request or its reply."""

import json
import threading
import time
from collections import deque
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import httpx


@dataclass
class Seen:
    method: str
    target: str
    headers: Any
    body: bytes
    at: float


def lose_request(handler, forward):
    pass


def lose_reply(handler, forward):
    forward()


def pass_on(handler, forward):
    reply = forward()
    handler.answer(reply.status_code, reply.content, reply.headers)


def refuse(status, code=None, retry_after=None):
    """A problem reply, or with no code the kind of page that a gateway sends."""
    problem = {"status": status, "code": code, "detail": "Refused by the test."}
    body = json.dumps(problem).encode() if code else b"<h1>Gateway</h1>"
    return lambda handler, _: handler.answer(status, body, {"retry-after": retry_after})


class Handler(BaseHTTPRequestHandler):
    def handle_any(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        proxy.seen.append(Seen(self.command, self.path, self.headers, body, time.monotonic()))
        headers = {name: value for name, value in self.headers.items() if name.lower() != "host"}
        treat = proxy.script.popleft() if proxy.script else pass_on
        treat(self, lambda: proxy.upstream.request(self.command, self.path, content=body, headers=headers))

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = handle_any  # noqa: N815

    def answer(self, status, body, headers):
        self.send_response(status)
        for name in ("content-type", "retry-after"):
            if headers.get(name):
                self.send_header(name, headers[name])
        self.send_header("content-length", len(body))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Proxy(ThreadingHTTPServer):
    """`script` holds how to treat the next requests, and `seen` every request so far."""

    def __init__(self, upstream_url):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.upstream = httpx.Client(base_url=upstream_url, timeout=120, trust_env=False, verify=False)
        self.script, self.seen = deque(), []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.upstream.close()
