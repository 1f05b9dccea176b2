"""Running one part of a job. A part may run twice, so every write here can be repeated."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from quantail import QuantailError
from quantail_service.jobs import store
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.tables import JobRow, PartRow
from quantail_service.storage.database import DATABASE_AWAY, Database, Document
from quantail_service.web.problems import Problem

CHECK_INTERVAL = 0.5  # seconds between looks for a cancellation

log = logging.getLogger(__name__)

Conclude = Callable[[Session, JobRow], None]


class JobEndedError(Exception):
    """The job was cancelled, or ended elsewhere."""


@dataclass
class RunningJob:
    database: Database
    id: str
    request: Document
    data: str
    checkpoint: bytes | None
    parts: int
    checked_at: float = field(default_factory=time.monotonic)

    def stop_if_ended(self) -> None:
        if time.monotonic() - self.checked_at > CHECK_INTERVAL:
            self.checked_at = time.monotonic()
            if not store.is_unfinished(self.database, self.id):
                raise JobEndedError

    def save(self, progress: float, interim: Document, checkpoint: bytes) -> None:
        """For a job of one long part: what to show now, and where to resume after a crash."""
        with self.database.writing() as session:
            if (job := store.lock_unfinished(session, self.id)) is None:
                raise JobEndedError
            job.progress, job.result, job.output = progress, interim, checkpoint


class Task(Protocol):
    """The work of one job. It is set up once for a part, and finishes the job after the last."""

    def __init__(self, job: RunningJob) -> None: ...

    def run(self, part: int) -> bytes: ...

    def finish(self, outputs: list[bytes]) -> Conclude:
        """Put the parts together, and return the function that stores the result."""


@dataclass(frozen=True)
class Runner:
    database: Database
    queue: Queue
    tasks: Mapping[str, type[Task]]

    def run_part(self, job_id: str, part: int) -> None:
        """Only an absent database gets out of here, and the step is then tried again."""
        try:
            self._run(job_id, part)
        except JobEndedError:
            return
        except DATABASE_AWAY:
            raise
        except QuantailError as error:
            store.abort(self.database, self.queue, job_id, Problem.of_error(error))
        except Exception as error:
            log.exception("Job %s failed", job_id)
            detail = f"Quantail failed with {type(error).__name__}. The worker's log has the trace."
            store.abort(
                self.database, self.queue, job_id, Problem.of(500, "internal_error", detail)
            )

    def _run(self, job_id: str, part: int) -> None:
        with self.database.writing() as session:
            row = _unfinished(session, job_id)
            row.status = "running"
            is_done = session.get(PartRow, (job_id, part)) is not None
            job = RunningJob(self.database, job_id, row.request, row.data, row.output, row.parts)
        task = self.tasks[row.kind](job)
        output = None if is_done else task.run(part)
        if self._store_part(job_id, part, output):
            self._finish(task, job)

    def _store_part(self, job_id: str, part: int, output: bytes | None) -> bool:
        """True once every part is there."""
        with self.database.writing() as session:
            row = _unfinished(session, job_id)
            if output is not None and session.get(PartRow, (job_id, part)) is None:
                session.add(PartRow(job_id=job_id, part=part, output=output))
            done = session.scalar(select(func.count()).where(PartRow.job_id == job_id)) or 0
            row.progress = max(row.progress, 0.99 * done / row.parts)
            return done == row.parts

    def _finish(self, task: Task, job: RunningJob) -> None:
        with self.database.reading() as session:
            query = select(PartRow.output).filter_by(job_id=job.id).order_by(PartRow.part)
            outputs = list(session.scalars(query))
        if not outputs:
            raise JobEndedError
        conclude = task.finish(outputs)
        with self.database.writing() as session:
            row = _unfinished(session, job.id)
            conclude(session, row)
            store.end(session, row, "succeeded")


def _unfinished(session: Session, job_id: str) -> JobRow:
    if (row := store.lock_unfinished(session, job_id)) is None:
        raise JobEndedError
    return row
