"""Request bodies: unpacked if they are gzipped, and refused before too much is in memory.

Starlette's own limit answers in plain text.
"""

import zlib

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quantail.errors import InputError, TooLargeError
from quantail_service.errors import UnsupportedError

GZIP = 16 + zlib.MAX_WBITS


class Bodies:
    def __init__(self, app: ASGIApp, limit: int) -> None:
        self.app, self.limit = app, limit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            receive = _Body(Headers(scope=scope), receive, self.limit)
        return await self.app(scope, receive, send)


class _Body:
    """Its errors are raised when the route reads it, so that they become problems."""

    def __init__(self, headers: Headers, receive: Receive, limit: int) -> None:
        self.receive, self.limit = receive, limit
        self.declared = int(headers.get("content-length", 0))
        self.encoding = headers.get("content-encoding", "identity").strip().lower()
        self.unpacker = zlib.decompressobj(GZIP) if self.encoding in ("gzip", "x-gzip") else None
        self.received = self.unpacked = 0

    async def __call__(self) -> Message:
        if self.unpacker is None and self.encoding not in ("identity", ""):
            raise UnsupportedError(
                "unsupported_encoding", "Send the body as it is, or with Content-Encoding: gzip."
            )
        self._require_within(self.declared)
        message = await self.receive()
        self.received += len(message.get("body", b""))
        self._require_within(self.received)
        if self.unpacker is None or message["type"] != "http.request":
            return message
        try:
            body = self.unpacker.decompress(
                message.get("body", b""), self.limit + 1 - self.unpacked
            )
        except zlib.error:
            raise _damaged() from None
        self.unpacked += len(body)
        self._require_within(self.unpacked)
        if self.unpacker.unused_data or not (message.get("more_body") or self.unpacker.eof):
            raise _damaged()
        return {**message, "body": body}

    def _require_within(self, size: int) -> None:
        if size > self.limit:
            raise TooLargeError(
                "body_too_large",
                f"The body is larger than the limit of {self.limit:,} bytes. "
                "Send less, or raise QUANTAIL_MAX_BODY_BYTES.",
            )


def _damaged() -> InputError:
    return InputError(
        "invalid_encoding", "The body is not one whole gzip stream, as it is said to be."
    )
