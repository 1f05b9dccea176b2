"""A job's life: found, waited for, ended once."""

import asyncio
import time
from typing import Annotated, TypeVar

from fastapi import Query
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from quantail_service.errors import ConflictError, NotFoundError
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import UNFINISHED, JobRow, PartRow
from quantail_service.storage.database import Database, now
from quantail_service.web.problems import Problem

Reply = TypeVar("Reply", bound=Job)
Wait = Annotated[
    float,
    Query(ge=0, le=3600, description="Hold the reply until the job ends, up to so many seconds."),
]


def find(session: Session, kind: str, job_id: str) -> JobRow:
    job = session.get(JobRow, job_id)
    if job is None or job.kind != kind:
        raise NotFoundError(f"{kind}_not_found", f"There is no {kind} {job_id!r}.")
    return job


def find_succeeded(session: Session, kind: str, job_id: str) -> JobRow:
    job = find(session, kind, job_id)
    if job.status != "succeeded":
        raise ConflictError("no_result", f"The {kind} has no result: its status is {job.status}.")
    return job


def lock_unfinished(session: Session, job_id: str) -> JobRow | None:
    job = session.get(JobRow, job_id, with_for_update=True, populate_existing=True)
    return job if job is not None and job.status in UNFINISHED else None


def is_unfinished(database: Database, job_id: str) -> bool:
    with database.reading() as session:
        return session.scalar(select(JobRow.status).filter_by(id=job_id)) in UNFINISHED


def end(session: Session, job: JobRow, status: str) -> None:
    job.status, job.finished_at = status, now()
    if status == "succeeded":
        job.progress = 1.0
    else:
        job.output = None
    session.execute(delete(PartRow).filter_by(job_id=job.id))


def abort(database: Database, queue: Queue, job_id: str, problem: Problem | None = None) -> None:
    """Fail a job, or without a problem cancel it. One that has ended stays as it is."""
    with database.writing() as session:
        if (job := lock_unfinished(session, job_id)) is None:
            return
        job.problem = problem.model_dump() if problem else None
        end(session, job, "failed" if problem else "cancelled")
    queue.withdraw(job)


async def wait_for(database: Database, job_id: str, seconds: float) -> None:
    began = time.monotonic()
    while (waited := time.monotonic() - began) < seconds and not database.is_closing:
        if not await run_in_threadpool(is_unfinished, database, job_id):
            return
        await asyncio.sleep(min(0.06 + waited / 10, 0.5, seconds - waited))


def show(database: Database, kind: str, job_id: str, reply: type[Reply]) -> Reply:
    with database.reading() as session:
        row = find(session, kind, job_id)
        job = vars(Job.model_validate(row))
        return reply.model_validate({**(row.result or {}), **job, "request": row.request})


def cancel(database: Database, queue: Queue, kind: str, job_id: str, reply: type[Reply]) -> Reply:
    with database.reading() as session:
        find(session, kind, job_id)
    abort(database, queue, job_id)
    return show(database, kind, job_id, reply)


def remove(database: Database, kind: str, job_id: str) -> None:
    with database.writing() as session:
        job = find(session, kind, job_id)
        if job.status in UNFINISHED:
            raise ConflictError("job_unfinished", f"The {kind} is {job.status}. Cancel it first.")
        session.delete(job)
