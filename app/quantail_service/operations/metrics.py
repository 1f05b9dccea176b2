"""Prometheus metrics. Jobs, workers and monitors are counted in the database, for all processes."""

from contextlib import suppress

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, Gauge, generate_latest
from sqlalchemy import func, select

from quantail_service.jobs.supervisor import live_workers
from quantail_service.jobs.tables import UNFINISHED, JobRow
from quantail_service.monitors.tables import MonitorRow, due_monitors
from quantail_service.storage.database import DATABASE_AWAY
from quantail_service.web.dependencies import Db

DATABASE_UP = Gauge("quantail_database_up", "1 if the database answers.")
JOBS = Gauge("quantail_jobs", "Stored jobs.", ["status"])
WORKERS = Gauge("quantail_workers", "Workers with a recent heartbeat.")
MONITORS = Gauge("quantail_monitors", "Monitors: all, awaiting a refit, or failed.", ["state"])

router = APIRouter(tags=["operations"])


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(database: Db) -> PlainTextResponse:
    is_up = False
    with suppress(*DATABASE_AWAY), database.reading() as session:
        counts = dict(session.execute(select(JobRow.status, func.count()).group_by("status")).all())
        for status in (*UNFINISHED, "succeeded", "failed", "cancelled"):
            JOBS.labels(status).set(counts.get(status, 0))
        for gauge, query in [
            (WORKERS, live_workers(database, session)),
            (MONITORS.labels("all"), select(MonitorRow.name)),
            (MONITORS.labels("due"), due_monitors()),
            (
                MONITORS.labels("failed"),
                select(MonitorRow.name).where(MonitorRow.failure.is_not(None)),
            ),
        ]:
            gauge.set(session.scalar(select(func.count()).select_from(query.subquery())) or 0)
        is_up = True
    DATABASE_UP.set(is_up)
    return PlainTextResponse(generate_latest(), media_type=CONTENT_TYPE_LATEST)
