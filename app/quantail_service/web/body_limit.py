"""Refuse an oversized body before it is in memory. Starlette's own limit answers in plain text."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quantail.errors import TooLargeError


class BodyLimit:
    def __init__(self, app: ASGIApp, limit: int) -> None:
        self.app = app
        self.limit = limit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            if received == 0:
                self._require_within(int(Headers(scope=scope).get("content-length", 0)))
            message = await receive()
            received += len(message.get("body", b""))
            self._require_within(received)
            return message

        return await self.app(scope, receive_within_limit, send)

    def _require_within(self, size: int) -> None:
        if size > self.limit:
            raise TooLargeError(
                "body_too_large",
                f"The body is larger than the limit of {self.limit:,} bytes. "
                "Send less, or raise QUANTAIL_MAX_BODY_BYTES.",
            )
