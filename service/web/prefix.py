"""Serving under a path that a proxy strips."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Prefix:
    """Middleware that puts the path back, for the pages' links, and into every Location."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self.app = app
        self._root = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not self._root:
            return await self.app(scope, receive, send)

        async def send_located(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    (name, self._root.encode() + value if name == b"location" else value)
                    for name, value in message.get("headers", ())
                ]
            await send(message)

        scope.update(root_path=self._root, path=self._root + scope["path"])
        return await self.app(scope, receive, send_located)
