"""Every request gets an id, a log line and a count, and is turned away if the service is full."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quantail_service.web import logs, metrics
from quantail_service.web.access.guard import PROBES
from quantail_service.web.addressing import route_path
from quantail_service.web.context import ANONYMOUS
from quantail_service.web.problems import Problem

_USABLE_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")

log = logging.getLogger(__name__)


class Traffic:
    def __init__(self, app: ASGIApp, capacity: int) -> None:
        self.app, self.capacity, self.open = app, capacity, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _USABLE_ID.fullmatch(given) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        began, status = time.perf_counter(), 500

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        app = self.app
        if self.open >= self.capacity and route_path(scope) not in PROBES:
            detail = f"{self.capacity} requests are already being served. Try again shortly."
            app = Problem.of(503, "service_full", detail).response()
        self.open += 1
        try:
            return await app(scope, receive, send_with_id)
        finally:
            self.open -= 1
            _record(scope, status, time.perf_counter() - began)


def _record(scope: Scope, status: int, seconds: float) -> None:
    operation = getattr(scope.get("route"), "name", "none")
    method = scope["sent_method"] if scope["sent_method"] in _METHODS else "other"
    metrics.REQUESTS.labels(method, operation, status).inc()
    metrics.DURATIONS.labels(operation).observe(seconds)
    fields = {
        "method": method,
        "path": scope["path"][:200],
        "status": status,
        "milliseconds": round(1000 * seconds, 1),
        "key": scope.get("actor", ANONYMOUS).name,
    }
    log.info("request", extra={"fields": fields})
