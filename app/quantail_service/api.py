"""The HTTP application: every resource's routes, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from typing import Any

from anyio.to_thread import current_default_thread_limiter
from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

import quantail
from quantail_service.backtests.routes import router as backtests
from quantail_service.backtests.validations import router as validations
from quantail_service.dashboard.rendering import STATIC
from quantail_service.dashboard.routes import pages, reports
from quantail_service.estimates.routes import router as estimates
from quantail_service.evolutions.routes import router as evolutions
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.routes import router as jobs
from quantail_service.models.routes import router as models
from quantail_service.monitors.books import published_since
from quantail_service.monitors.latest import LatestReader
from quantail_service.monitors.routes import router as monitors
from quantail_service.monitors.sweeping import (
    request_sweep,
    request_sweep_if_due,
    request_sweep_of_books,
)
from quantail_service.operations import health, metrics
from quantail_service.portfolios.estimating import Estimator
from quantail_service.portfolios.routes import router as portfolios
from quantail_service.series.routes import router as series
from quantail_service.settings import Settings
from quantail_service.storage.database import Database
from quantail_service.web import problems
from quantail_service.web.access import guard
from quantail_service.web.access.keys import KeyRing
from quantail_service.web.addressing import Addressing
from quantail_service.web.bodies import Bodies
from quantail_service.web.computing import Pool
from quantail_service.web.dependencies import refuse_unknown_parameters
from quantail_service.web.traffic import Traffic

DESCRIPTION = """\
Value at Risk, expected shortfall and Liquidity at Risk from extreme value theory.

A loss is positive, in the input's units. A level is a confidence, such as 0.99. A doubtful result
carries `warnings`; a figure that does not exist is `null`. Errors are `application/problem+json`.
"""


def create_app(
    settings: Settings, database: Database, queue: Queue, ring: KeyRing, pool: Pool
) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # A request that waits for the pool holds a thread, so every open one must be able to.
        current_default_thread_limiter().total_tokens = settings.max_open_requests + len(
            guard.PROBES
        )
        yield

    app = bare_app()
    app.router.lifespan_context = lifespan
    app.state.pool = pool
    app.state.database, app.state.queue, app.state.ring = database, queue, ring
    app.state.on_series_change = partial(request_sweep, queue)
    app.state.on_portfolio_change = partial(request_sweep_of_books, queue)
    app.state.on_monitor_change = partial(request_sweep_if_due, queue)
    app.state.published_since = published_since
    app.state.portfolio_estimator = Estimator()
    app.state.latest = LatestReader()
    # From the inside out.
    app.add_middleware(GZipMiddleware, minimum_size=1000, compresslevel=4)
    app.add_middleware(Bodies, limit=settings.max_body_bytes)
    app.add_middleware(guard.Guard, ring=ring, settings=settings)
    app.add_middleware(Traffic, capacity=settings.max_open_requests)
    app.add_middleware(Addressing, root_path=settings.root_path)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["ETag", "Location", "Retry-After", "X-Request-ID"],
        )
    return app


def bare_app() -> FastAPI:
    """The routes and their OpenAPI document, with no database behind them."""
    app = FastAPIOffline(
        title="Quantail",
        version=quantail.__version__,
        description=DESCRIPTION,
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.include_router(health.router)
    # Routes are tried in order, so the ones that are called most come first.
    for router in (
        monitors,
        series,
        estimates,
        models,
        backtests,
        validations,
        portfolios,
        evolutions,
        jobs,
        reports,
    ):
        app.include_router(router, prefix="/v1", dependencies=[Depends(refuse_unknown_parameters)])
    app.include_router(metrics.router)
    app.include_router(pages)
    app.mount("/static", StaticFiles(directory=STATIC))
    problems.install(app)
    app.openapi = cache(partial(_document, app))  # type: ignore[method-assign]
    return app


def _document(app: FastAPI) -> dict[str, Any]:
    """Made when first asked for, since it would slow every start."""
    document = FastAPI.openapi(app)
    problems.describe(document)
    guard.describe(document)
    _drop_object_defaults(document)
    return document


def _drop_object_defaults(document: dict[str, Any]) -> None:
    """Client generators cannot express them. The fields stay optional."""
    for schema in document["components"]["schemas"].values():
        for field in schema.get("properties", {}).values():
            if isinstance(field.get("default"), dict):
                del field["default"]
