"""Putting work on DBOS's queues, in the transaction of the request that asks for it."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from fastapi import Depends, Request
from sqlalchemy import exc, func, select

from quantail_service.errors import UnavailableError
from quantail_service.events import recording
from quantail_service.jobs.tables import UNFINISHED, JobRow, jobs_of
from quantail_service.storage.database import Database
from quantail_service.web.context import Transaction

# These names are stored with every queued job. Changing one would strand jobs at an upgrade.
APPLICATION, VERSION = "quantail", "1"
JOB_QUEUE, PART_WORKFLOW = "jobs", "job_part"
ROUND_WORKFLOW = "scheduled_round"


class Queue:
    def __init__(self, database: Database, capacity: int) -> None:
        self.capacity = capacity
        self.has_local_worker = False
        self.client = DBOSClient(
            system_database_url=database.full_url,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            system_database_pool_size=2,
            lazy=True,
        )

    def submit(self, transaction: Transaction, job: JobRow) -> str:
        unfinished = select(func.count()).where(JobRow.status.in_(UNFINISHED))
        if (transaction.first(unfinished) or 0) >= self.capacity:
            raise UnavailableError(
                "queue_full",
                f"{self.capacity} jobs are already queued or running. Try again later, cancel "
                "some, or add workers.",
            )
        job.asked_by = asdict(transaction.actor)
        recording.add(transaction, jobs_of(job.kind), job)
        for part in range(job.parts):
            # Every job's first parts go ahead of any job's later ones: small jobs pass.
            options: EnqueueOptions = {
                "workflow_name": PART_WORKFLOW,
                "queue_name": JOB_QUEUE,
                "workflow_id": f"{job.id}:{part}",
                "priority": part + 1,
            }
            self.enqueue(transaction, options, job.id, part)
        return job.id

    def enqueue(self, transaction: Transaction, options: EnqueueOptions, *arguments: Any) -> None:
        options = {**options, "app_version": VERSION}
        self.client.enqueue_in_transaction(transaction.session, options, *arguments)

    def wake(self, queue: str) -> None:
        """After a commit: spare this process's worker the wait for its next poll."""
        if self.has_local_worker:
            DBOS.wake_queue(queue)

    def withdraw(self, job: JobRow) -> None:
        """Drop the parts of a job that has ended. Any that slip through do nothing."""
        with suppress(exc.DBAPIError):
            self.client.cancel_workflows([f"{job.id}:{part}" for part in range(job.parts)])


async def _queue(request: Request) -> Queue:
    queue: Queue = request.app.state.queue
    return queue


AppQueue = Annotated[Queue, Depends(_queue)]
