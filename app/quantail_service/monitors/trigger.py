"""Asking for a sweep of the monitors that are due, and running it."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from quantail_service.database import Database
from quantail_service.jobs.queue import SWEEP_QUEUE, SWEEP_WORKFLOW, Queue
from quantail_service.monitors import store
from quantail_service.monitors.tables import MonitorRow, SweepRow


def series_changed(session: Session, queue: Queue, series_name: str) -> None:
    """The lock makes a starting sweep wait for this transaction, so that it sees the change."""
    if session.scalar(select(MonitorRow.name).filter_by(series_name=series_name).limit(1)):
        flag = session.get_one(SweepRow, 1, with_for_update=True)
        if not flag.is_queued:
            flag.is_queued = True
            queue.enqueue(session, {"workflow_name": SWEEP_WORKFLOW, "queue_name": SWEEP_QUEUE})


def sweep(database: Database) -> None:
    with database.writing() as session:
        session.execute(update(SweepRow).values(is_queued=False))
    store.refresh_due(database)
