"""Creating, refreshing and reading monitors."""

import logging
from collections import defaultdict
from functools import partial

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from quantail import QuantailError
from quantail_service.errors import ConflictError, NotFoundError
from quantail_service.models.evolved import spelt_out, with_covariates
from quantail_service.monitors.publishing import (
    Editions,
    Memory,
    Publication,
    Publisher,
    StoredDay,
)
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.monitors.tables import FigureRow, MonitorRow, due_monitors
from quantail_service.monitors.timeline import Timeline
from quantail_service.series import store as series_store
from quantail_service.storage.database import DATABASE_AWAY, Database

BATCH = 100

log = logging.getLogger(__name__)


def not_found(name: str) -> NotFoundError:
    return NotFoundError("monitor_not_found", f"There is no monitor {name!r}.")


def find(session: Session, name: str) -> MonitorRow:
    if (row := session.get(MonitorRow, name)) is None:
        raise not_found(name)
    return row


def put(database: Database, name: str, spec: MonitorSpec) -> bool:
    """Publish at once, so that a spec that cannot work is refused. True if the monitor is new."""
    spec = spec.model_copy(update={"model": spelt_out(database, spec.model)})
    document = spec.model_dump(mode="json")
    with database.reading() as session:
        old = session.get(MonitorRow, name)
        if old is not None and old.spec == document:
            return False
        if old is not None and old.series_name != spec.series_name:
            raise ConflictError(
                "monitor_series_fixed",
                f"The monitor's history is of {old.series_name!r}. Use another name, or delete it.",
            )
        revision, series = series_store.load(session, spec.series_name)
        memory = Memory() if old is None else _memory_after_change(old, spec)
    timeline = Timeline(with_covariates(database, series, [spec.model]))
    editions = partial(_editions, database, name)
    made = Publisher(name, spec, timeline, revision.revision, revision.label, memory, editions)
    publication = made.publish()
    publication.changes["spec"] = document
    with database.writing() as session:
        if old is None:
            session.add(MonitorRow(name=name, series_name=spec.series_name, **publication.changes))
            session.flush()
            session.execute(insert(FigureRow), publication.figures)
        elif not _store(session, {name: (old.version, publication)}):
            raise ConflictError("concurrent_change", "The monitor has just changed. Send it again.")
    return old is None


def refresh_due(database: Database) -> None:
    """Bring every monitor up to its series' latest revision, a batch at a time."""
    while True:
        with database.reading() as session:
            names = session.scalars(due_monitors().order_by(MonitorRow.series_name)).all()
        if not names:
            return
        for first in range(0, len(names), BATCH):
            _refresh(database, list(names[first : first + BATCH]))


def _refresh(database: Database, names: list[str]) -> None:
    with database.reading() as session:
        rows = session.scalars(select(MonitorRow).where(MonitorRow.name.in_(names))).all()
        latest = series_store.load_latest(session, {row.series_name for row in rows})
    timelines = {name: Timeline(series) for name, (_, series) in latest.items()}
    made = {}
    for row in rows:
        if row.series_name not in latest:
            continue
        revision = latest[row.series_name][0]
        publisher = Publisher(
            row.name,
            MonitorSpec.parse(row.spec),
            timelines[row.series_name],
            revision.revision,
            revision.label,
            Memory.model_validate_json(row.memory),
            partial(_editions, database, row.name),
        )
        made[row.name] = (row.version, _publication(database, publisher))
    with database.writing() as session:
        _store(session, made)


def _publication(database: Database, publisher: Publisher) -> Publication:
    """One monitor's failure, even a bug, must not hold up the others."""
    try:
        series = with_covariates(database, publisher.timeline.series, [publisher.spec.model])
        if series.covariates:
            publisher.timeline = Timeline(series)
        return publisher.publish()
    except DATABASE_AWAY:
        raise
    except QuantailError as error:
        return publisher.failed(error)
    except Exception:
        log.exception("The monitor %s could not be refreshed", publisher.name)
        return publisher.failed(QuantailError("internal_error", "The worker's log has the trace."))


def _store(session: Session, made: dict[str, tuple[str, Publication]]) -> bool:
    """Write the publications whose monitors are still at the version that they were made from."""
    locked = select(MonitorRow.name, MonitorRow.version).where(MonitorRow.name.in_(made))
    versions = session.execute(locked.order_by(MonitorRow.name).with_for_update())
    current = {name: made[name][1] for name, version in versions if made[name][0] == version}
    if current:
        changes = [{"name": name, **each.changes} for name, each in current.items()]
        session.execute(update(MonitorRow), changes)
    if figures := [figure for each in current.values() for figure in each.figures]:
        session.execute(insert(FigureRow), figures)
    return bool(current)


def _memory_after_change(old: MonitorRow, spec: MonitorSpec) -> Memory:
    """A new spec restates today's figure. At a new first level, the traffic light starts again."""
    memory = Memory.model_validate_json(old.memory)
    since = memory.since if old.spec["levels"][0] == spec.levels[0] else int(memory.days[-1])
    return memory.model_copy(update={"digest": "", "since": since})


def _editions(database: Database, name: str, first_day: int) -> Editions:
    query = select(FigureRow).filter_by(monitor_name=name).where(FigureRow.day >= first_day)
    by_day = defaultdict(list)
    with database.reading() as session:
        for row in session.scalars(query.order_by(FigureRow.day, FigureRow.edition)):
            by_day[row.day].append(row)
    return {
        day: StoredDay(
            rows[-1].edition,
            rows[-1].fingerprint,
            rows[0].origin,
            [each for row in rows for each in row.figure["risk"]],
        )
        for day, rows in by_day.items()
    }
