"""A monitor's record: each day as it was published, matched with what then happened."""

from collections import defaultdict

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from quantail_service.monitors.schemas import Edition, HistoryDay, Outcome
from quantail_service.monitors.tables import FigureRow, MonitorRow
from quantail_service.monitors.timeline import Timeline
from quantail_service.series import store as series_store
from quantail_service.web.paging import Page, Paging


def history(session: Session, monitor: MonitorRow, paging: Paging) -> Page[HistoryDay]:
    timeline = Timeline(series_store.load(session, monitor.series_name).series)
    figures = select(FigureRow).filter_by(monitor_name=monitor.name)
    restated = defaultdict(list)
    for row in session.scalars(figures.where(FigureRow.edition > 0).order_by(FigureRow.edition)):
        restated[row.day].append(_edition(row))
    page = paging.page(session, figures.filter_by(edition=0).order_by(FigureRow.day), lambda r: r)
    positions, losses = timeline.outcomes(np.array([row.day for row in page.items], np.int64))
    days, dates = [], timeline.series.dates
    for row, position, loss in zip(page.items, positions.tolist(), losses.tolist(), strict=True):
        first, outcome = _edition(row), None
        if not np.isnan(loss):
            outcome = Outcome(
                date=None if dates is None else dates[position].item(),
                loss=loss,
                breached=tuple(loss > each.value_at_risk for each in first.risk),
            )
        days.append(HistoryDay(**vars(first), outcome=outcome, restated=tuple(restated[row.day])))
    return Page(items=days, total=page.total, next_offset=page.next_offset)


def _edition(row: FigureRow) -> Edition:
    stamp = {"origin": row.origin, "revision": row.revision, "published_at": row.published_at}
    return Edition.model_validate({**row.figure, **stamp})
