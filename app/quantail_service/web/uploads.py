"""A file that is sent as a request's body."""

from typing import Annotated

from fastapi import Depends, Request

WORK_PER_BYTE = 2  # of reading it
_BINARY = {"schema": {"type": "string", "format": "binary"}}
AS_THE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _BINARY}}}


async def _body(request: Request) -> bytes:
    return await request.body()


File = Annotated[bytes, Depends(_body)]


def work_of(file: bytes) -> int:
    """An archive is taken to unpack to ten times its size."""
    return WORK_PER_BYTE * len(file) * (10 if file.startswith((b"PK", b"\x1f\x8b", b"PAR1")) else 1)
