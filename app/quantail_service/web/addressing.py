"""HEAD, and the path prefix under which a proxy publishes the service."""

import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from quantail_service.settings import PREFIX_PATTERN


def route_path(scope: Scope) -> str:
    """The path without the prefix, as the routes name it."""
    return str(scope["path"].removeprefix(scope["root_path"]))


class Addressing:
    """The prefix is the setting's, or else the proxy's X-Forwarded-Prefix."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self.app, self.root_path = app, root_path.rstrip("/")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        path, prefix = scope["path"], self.root_path
        if not prefix:
            forwarded = Headers(scope=scope).get("x-forwarded-prefix", "")
            prefix = forwarded.rstrip("/") if re.fullmatch(PREFIX_PATTERN, forwarded) else ""
        elif f"{path}/".startswith(f"{prefix}/"):  # the proxy has left it on
            path = path.removeprefix(prefix)
        # On a copy, so that the server still knows a HEAD and sends no body.
        method = "GET" if scope["method"] == "HEAD" else scope["method"]
        changes = {"path": prefix + path, "root_path": prefix, "method": method}
        return await self.app({**scope, **changes, "sent_method": scope["method"]}, receive, send)
