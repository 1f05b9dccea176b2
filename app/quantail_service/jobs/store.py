"""A job's life: listed, waited for, ended once."""

import asyncio
import time

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from quantail_service.jobs.queue import Queue
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import UNFINISHED, JobRow, PartRow
from quantail_service.storage.database import Database, now
from quantail_service.web.paging import Page, Paging
from quantail_service.web.problems import Problem


def page(database: Database, paging: Paging, **conditions: str) -> Page[Job]:
    query = JobRow.newest_first().filter_by(**conditions)
    return paging.read(database, query, Job.model_validate)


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
