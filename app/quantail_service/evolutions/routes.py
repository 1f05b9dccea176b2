from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from quantail import InputError
from quantail.evolution.run import Experiment, gather
from quantail.evolution.spec import EvolutionSpec
from quantail.volatility.formula.features import VOLUME
from quantail_service.evolutions.schemas import EvolutionJob, EvolutionRequest
from quantail_service.evolutions.task import KIND, EvolutionData
from quantail_service.jobs import store as jobs
from quantail_service.jobs.queue import JOB_QUEUE, Queue, Queued
from quantail_service.jobs.routes import page_of_jobs
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import JobRow
from quantail_service.portfolios.store import pin
from quantail_service.series.schemas import SeriesSource
from quantail_service.series.store import resolve
from quantail_service.storage.database import Database
from quantail_service.web.dependencies import Db, IdInPath
from quantail_service.web.idempotency import Once, Store
from quantail_service.web.paging import Page, Paged

router = APIRouter(prefix="/evolutions", tags=["evolutions"])


@router.post("", status_code=202)
async def create_evolution(
    body: EvolutionRequest,
    database: Db,
    queue: Queued,
    once: Once,
    response: Response,
    wait: jobs.Wait = 0,
) -> EvolutionJob:
    """Search the first 60% of the days for a formula or a mixture, and judge it on the rest."""
    job_id = await run_in_threadpool(once.store, lambda: _prepare(body, database, queue))
    queue.wake(JOB_QUEUE)
    response.headers["Location"] = f"/v1/evolutions/{job_id}"
    return await get_evolution(job_id, database, wait)


@router.get("")
def list_evolutions(database: Db, paging: Paged) -> Page[Job]:
    """Newest first."""
    return page_of_jobs(database, paging, kind=KIND)


@router.get("/{id}")
async def get_evolution(id: IdInPath, database: Db, wait: jobs.Wait = 0) -> EvolutionJob:
    await jobs.wait_for(database, id, wait)
    return await run_in_threadpool(jobs.show, database, KIND, id, EvolutionJob)


@router.post("/{id}/cancel")
def cancel_evolution(id: IdInPath, database: Db, queue: Queued) -> EvolutionJob:
    """An evolution that has already ended stays as it is."""
    return jobs.cancel(database, queue, KIND, id, EvolutionJob)


@router.delete("/{id}", status_code=204)
def delete_evolution(id: IdInPath, database: Db) -> None:
    """The model that it stored stays."""
    jobs.remove(database, KIND, id)


def _prepare(body: EvolutionRequest, database: Database, queue: Queue) -> Store:
    spec = EvolutionSpec.parse(body.keywords(EvolutionSpec))
    sources = [resolve(database, each) for each in body.sources]
    names = [*body.feature_names, *([VOLUME + body.volume_name] if body.volume_name else [])]
    if names and spec.target in ("copula", "distribution"):
        raise InputError("invalid_request", "volume_name and feature_names are for formulas.")
    read = {n: resolve(database, SeriesSource(series_name=n.removeprefix(VOLUME))) for n in names}
    covariates = {name: each.series for name, each in read.items()}
    series = [each.series.with_covariates(covariates) for each in sources]
    joined = gather(spec, series, body.as_of, body.window)
    Experiment(spec, joined)  # so that data that cannot work are refused now
    job = JobRow(
        kind=KIND,
        parts=1,
        request=spec.model_dump(mode="json"),
        data=EvolutionData(joined=joined, origins=[s.origin for s in sources]).model_dump_json(),
        series_name=sources[0].name,
        revision=sources[0].revision,
    )

    def write(session: Session) -> str:
        job_id = queue.submit(session, job)
        pin(session, [each.origin for each in (*sources[1:], *read.values())], job_id=job_id)
        return job_id

    return write
