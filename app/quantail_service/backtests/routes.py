from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from quantail.backtesting.plan import BacktestSpec, Plan
from quantail_service.backtests import export
from quantail_service.backtests.schemas import BacktestJob, BacktestRequest, DailyForecasts
from quantail_service.backtests.task import KIND, stored_backtest
from quantail_service.jobs import store as jobs
from quantail_service.jobs.queue import JOB_QUEUE, Queued
from quantail_service.jobs.routes import page_of_jobs
from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import JobRow
from quantail_service.models.evolved import bind
from quantail_service.series.schemas import MAX_OBSERVATIONS
from quantail_service.web.dependencies import Db, IdInPath
from quantail_service.web.idempotency import Once, Store
from quantail_service.web.paging import Offset, Page, Paged

router = APIRouter(prefix="/backtests", tags=["backtests"])


@router.post("", status_code=202)
async def create_backtest(
    body: BacktestRequest,
    database: Db,
    queue: Queued,
    once: Once,
    response: Response,
    wait: jobs.Wait = 0,
) -> BacktestJob:
    """Forecast each day from the days before it, and test the forecasts."""

    def prepare() -> Store:
        source, models = bind(database, body, body.models)
        spec = BacktestSpec.parse({**body.keywords(BacktestSpec), "models": models})
        plan = Plan.of(spec, source.series.losses(body.as_of))
        job = JobRow(
            kind=KIND,
            parts=len(plan.parts),
            request=spec.model_dump(mode="json"),
            data=plan.losses.model_dump_json(),
            series_name=source.name,
            revision=source.revision,
        )
        return lambda session: queue.submit(session, job)

    job_id = await run_in_threadpool(once.store, prepare)
    queue.wake(JOB_QUEUE)
    response.headers["Location"] = f"/v1/backtests/{job_id}"
    return await get_backtest(job_id, database, wait)


@router.get("")
def list_backtests(database: Db, paging: Paged) -> Page[Job]:
    """Newest first."""
    return page_of_jobs(database, paging, kind=KIND)


@router.get("/{id}")
async def get_backtest(id: IdInPath, database: Db, wait: jobs.Wait = 0) -> BacktestJob:
    await jobs.wait_for(database, id, wait)
    return await run_in_threadpool(jobs.show, database, KIND, id, BacktestJob)


@router.post("/{id}/cancel")
def cancel_backtest(id: IdInPath, database: Db, queue: Queued) -> BacktestJob:
    """A backtest that has already ended stays as it is."""
    return jobs.cancel(database, queue, KIND, id, BacktestJob)


@router.delete("/{id}", status_code=204)
def delete_backtest(id: IdInPath, database: Db) -> None:
    jobs.remove(database, KIND, id)


@router.get(
    "/{id}/forecasts",
    response_model=DailyForecasts,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def get_forecasts(
    id: IdInPath,
    database: Db,
    request: Request,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Or send Accept.")] = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OBSERVATIONS)] = MAX_OBSERVATIONS,
) -> DailyForecasts | Response:
    """Each day's forecasts and outcome."""
    with database.reading() as session:
        row = jobs.find_succeeded(session, KIND, id)
        done, levels, days = (
            stored_backtest(row),
            row.request["levels"],
            slice(offset, offset + limit),
        )
    if format == "csv" or (not format and request.headers.get("accept", "").startswith("text/csv")):
        headers = {"Content-Disposition": f'attachment; filename="backtest-{row.id}.csv"'}
        return Response(export.as_csv(done, levels, days), headers=headers, media_type="text/csv")
    return export.as_json(done, levels, days)
