"""Serving the latest figures, which dashboards poll.

Requests that arrive together share one query. That query starts after they arrived, so no reply is
older than its request, as it could be from a cache.
"""

import asyncio
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import and_, bindparam, func, select
from sqlalchemy.orm import Session

from quantail.errors import Failure
from quantail_service.monitors.schemas import Freshness, Latest, MonitorSpec, Published
from quantail_service.monitors.store import not_found
from quantail_service.monitors.tables import MonitorRow
from quantail_service.portfolios.tables import PortfolioRow
from quantail_service.series.tables import RevisionRow
from quantail_service.storage.database import Database, now
from quantail_service.web.conditions import etag
from quantail_service.web.paging import AnyRow

PATIENCE = timedelta(minutes=1)
LATE_REFRESH = Failure(
    code="refresh_overdue",
    detail="Newer data have waited over a minute for a refit. No worker is running, or one is "
    "still fitting many days.",
)

_next_revision = and_(
    RevisionRow.series_name == MonitorRow.series_name,
    RevisionRow.revision == MonitorRow.seen_revision + 1,
)
_changed_portfolio = and_(
    PortfolioRow.name == MonitorRow.portfolio_name, PortfolioRow.changes != MonitorRow.seen_revision
)
LATEST = (
    select(
        MonitorRow.name,
        MonitorRow.version,
        MonitorRow.latest,
        MonitorRow.failure,
        MonitorRow.overdue_from,
        func.coalesce(RevisionRow.created_at, PortfolioRow.changed_at).label("waiting_since"),
    )
    .outerjoin(RevisionRow, _next_revision)
    .outerjoin(PortfolioRow, _changed_portfolio)
)
_BY_NAME = LATEST.where(MonitorRow.name.in_(bindparam("names", expanding=True)))


class Rendered(NamedTuple):
    """A `Latest` as JSON, and its ETag."""

    body: str
    tag: str


def render(row: AnyRow) -> Rendered:
    state = freshness(row).model_dump_json()
    # Two JSON objects joined as text: parsing the stored one would cost more than the query.
    return Rendered(f"{state[:-1]},{row.latest[1:]}", etag(row.version + state))


def as_model(row: AnyRow) -> Latest:
    return Latest(**vars(Published.model_validate_json(row.latest)), **vars(freshness(row)))


def freshness(row: AnyRow) -> Freshness:
    is_waiting = row.waiting_since is not None
    is_late = is_waiting and now() - row.waiting_since > PATIENCE
    reason = row.failure or (LATE_REFRESH if is_late else None)
    return Freshness(
        stale=reason is not None,
        stale_reason=reason,
        refreshing=is_waiting,
        data_overdue=row.overdue_from is not None and now().date() >= row.overdue_from,
    )


def spec_tag(spec: MonitorSpec) -> str:
    return etag(spec.model_dump_json())


def tags(session: Session, name: str) -> list[str]:
    """A condition may name the ETag of the spec, or that of /latest."""
    row = session.execute(
        LATEST.add_columns(MonitorRow.spec).where(MonitorRow.name == name)
    ).first()
    return [spec_tag(MonitorSpec.parse(row.spec)), render(row).tag] if row else []


class LatestReader:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.thread = ThreadPoolExecutor(1, "latest")  # its own, so that no slow fit is ahead of it
        self.names: set[str] = set()
        self.next: asyncio.Task[dict[str, Rendered]] | None = None
        self.turn = asyncio.Lock()

    async def get(self, name: str) -> Rendered:
        self.names.add(name)
        self.next = self.next or asyncio.create_task(self._batch())
        if (found := (await asyncio.shield(self.next)).get(name)) is None:
            raise not_found(name)
        return found

    async def _batch(self) -> dict[str, Rendered]:
        async with self.turn:
            names, self.names, self.next = self.names, set(), None
            return await asyncio.wrap_future(self.thread.submit(self._read, names))

    def _read(self, names: Collection[str]) -> dict[str, Rendered]:
        with self.database.engine.connect() as connection:
            return {
                row.name: render(row)
                for row in connection.execute(_BY_NAME, {"names": list(names)})
            }
