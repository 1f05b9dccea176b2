"""The check at the door. A path needs a key unless it is listed here, so a new route is safe."""

import ipaddress
from typing import Any

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from quantail_service.settings import Settings
from quantail_service.web.access.keys import KeyRing, digest
from quantail_service.web.addressing import route_path
from quantail_service.web.problems import Problem

PROBES = ("/healthz", "/readyz")
PUBLIC = (*PROBES, "/", "/docs", "/openapi.json")  # pages that hold no data
PUBLIC_FOLDERS = ("/static/", "/static-offline-docs/")
READING_POSTS = frozenset(
    f"/v1/{each}"
    for each in (
        "estimates",
        "comparisons",
        "thresholds",
        "extremal-index",
        "descriptions",
        "simulations",
        "portfolios/estimates",
        "files/preview",
    )
)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, ring: KeyRing, settings: Settings) -> None:
        self.app, self.ring, self.settings = app, ring, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (refusal := self._refusal(scope, Headers(scope=scope))):
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else None
            return await refusal.response(challenge)(scope, receive, send)
        return await self.app(scope, receive, send)

    def _refusal(self, scope: Scope, headers: Headers) -> Problem | None:
        path, is_safe = route_path(scope), scope["method"] == "GET"
        if not self._knows_host(headers.get("host", ""), path):
            detail = "The Host header is not this service's. Add it to QUANTAIL_ALLOWED_HOSTS."
            return Problem.of(403, "unknown_host", detail)
        if not self.ring.is_required:
            if is_safe or not self._is_cross_site(headers):
                return None
            detail = "Another site may not write here. Add it to QUANTAIL_CORS_ORIGINS."
            return Problem.of(403, "cross_site_request", detail)
        if is_safe and (path in PUBLIC or path.startswith(PUBLIC_FOLDERS)):
            return None
        scheme, _, token = headers.get("authorization", "").partition(" ")
        given = token.strip() if scheme.lower() == "bearer" else headers.get("x-api-key", "")
        if (key := self.ring.keys.get(digest(given))) is None:
            cause = "The key is unknown or revoked." if given else "This service needs an API key."
            detail = f"{cause} Send `Authorization: Bearer KEY`; `quantail keys create` makes one."
            return Problem.of(401, "invalid_key" if given else "key_required", detail)
        scope["actor"] = key
        if key.scope == "write" or is_safe or path in READING_POSTS:
            return None
        return Problem.of(403, "scope_required", "This key may only read. Use a write key.")

    def _knows_host(self, header: str, path: str) -> bool:
        """A page elsewhere can point its own name at 127.0.0.1, but cannot change this header."""
        host = header if header.endswith("]") else header.rsplit(":", 1)[0]
        allowed = self.settings.allowed_hosts
        if host.lower() in allowed or is_loopback(host):
            return True
        is_protected = self.ring.is_required or self.settings.allow_unauthenticated
        return is_protected and (not allowed or path in PROBES)

    def _is_cross_site(self, headers: Headers) -> bool:
        origin, site = headers.get("origin"), headers.get("sec-fetch-site")
        if origin in self.settings.cors_origins or site == "same-origin":
            return False
        if origin is not None:
            return origin.partition("://")[2] != headers.get("host")
        return site in ("cross-site", "same-site")


def describe(document: dict[str, Any]) -> None:
    """Put the keys in the OpenAPI document."""
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            if path not in PUBLIC:
                operation["security"] = [{"key": []}, {}]
