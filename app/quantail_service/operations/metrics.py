"""Prometheus metrics. Jobs, workers and monitors are counted in the database, for all processes."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import func, select

from quantail_service.jobs.supervisor import live_workers
from quantail_service.jobs.tables import JOBS, UNFINISHED, JobRow
from quantail_service.monitors import latest
from quantail_service.monitors.tables import due_monitors
from quantail_service.storage.database import DATABASE_AWAY
from quantail_service.web.context import Context
from quantail_service.web.dependencies import RequestContext

ZONES = ("green", "yellow", "red")
OF_A_MONITOR = {
    "limit_use": "VaR over its limit.",
    "breaches": "In the traffic light's days.",
    "light": "0 for green, 1 for yellow, 2 for red.",
    "stale": "1 if the figure could not follow the series.",
    "data_overdue": "1 if the newest observation is older than expected.",
}

router = APIRouter(tags=["operations"])


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(context: RequestContext) -> PlainTextResponse:
    text = generate_latest() + generate_latest(_Stored(context))
    return PlainTextResponse(text, media_type=CONTENT_TYPE_LATEST)


@dataclass(frozen=True)
class _Stored:
    """Read anew at each scrape, so that no figure outlives its monitor or its database."""

    context: Context

    def collect(self) -> list[GaugeMetricFamily]:
        try:
            found = [*_work(self.context), *_monitors(self.context)]
        except DATABASE_AWAY:
            found = []
        is_up = GaugeMetricFamily("quantail_database_up", "1 if the database answers.", bool(found))
        return [is_up, *found]


def _work(context: Context) -> Iterator[GaugeMetricFamily]:
    by_status = select(JobRow.status, func.count()).group_by(JobRow.status)
    counts = {row[0]: row[1] for row in context.rows(JOBS.scoped(context, by_status))}
    statuses = (*UNFINISHED, "succeeded", "failed", "cancelled")
    yield _gauge("jobs", "Stored jobs.", "status", {x: counts.get(x, 0) for x in statuses})
    workers = context.count(live_workers(context))
    yield GaugeMetricFamily("quantail_workers", "Workers with a recent heartbeat.", workers)


def _monitors(context: Context) -> Iterator[GaugeMetricFamily]:
    rows = context.rows(latest.query(context))
    by_figure: dict[str, dict[str, float]] = {figure: {} for figure in OF_A_MONITOR}
    for row in rows:
        published, state = json.loads(row.latest), latest.freshness(row)
        light = published["traffic_light"]
        figures = {
            "limit_use": published["limit_use"],
            "breaches": light and light["breaches"],
            "light": light and ZONES.index(light["zone"]),
            "stale": state.stale,
            "data_overdue": state.data_overdue,
        }
        for figure, value in figures.items():
            if value is not None:
                by_figure[figure][row.name] = value
    states = {
        "all": len(rows),
        "due": context.count(due_monitors(context)),
        "failed": sum(row.failure is not None for row in rows),
        "data_overdue": sum(by_figure["data_overdue"].values()),
    }
    yield _gauge("monitors", "All monitors, and those that need attention.", "state", states)
    for figure, meaning in OF_A_MONITOR.items():
        yield _gauge(f"monitor_{figure}", meaning, "monitor", by_figure[figure])


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"quantail_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
