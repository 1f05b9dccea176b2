"""ETags, and requests that depend on them: If-Match and If-None-Match."""

import hashlib
import re
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Request, Response

from quantail_service.errors import PreconditionError
from quantail_service.web.problems import documented

Responses = dict[int | str, dict[str, Any]]
UNCHANGED: Responses = {304: {"description": "If-None-Match has the ETag"}}
CONDITIONAL: Responses = {412: documented("If-Match or If-None-Match does not hold")}


def etag(text: str) -> str:
    return f'"{hashlib.sha256(text.encode()).hexdigest()[:24]}"'


def _names_any(header: str, tags: tuple[str, ...]) -> bool:
    """A weak tag counts too, since proxies that compress make ours weak."""
    if header.strip() == "*":
        return bool(tags)
    return not set(re.findall(r'"[^"]*"', header)).isdisjoint(tags)


def json_unless_known(request: Request, body: str, tag: str) -> Response:
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    if _names_any(request.headers.get("if-none-match", ""), (tag,)):
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type="application/json")


@dataclass(frozen=True)
class Conditions:
    if_match: str | None = None
    if_none_match: str | None = None

    def require(self, *tags: str) -> None:
        """Against the target's present tags, of which it has none if it does not exist."""
        if self.if_match is not None and not _names_any(self.if_match, tags):
            cause = "has changed since that ETag" if tags else "does not exist"
            raise PreconditionError(
                "precondition_failed", f"If-Match does not hold: it {cause}. Read it again."
            )
        if self.if_none_match is not None and _names_any(self.if_none_match, tags):
            raise PreconditionError(
                "precondition_failed", "If-None-Match does not hold: it exists already."
            )


UNCONDITIONAL = Conditions()


async def _conditions(
    if_match: Annotated[
        str | None, Header(alias="If-Match", description="Only if it still has this ETag.")
    ] = None,
    if_none_match: Annotated[
        str | None, Header(alias="If-None-Match", description="`*`: only if it does not exist.")
    ] = None,
) -> Conditions:
    return Conditions(if_match, if_none_match)


Conditional = Annotated[Conditions, Depends(_conditions)]
