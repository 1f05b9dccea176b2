"""Finding, creating, changing and loading monitors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from quantail import InputError
from quantail.estimates.budget import MOST_WORK
from quantail.portfolio.books.market import day_number
from quantail_service.errors import ConflictError
from quantail_service.events import recording
from quantail_service.models.evolved import spelt_out, with_covariates
from quantail_service.monitors import books, covariates, latest, publication, record
from quantail_service.monitors.actuals import ActualSeries
from quantail_service.monitors.publication import Publication
from quantail_service.monitors.publishing import publish
from quantail_service.monitors.record import Bookmark, EraEnd
from quantail_service.monitors.refresh import Past, Refresh, Source
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.monitors.series_timeline import SeriesTimeline
from quantail_service.monitors.succession import Succession
from quantail_service.monitors.tables import MONITORS, MonitorRow
from quantail_service.series import store as series_store, vectors
from quantail_service.series.schemas import SeriesInfo
from quantail_service.series.tables import SERIES
from quantail_service.series.vectors import Span
from quantail_service.storage.database import Document
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.context import Context, Transaction


def read(context: Context, name: str) -> MonitorSpec:
    return MonitorSpec.parse(MONITORS.find(context, name).spec)


def _here(work: int, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def put(
    context: Context,
    name: str,
    spec: MonitorSpec,
    compute: Callable[..., Any] = _here,
    conditions: Conditions = UNCONDITIONAL,
    on_change: Callable[[Transaction, str], None] = lambda *_: None,
) -> bool:
    """Publish at once, so that a spec that cannot work is refused. True if the monitor is new.

    The same spec again changes nothing, except that a monitor which met a bug is tried again.
    """
    spec = spec.model_copy(update={"model": spelt_out(context, spec.model)})
    old = MONITORS.get(context, name)
    # After the row is read: the write below fails if that has changed.
    conditions.require(*latest.tags(context, name))
    subject = {"series_name": spec.series_name, "portfolio_name": spec.portfolio_name}
    if old is not None and [old.series_name, old.portfolio_name] != [*subject.values()]:
        raise ConflictError(
            "monitor_series_fixed",
            f"The monitor's history is of {old.series_name or old.portfolio_name!r}. Use "
            "another name, or delete it.",
        )
    is_same = old is not None and MonitorSpec.parse(old.spec) == spec
    if old is not None and is_same and (old.failure or {}).get("code") != "internal_error":
        return False
    seen = covariates.of_spec(context, name, spec)
    if old is None:
        refresh = _first_refresh(context, name, spec)
    else:
        (refresh,) = refreshes(context, [old], {name: spec})
    made = compute(refresh.work, publish, refresh, not is_same)
    made.covariates = seen
    with context.writing() as transaction:
        if old is None:
            row = MonitorRow(name=name, **subject, **made.columns)
            recording.add(transaction, MONITORS, row, **recording.difference(None, _given(spec)))
            publication.add_to_record(transaction, [made])
        else:
            _replace(transaction, old, made, is_same)
        on_change(transaction, name)
    return old is None


def _replace(transaction: Transaction, old: MonitorRow, made: Publication, is_same: bool) -> None:
    if not is_same:
        before = MonitorSpec.parse(old.spec).model_dump(mode="json")
        news = recording.difference(before, made.columns["spec"])
        recording.record(transaction, MONITORS, old.name, "updated", made.revision, **news)
    if not publication.write(transaction, {old.version: made}):
        raise ConflictError("concurrent_change", "The monitor has just changed. Send it again.")


def remove(transaction: Transaction, name: str, conditions: Conditions) -> None:
    row = MONITORS.lock(transaction, name)
    conditions.require(*latest.tags(transaction, name))
    before = _given(MonitorSpec.parse(row.spec))
    recording.delete(transaction, MONITORS, row, **recording.difference(before, None))


def _given(spec: MonitorSpec) -> Document:
    return spec.model_dump(mode="json", exclude_defaults=True)


def refreshes(
    context: Context, rows: Sequence[MonitorRow], new_specs: Mapping[str, MonitorSpec]
) -> list[Refresh]:
    """All that publishing needs, for many monitors in a few queries."""
    names = {row.series_name for row in rows if row.series_name}
    with context.reading() as reading:
        loaded = series_store.load_latest(reading, names, span=None)
        records = record.read(reading, [row.name for row in rows], is_whole=False)
    found = []
    for row in rows:
        old_spec, bookmark = MonitorSpec.parse(row.spec), Bookmark.of(row)
        spec = new_specs.get(row.name, old_spec)
        if row.series_name is None:
            past = Past(old_spec, bookmark, records[row.name], None, row.latest, row.failure)
            found.append(books.refresh(context, row.name, spec, past))
            continue
        SERIES.require([row.series_name], loaded)  # it may just have gone, with its monitor
        info, series = loaded[row.series_name]
        series = with_covariates(context, series, [spec.model])
        timeline = SeriesTimeline(series, bookmark.day_offset, spec.is_short, spec.horizon)
        succession, days = None, records[row.name]
        repriced_from = _first_repriced_day(context, info, bookmark)
        is_corrected = timeline.digest(bookmark.recorded_day) != bookmark.recorded_digest
        if is_corrected or repriced_from is not None:
            present = EraEnd(
                bookmark.era,
                bookmark.recorded_revision,
                bookmark.day_offset,
                old_spec.is_short,
                old_spec.horizon,
            )
            load = partial(_timeline_at, context, info.name)
            succession = Succession.of(timeline, [*bookmark.past_eras, present], load)
            succession = succession.with_new_windows_from(repriced_from)
            days = record.read(context, [row.name], is_whole=True)[row.name]
        past = Past(old_spec, bookmark, days, succession, row.latest, row.failure)
        aligned = succession.timeline if succession else timeline
        refresh = Refresh(row.name, spec, _source(info), aligned, past)
        found.append(_with_vectors(context, info, refresh))
    return [_with_actuals(context, each) for each in found]


def _with_actuals(context: Context, refresh: Refresh) -> Refresh:
    """Any past day's actual P&L may have come or changed, so the whole record is read."""
    if (name := refresh.spec.actual_series_name) is None:
        return refresh
    with context.reading() as reading:
        actuals, past = ActualSeries.load(reading, name), refresh.past
        past = past and replace(past, record=record.read_with_actuals(reading, refresh.name))
    return replace(refresh, past=past, actuals=actuals)


