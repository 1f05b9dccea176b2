"""A job's life: listed, waited for, ended once."""

import asyncio
import time
from dataclasses import replace

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import delete, select

from quantail_service.events import recording
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import JOBS, UNFINISHED, JobRow, PartRow, jobs_of
from quantail_service.storage.database import now
from quantail_service.web.context import SYSTEM, Actor, Context, Transaction
from quantail_service.web.paging import Page, Paging
from quantail_service.web.problems import Problem
from quantail_service.web.resources import Resource


def page(context: Context, paging: Paging, jobs: Resource[JobRow] = JOBS) -> Page[Job]:
    return paging.page(context, jobs.listed(context), Job.model_validate)


def actor_of(job: JobRow) -> Actor:
    """A job acts for whoever asked for it, or for the system if that is not known."""
    return replace(Actor(**job.asked_by) if job.asked_by else SYSTEM, job_id=job.id)


def lock_unfinished(transaction: Transaction, job_id: str) -> JobRow | None:
    query = select(JobRow).where(JobRow.id == job_id, JobRow.status.in_(UNFINISHED))
    return transaction.first(JOBS.locking(transaction, query))


def is_unfinished(context: Context, job_id: str) -> bool:
    query = select(JobRow.status).filter_by(id=job_id)
    return context.first(JOBS.scoped(context, query)) in UNFINISHED


def end(transaction: Transaction, job: JobRow, status: str) -> None:
    job.status, job.finished_at = status, now()
    if status == "succeeded":
        job.progress = 1.0
    else:
        job.output = None
    transaction.session.execute(delete(PartRow).filter_by(job_id=job.id))
    cause = {"code": job.problem["code"]} if job.problem else {}
    recording.record_of(transaction, jobs_of(job.kind), job, status, **cause)


def abort(context: Context, queue: Queue, job_id: str, problem: Problem | None = None) -> None:
    """Fail a job, or without a problem cancel it. One that has ended stays as it is."""
    with context.writing() as transaction:
        if (job := lock_unfinished(transaction, job_id)) is None:
            return
        job.problem = problem.model_dump() if problem else None
        end(transaction, job, "failed" if problem else "cancelled")
    queue.withdraw(job)


async def wait_for(context: Context, job_id: str, seconds: float) -> None:
    began = time.monotonic()
    while (waited := time.monotonic() - began) < seconds and not context.is_closing:
        if not await run_in_threadpool(is_unfinished, context, job_id):
            return
        await asyncio.sleep(min(0.06 + waited / 10, 0.5, seconds - waited))
