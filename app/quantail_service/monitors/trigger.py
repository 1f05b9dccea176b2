"""Asking for a sweep of the monitors that are due, and running it."""

from collections.abc import Collection
from functools import partial

from sqlalchemy import bindparam, exists, update
from sqlalchemy.orm import Session

from quantail_service.jobs.queue import Queue
from quantail_service.jobs.worker import Sweep
from quantail_service.monitors import store
from quantail_service.monitors.tables import MonitorRow, SweepRow
from quantail_service.storage.database import Database

# These names are stored with a queued sweep. Changing one would strand it at an upgrade.
SWEEP_QUEUE, SWEEP_WORKFLOW = "monitors", "monitor_sweep"
_COUNT_REQUEST = (
    update(SweepRow)
    .where(exists().where(MonitorRow.series_name.in_(bindparam("names", expanding=True))))
    .values(requests=SweepRow.requests + 1)
    .returning(SweepRow.requests)
)


def request_sweep(queue: Queue, session: Session, names: Collection[str]) -> None:
    """The row's lock makes a starting sweep wait for this transaction, and so see the change."""
    if session.connection().scalar(_COUNT_REQUEST, {"names": list(names)}) == 1:
        queue.enqueue(session, {"workflow_name": SWEEP_WORKFLOW, "queue_name": SWEEP_QUEUE})


def sweep_of(database: Database) -> Sweep:
    return Sweep(SWEEP_QUEUE, SWEEP_WORKFLOW, partial(_sweep, database))


def _sweep(database: Database) -> None:
    with database.writing() as session:
        session.execute(update(SweepRow).values(requests=0))
    store.refresh_due(database)
