"""What DBOS leaves to us: noticing a dead worker, and clearing away ended workflows.

Each worker writes a heartbeat and watches the others'. It times their silence on its own clock, so
clocks need not agree, and it starts again whenever the database was away.
"""

import logging
import threading
import time
from datetime import UTC, datetime

from dbos import DBOS
from sqlalchemy import delete, select

from quantail_service.jobs import store
from quantail_service.jobs.queue import PART_WORKFLOW, Queue
from quantail_service.jobs.tables import WorkerRow
from quantail_service.storage.database import Database, now
from quantail_service.web.problems import Problem

BEAT, SILENCE, TIDY_INTERVAL = 1.0, 6.0, 10.0  # seconds
GONE = datetime(1970, 1, 1, tzinfo=UTC)  # the heartbeat of a worker that stopped in good order

log = logging.getLogger(__name__)


class Supervisor(threading.Thread):
    def __init__(self, database: Database, queue: Queue, worker_id: str, threads: int) -> None:
        super().__init__(name="supervisor", daemon=True)
        self.database, self.queue, self.worker_id, self.threads = (
            database,
            queue,
            worker_id,
            threads,
        )
        self.stopping = threading.Event()
        self.last_seen: dict[tuple[str, datetime], float] = {}

    def run(self) -> None:
        tidied_at = time.monotonic()
        while not self.stopping.wait(BEAT):
            try:
                self._recover_from_silent(self.beat(now()))
                if time.monotonic() - tidied_at > TIDY_INTERVAL:
                    tidied_at = time.monotonic()
                    self._tidy()
            except Exception as error:
                log.warning("The worker missed a heartbeat: %s", getattr(error, "orig", error))
                self.last_seen.clear()

    def beat(self, heartbeat: datetime) -> list[WorkerRow]:
        with self.database.writing() as session:
            session.merge(WorkerRow(id=self.worker_id, threads=self.threads, heartbeat=heartbeat))
            return list(session.scalars(select(WorkerRow)))

    def _recover_from_silent(self, workers: list[WorkerRow]) -> None:
        beats = [(worker.id, worker.heartbeat) for worker in workers]
        self.last_seen = {beat: self.last_seen.get(beat, time.monotonic()) for beat in beats}
        for (worker_id, heartbeat), seen_at in self.last_seen.items():
            if heartbeat == GONE or time.monotonic() - seen_at > SILENCE:
                if resumed := DBOS.recover_workflows([worker_id]):
                    log.warning("Took over %d parts from the worker %s", len(resumed), worker_id)
                with self.database.writing() as session:
                    session.execute(delete(WorkerRow).filter_by(id=worker_id, heartbeat=heartbeat))

    def _tidy(self) -> None:
        ended = self.queue.client.list_workflows(
            status=["SUCCESS", "CANCELLED", "ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"],
            limit=500,
            load_input=False,
            load_output=False,
        )
        for workflow in ended:
            if workflow.name == PART_WORKFLOW and workflow.status not in ("SUCCESS", "CANCELLED"):
                detail = (
                    "A part of this job was interrupted again and again. A worker may be running "
                    "out of memory, or the database may have been away for hours."
                )
                problem = Problem.of(503, "job_abandoned", detail)
                store.abort(self.database, self.queue, workflow.workflow_id.split(":")[0], problem)
        if ended:
            self.queue.client.delete_workflows([workflow.workflow_id for workflow in ended])
