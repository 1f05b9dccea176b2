from typing import Annotated, Literal

from fastapi import Query, Request, Response

from quantail_service.backtests import export
from quantail_service.backtests.schemas import BacktestJob, BacktestRequest, DailyForecasts
from quantail_service.backtests.task import BACKTESTS, prepare, stored_backtest
from quantail_service.jobs.kinds import Wait
from quantail_service.jobs.queue import AppQueue
from quantail_service.series.schemas import MAX_OBSERVATIONS
from quantail_service.web.dependencies import IdInPath, RequestContext
from quantail_service.web.idempotency import Idempotent
from quantail_service.web.paging import Offset

router = BACKTESTS.router()


@router.post("", status_code=202)
async def create_backtest(
    body: BacktestRequest,
    context: RequestContext,
    queue: AppQueue,
    idempotency: Idempotent,
    wait: Wait = 0,
) -> BacktestJob:
    """Forecast each day from the days before it, and test the forecasts."""
    return await BACKTESTS.submit(idempotency, queue, lambda: prepare(body, context, queue), wait)


@router.get(
    "/{id}/forecasts",
    response_model=DailyForecasts,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def get_forecasts(
    id: IdInPath,
    context: RequestContext,
    request: Request,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Or send Accept.")] = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OBSERVATIONS)] = MAX_OBSERVATIONS,
) -> DailyForecasts | Response:
    """Each day's forecasts and outcome."""
    row = BACKTESTS.find_succeeded(context, id)
    done = stored_backtest(row)
    days = slice(offset, offset + limit)
    if format == "csv" or (not format and request.headers.get("accept", "").startswith("text/csv")):
        headers = {"Content-Disposition": f'attachment; filename="backtest-{row.id}.csv"'}
        return Response(export.as_csv(done, days), headers=headers, media_type="text/csv")
    return export.as_json(done, days)
