"""Loading what a portfolio's monitor needs: the revisions of its recent days, and no older ones."""

from dataclasses import replace
from datetime import date
from itertools import islice

import numpy as np
from sqlalchemy import select

from quantail.portfolio.books.market import day_number
from quantail_service.monitors import record
from quantail_service.monitors.book_timeline import WATCHED, BookTimeline
from quantail_service.monitors.refresh import Past, Refresh, Source
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.monitors.succession import Succession
from quantail_service.monitors.tables import MONITORS, MonitorRow
from quantail_service.portfolios import store as portfolios
from quantail_service.portfolios.loading import named_series, stored_ledger
from quantail_service.portfolios.tables import PORTFOLIOS
from quantail_service.series.vectors import Span, reading_back
from quantail_service.web.context import Context


def published_since(context: Context, book: str, day: date) -> list[str]:
    """The monitors of a portfolio that have a figure for that day, or for a later one."""
    query = select(MonitorRow.name).filter_by(portfolio_name=book).order_by(MonitorRow.name)
    query = query.where(MonitorRow.recorded_day >= day_number(day))
    return list(context.all(MONITORS.scoped(context, query)))


def refresh(context: Context, name: str, spec: MonitorSpec, past: Past | None) -> Refresh:
    """Each day's change is explained from the day before, so that day's vectors are read too."""

    def made_with(span: Span) -> Refresh:
        made = _refresh(context, name, spec, past, span)
        if isinstance(timeline := made.timeline, BookTimeline) and timeline.ledger.market.vectors:
            eve = timeline.days[max(timeline.count_until(made.first_day_read) - 2, 0)]
            timeline.ledger.market.require_vectors(timeline.ledger.market.column_of(eve))
        return made

    recent = np.array(sorted(past.record if past else ())[-2:], "datetime64[D]").tolist()
    return reading_back(Span(min(recent, default=date.max), date.max), made_with)


def _refresh(
    context: Context, name: str, spec: MonitorSpec, past: Past | None, span: Span
) -> Refresh:
    book, since = str(spec.portfolio_name), day_number(date.min)
    if past is not None:
        since = max(min(past.bookmark.open_from, past.bookmark.recorded_day - WATCHED), since)
    with context.reading() as reading:
        head = PORTFOLIOS.find(reading, book)  # first: all that follows can then only be newer
        latest = PORTFOLIOS.revision(reading, book)
        newest = portfolios.series_with_the_latest_date(reading, book)
        source = Source(head.revision, head.changes, latest.label, head.changed_at, newest)
        held = portfolios.in_force(reading, book, np.datetime64(since, "D").item())
        ledger = stored_ledger(reading, held, latest.kept, span)
        factors = named_series(reading, ledger.kept.shocked_names, span)
    if past is None:
        *_, first = islice(ledger.days_back(ledger.today()), spec.backfill_days + 2)
        since = int(ledger.market.days[first]) - WATCHED
        return Refresh(
            name, spec, source, BookTimeline(ledger, factors, since, spec.window, spec.horizon)
        )
    bookmark = past.bookmark
    timeline = BookTimeline(
        ledger, factors, since, spec.window, spec.horizon, bookmark.recorded_day
    )
    as_recorded = (
        timeline
        if spec.window == past.spec.window
        else replace(timeline, window_size=past.spec.window)
    )
    if as_recorded.digest(bookmark.recorded_day) != bookmark.recorded_digest:
        days = record.read(context, [name], is_whole=True)[name]
        succession = Succession.of_a_book(timeline, bookmark.era, past.spec.horizon, days)
        past = replace(past, record=days, succession=succession)
    return Refresh(name, spec, source, timeline, past)
