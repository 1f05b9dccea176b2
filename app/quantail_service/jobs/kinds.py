"""A kind of job as a resource. Each kind makes its own jobs; the other routes are alike for all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import APIRouter, Query
from fastapi.concurrency import run_in_threadpool

from quantail_service.errors import ConflictError
from quantail_service.events import recording
from quantail_service.jobs import store
from quantail_service.jobs.queue import JOB_QUEUE, AppQueue, Queue
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import UNFINISHED, JobRow, jobs_of
from quantail_service.web.context import Context
from quantail_service.web.dependencies import IdInPath, RequestContext
from quantail_service.web.idempotency import Idempotency, Write
from quantail_service.web.paging import Page, Paged
from quantail_service.web.resources import Resource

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

    @property
    def resource(self) -> Resource[JobRow]:
        return jobs_of(self.name)

    def find_succeeded(self, context: Context, job_id: str) -> JobRow:
        """With its data, its result and its output."""
        job = self.resource.find(context, job_id, JobRow.data, JobRow.result, JobRow.output)
        if job.status != "succeeded":
            detail = f"The {self.name} has no result: its status is {job.status}."
            raise ConflictError("no_result", detail)
        return job

    def read(self, context: Context, job_id: str) -> Reply:
        row = self.resource.find(context, job_id, JobRow.result)
        job = vars(Job.model_validate(row))
        return self.reply.model_validate({**(row.result or {}), **job, "request": row.request})

    async def submit(
        self, idempotency: Idempotency, queue: Queue, prepare: Callable[[], Write], wait: float
    ) -> Reply:
        job_id = await run_in_threadpool(idempotency.create, self.collection, prepare)
        queue.wake(JOB_QUEUE)
        return await self._when_ended(idempotency.context, job_id, wait)

    def router(self) -> APIRouter:
        """With the routes that list, read, cancel and delete jobs of this kind."""
        router, name = APIRouter(prefix=f"/{self.collection}", tags=[self.collection]), self.name

        @router.get("", name=f"list_{self.collection}")
        def list_all(context: RequestContext, paging: Paged) -> Page[Job]:
            """Newest first."""
            return store.page(context, paging, self.resource)

        @router.get("/{id}", name=f"get_{name}", response_model=self.reply)
        async def get(id: IdInPath, context: RequestContext, wait: Wait = 0) -> Job:
            return await self._when_ended(context, id, wait)

        @router.post("/{id}/cancel", name=f"cancel_{name}", response_model=self.reply)
        def cancel(id: IdInPath, context: RequestContext, queue: AppQueue) -> Job:
            """A job that has already ended stays as it is."""
            self.resource.find(context, id)
            store.abort(context, queue, id)
            return self.read(context, id)

        @router.delete("/{id}", name=f"delete_{name}", status_code=204)
        def delete(id: IdInPath, context: RequestContext) -> None:
            """Once it has ended. A model that it stored stays."""
            with context.writing() as transaction:
                job = self.resource.lock(transaction, id)
                if job.status in UNFINISHED:
                    detail = f"The {name} is {job.status}. Cancel it first."
                    raise ConflictError("job_unfinished", detail)
                recording.delete(transaction, self.resource, job)

        return router

    async def _when_ended(self, context: Context, job_id: str, wait: float) -> Reply:
        await store.wait_for(context, job_id, wait)
        return await run_in_threadpool(self.read, context, job_id)
