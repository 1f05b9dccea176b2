"""A kind of job as a resource. Each kind makes its own jobs; the other routes are alike for all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import APIRouter, Query
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from quantail_service.errors import ConflictError, NotFoundError
from quantail_service.jobs import store
from quantail_service.jobs.queue import JOB_QUEUE, AppQueue, Queue
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import UNFINISHED, JobRow
from quantail_service.storage.database import Database
from quantail_service.web.dependencies import Db, IdInPath
from quantail_service.web.idempotency import Idempotency, Write
from quantail_service.web.paging import Page, Paged

Reply = TypeVar("Reply", bound=Job)
Wait = Annotated[
    float,
    Query(ge=0, le=3600, description="Hold the reply until the job ends, up to so many seconds."),
]


@dataclass(frozen=True)
class JobKind(Generic[Reply]):
    name: str  # stored with each job
    reply: type[Reply]

    @property
    def collection(self) -> str:
        return f"{self.name}s"

    def find(self, session: Session, job_id: str) -> JobRow:
        job = session.get(JobRow, job_id)
        if job is None or job.kind != self.name:
            raise NotFoundError(f"{self.name}_not_found", f"There is no {self.name} {job_id!r}.")
        return job

    def find_succeeded(self, session: Session, job_id: str) -> JobRow:
        job = self.find(session, job_id)
        if job.status != "succeeded":
            detail = f"The {self.name} has no result: its status is {job.status}."
            raise ConflictError("no_result", detail)
        return job

    def read(self, database: Database, job_id: str) -> Reply:
        with database.reading() as session:
            row = self.find(session, job_id)
            job = vars(Job.model_validate(row))
            return self.reply.model_validate({**(row.result or {}), **job, "request": row.request})

    async def submit(
        self, idempotency: Idempotency, queue: Queue, prepare: Callable[[], Write], wait: float
    ) -> Reply:
        job_id = await run_in_threadpool(idempotency.create, self.collection, prepare)
        queue.wake(JOB_QUEUE)
        return await self._when_ended(idempotency.database, job_id, wait)

    def router(self) -> APIRouter:
        """With the routes that list, read, cancel and delete jobs of this kind."""
        router, name = APIRouter(prefix=f"/{self.collection}", tags=[self.collection]), self.name

        @router.get("", name=f"list_{self.collection}")
        def list_all(database: Db, paging: Paged) -> Page[Job]:
            """Newest first."""
            return store.page(database, paging, kind=name)

        @router.get("/{id}", name=f"get_{name}", response_model=self.reply)
        async def get(id: IdInPath, database: Db, wait: Wait = 0) -> Job:
            return await self._when_ended(database, id, wait)

        @router.post("/{id}/cancel", name=f"cancel_{name}", response_model=self.reply)
        def cancel(id: IdInPath, database: Db, queue: AppQueue) -> Job:
            """A job that has already ended stays as it is."""
            with database.reading() as session:
                self.find(session, id)
            store.abort(database, queue, id)
            return self.read(database, id)

        @router.delete("/{id}", name=f"delete_{name}", status_code=204)
        def delete(id: IdInPath, database: Db) -> None:
            """Once it has ended. A model that it stored stays."""
            with database.writing() as session:
                job = self.find(session, id)
                if job.status in UNFINISHED:
                    detail = f"The {name} is {job.status}. Cancel it first."
                    raise ConflictError("job_unfinished", detail)
                session.delete(job)

        return router

    async def _when_ended(self, database: Database, job_id: str, wait: float) -> Reply:
        await store.wait_for(database, job_id, wait)
        return await run_in_threadpool(self.read, database, job_id)
