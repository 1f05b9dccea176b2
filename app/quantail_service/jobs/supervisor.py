"""What DBOS leaves to us: noticing a dead worker, and clearing away ended workflows.

Each worker writes a heartbeat and watches the others'. It times their silence on its own clock,
and starts again whenever it was held up itself. A silent worker loses its row, and so its work.
"""

import logging
import threading
import time
from datetime import datetime, timedelta

from dbos import DBOS
from sqlalchemy import Select, delete, select

from quantail_service.jobs import store
from quantail_service.jobs.queue import PART_WORKFLOW, Queue
from quantail_service.jobs.tables import WorkerRow
from quantail_service.web.context import Context
from quantail_service.web.problems import Problem

BEAT, TIDY_INTERVAL = 1.0, 10.0  # seconds
SILENCE = timedelta(seconds=6)

log = logging.getLogger(__name__)


def live_workers(context: Context) -> Select[str]:
    return select(WorkerRow.id).where(WorkerRow.heartbeat >= context.clock() - SILENCE)


class Supervisor(threading.Thread):
    def __init__(self, context: Context, queue: Queue, worker_id: str, threads: int) -> None:
        super().__init__(name="supervisor", daemon=True)
        self.context, self.queue = context, queue
        self.worker_id, self.threads = worker_id, threads
        self.stopping = threading.Event()
        self.last_seen: dict[tuple[str, datetime], float] = {}

    def run(self) -> None:
        tidied_at = beaten_at = time.monotonic()
        while not self.stopping.wait(BEAT):
            try:
                workers, before, beaten_at = self.beat(), beaten_at, time.monotonic()
                if beaten_at - before > SILENCE.total_seconds() / 2:
                    self.last_seen.clear()  # what held us up may have held up the others
                self._forget_silent(workers)
                self._recover_orphans()
                if time.monotonic() - tidied_at > TIDY_INTERVAL:
                    tidied_at = time.monotonic()
                    self._tidy()
            except Exception as error:
                log.warning("The worker missed a heartbeat: %s", getattr(error, "orig", error))

    def beat(self) -> list[WorkerRow]:
        with self.context.writing() as transaction:
            own = WorkerRow(id=self.worker_id, threads=self.threads, heartbeat=transaction.clock())
            transaction.session.merge(own)
            return list(transaction.all(select(WorkerRow)))

    def leave(self) -> None:
        """Without its row, the others take over this worker's work at once."""
        self._forget(id=self.worker_id)

    def _forget(self, **columns: object) -> None:
        with self.context.writing() as transaction:
            transaction.session.execute(delete(WorkerRow).filter_by(**columns))

    def _forget_silent(self, workers: list[WorkerRow]) -> None:
        beats = [(worker.id, worker.heartbeat) for worker in workers]
        self.last_seen = {beat: self.last_seen.get(beat, time.monotonic()) for beat in beats}
        for (worker_id, heartbeat), seen_at in self.last_seen.items():
            if time.monotonic() - seen_at > SILENCE.total_seconds():
                self._forget(id=worker_id, heartbeat=heartbeat)

    def _recover_orphans(self) -> None:
        """Whatever is pending without an owner. DBOS hides a failure, so each beat looks anew."""
        pending = self.queue.client.list_workflows(
            status="PENDING", load_input=False, load_output=False
        )
        owners = {each.executor_id for each in pending if each.executor_id} - {self.worker_id}
        if not owners:
            return
        # Read after the work, since a worker writes its row before it takes any.
        gone = owners - set(self.context.all(select(WorkerRow.id)))
        if gone and (resumed := DBOS.recover_workflows(sorted(gone))):
            log.warning("Took over %d parts from the workers %s", len(resumed), sorted(gone))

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
                store.abort(self.context, self.queue, workflow.workflow_id.split(":")[0], problem)
        if ended:
            self.queue.client.delete_workflows([workflow.workflow_id for workflow in ended])