def _first_repriced_day(context: Context, info: SeriesInfo, bookmark: Bookmark) -> int | None:
    """The first recorded day whose vector has been replaced since."""
    first = info.scenarios and vectors.first_changed(context, info, bookmark.recorded_revision)
    return day if first and (day := day_number(first)) <= bookmark.recorded_day else None


def _with_vectors(context: Context, info: SeriesInfo, refresh: Refresh) -> Refresh:
    """For a series of scenarios: with those in force on the days that this refresh reads."""
    timeline = refresh.timeline
    if not (info.scenarios and isinstance(timeline, SeriesTimeline)):
        return refresh
    span = Span(timeline.date_of(refresh.first_day_read) or date.min, date.max)
    series = vectors.attached(context, info, timeline.series, span)
    return replace(refresh, timeline=replace(timeline, series=series))


def _source(info: SeriesInfo) -> Source:
    return Source(info.revision, info.revision, info.label, info.created_at, info.name)


def _timeline_at(context: Context, name: str, end: EraEnd) -> SeriesTimeline:
    return SeriesTimeline(
        series_store.load(context, name, end.revision, span=None).series,
        end.day_offset,
        end.is_short,
        end.horizon,
    )


def _first_refresh(context: Context, name: str, spec: MonitorSpec) -> Refresh:
    if spec.series_name is None:
        refresh = books.refresh(context, name, spec, None)
    else:
        info, series = series_store.load(context, spec.series_name, span=None)
        series = with_covariates(context, series, [spec.model])
        timeline = SeriesTimeline(series, 0, spec.is_short, spec.horizon)
        refresh = _with_vectors(context, info, Refresh(name, spec, _source(info), timeline))
    if spec.backfill_days * refresh.work_of_a_fit > MOST_WORK:
        raise InputError("too_much_work", "Lower backfill_days or paths, or shorten the window.")
    return _with_actuals(context, refresh)
