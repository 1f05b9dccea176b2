"""Running one part of a job. A part may run twice, so every write here can be repeated."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from sqlalchemy import func, select

from quantail import QuantailError
from quantail_service.jobs import store
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.tables import JOBS, JobRow, PartRow
from quantail_service.storage.database import DATABASE_AWAY, Document
from quantail_service.web.context import Context, Transaction
from quantail_service.web.problems import Problem

CHECK_INTERVAL = 0.5  # seconds between looks for a cancellation

log = logging.getLogger(__name__)

Conclude = Callable[[Transaction, JobRow], None]


class JobEndedError(Exception):
    """The job was cancelled, or ended elsewhere."""


@dataclass
class RunningJob:
    context: Context
    id: str
    request: Document
    data: str
    checkpoint: bytes | None
    parts: int
    checked_at: float = field(default_factory=time.monotonic)

    def stop_if_ended(self) -> None:
        if time.monotonic() - self.checked_at > CHECK_INTERVAL:
            self.checked_at = time.monotonic()
            if not store.is_unfinished(self.context, self.id):
                raise JobEndedError

    def save(self, progress: float, interim: Document, checkpoint: bytes) -> None:
        """For a job of one long part: what to show now, and where to resume after a crash."""
        with self.context.writing() as transaction:
            job = _unfinished(transaction, self.id)
            job.progress, job.result, job.output = progress, interim, checkpoint


class Task(Protocol):
    """The work of one job. It is set up once for a part, and finishes the job after the last."""

    def __init__(self, job: RunningJob) -> None: ...

    def run(self, part: int) -> bytes: ...

    def finish(self, outputs: list[bytes]) -> Conclude:
        """Put the parts together, and return the function that stores the result."""


@dataclass(frozen=True)
class Runner:
    context: Context
    queue: Queue
    tasks: Mapping[str, type[Task]]

    def run_part(self, job_id: str, part: int) -> None:
        """Only an absent database gets out of here, and the step is then tried again."""
        if (row := JOBS.get(self.context, job_id)) is None:
            return
        context = self.context.acting_for(store.actor_of(row))
        try:
            self._run(context, job_id, part)
        except JobEndedError:
            return
        except DATABASE_AWAY:
            raise
        except QuantailError as error:
            store.abort(context, self.queue, job_id, Problem.of_error(error))
        except Exception as error:
            log.exception("Job %s failed", job_id)
            detail = f"Quantail failed with {type(error).__name__}. The worker's log has the trace."
            store.abort(context, self.queue, job_id, Problem.of(500, "internal_error", detail))

    def _run(self, context: Context, job_id: str, part: int) -> None:
        with context.writing() as transaction:
            row = _unfinished(transaction, job_id)
            row.status = "running"
            is_done = transaction.session.get(PartRow, (job_id, part)) is not None
            job = RunningJob(context, job_id, row.request, row.data, row.output, row.parts)
        task = self.tasks[row.kind](job)
        output = None if is_done else task.run(part)
        if _store_part(job, part, output):
            _finish(task, job)


def _store_part(job: RunningJob, part: int, output: bytes | None) -> bool:
    """True once every part is there."""
    with job.context.writing() as transaction:
        row, session = _unfinished(transaction, job.id), transaction.session
        if output is not None and session.get(PartRow, (job.id, part)) is None:
            session.add(PartRow(job_id=job.id, part=part, output=output))
        done = transaction.first(select(func.count()).where(PartRow.job_id == job.id)) or 0
        row.progress = max(row.progress, 0.99 * done / row.parts)
        return done == row.parts


def _finish(task: Task, job: RunningJob) -> None:
    query = select(PartRow.output).filter_by(job_id=job.id).order_by(PartRow.part)
    if not (outputs := list(job.context.all(query))):
        raise JobEndedError
    conclude = task.finish(outputs)
    with job.context.writing() as transaction:
        row = _unfinished(transaction, job.id)
        conclude(transaction, row)
        store.end(transaction, row, "succeeded")


def _unfinished(transaction: Transaction, job_id: str) -> JobRow:
    if (row := store.lock_unfinished(transaction, job_id)) is None:
        raise JobEndedError
    return row
