from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query

from quantail import (
    FittedModel,
    diagnose,
    return_levels,
    return_periods,
    roll_forward,
)
from quantail.base import Date
from quantail.diagnostics.report import Diagnostics
from quantail.estimates import answer
from quantail.estimates.budget import affordable_work, fit_work
from quantail.estimates.intervals import Method
from quantail.estimates.questions import Question
from quantail.estimates.recurrence import ReturnLevels, ReturnPeriods
from quantail_service.events import recording
from quantail_service.models import store
from quantail_service.models.evolved import bind, with_covariates
from quantail_service.models.schemas import EstimateReply, ModelRequest, RollRequest, StoredModel
from quantail_service.models.tables import MODELS
from quantail_service.series.store import ResolvedSeries
from quantail_service.web.computing import LONG, Compute
from quantail_service.web.dependencies import IdInPath, RequestContext
from quantail_service.web.idempotency import Idempotent, Write
from quantail_service.web.paging import Page, Paged

router = APIRouter(prefix="/models", tags=["models"])


async def _interval(
    interval: Method | None = None,
    confidence: float | None = None,
    resamples: int | None = None,
    seed: int | None = None,
) -> dict[str, Any]:
    given = {"method": interval, "confidence": confidence, "resamples": resamples, "seed": seed}
    return {name: value for name, value in given.items() if value is not None}


IntervalQuery = Annotated[dict[str, Any], Depends(_interval)]


@router.post("", status_code=201)
def create_model(
    body: ModelRequest, context: RequestContext, compute: Compute, idempotency: Idempotent
) -> StoredModel:
    """Fit a model and store it. Later changes to its series do not touch it."""

    def prepare() -> Write:
        source, (model,) = bind(context, body, [body.model])
        losses = source.series.losses(body.as_of, body.window)
        work = affordable_work(model, losses, Question())
        fitted = compute(work, FittedModel.of, model, losses)
        return store.adding(fitted, *source.origin)

    return store.read(context, idempotency.create("models", prepare))


@router.get("")
def list_models(context: RequestContext, paging: Paged) -> Page[StoredModel]:
    """Newest first."""
    return store.page(context, paging)


@router.get("/{id}")
def get_model(id: IdInPath, context: RequestContext) -> StoredModel:
    return store.read(context, id)


@router.delete("/{id}", status_code=204)
def delete_model(id: IdInPath, context: RequestContext) -> None:
    with context.writing() as transaction:
        recording.delete(transaction, MODELS, MODELS.lock(transaction, id))


@router.post("/{id}/roll", status_code=201)
def roll_model(
    id: IdInPath,
    context: RequestContext,
    compute: Compute,
    idempotency: Idempotent,
    body: RollRequest | None = None,
) -> StoredModel:
    """Store a new model with the same parameters, moved on over the later observations."""
    asked = body or RollRequest()

    def prepare() -> Write:
        row, fitted = store.load(context, id)
        source = (
            ResolvedSeries(asked.series.checked())
            if asked.series
            else store.later_data(context, row, asked.as_of)
        )
        series = with_covariates(context, source.series, [fitted.model])
        rolled = compute(
            fit_work(fitted.model, len(series)), roll_forward, fitted, series, as_of=asked.as_of
        )
        return store.adding(rolled, *source.origin, rolled_from=id)

    return store.read(context, idempotency.create("models", prepare))


@router.get("/{id}/risk")
def get_risk(
    id: IdInPath,
    context: RequestContext,
    compute: Compute,
    interval: IntervalQuery,
    level: Annotated[tuple[float, ...], Query(examples=[[0.99]])] = (0.99,),
    scenario_loss: Annotated[tuple[float, ...], Query()] = (),
    given_loss_above: float | None = None,
    exposure: float | None = None,
    measured_from: Literal["zero", "mean"] = "zero",
    horizon: int = 1,
    horizon_method: Literal["simulation", "square_root"] = "simulation",
    paths: int = 100_000,
    buffer: float | None = None,
    holiday: Annotated[tuple[Date, ...], Query()] = (),
    forecast_date: Date | None = None,
    by_day: bool = False,
) -> EstimateReply:
    """The estimate, without a refit."""
    row, fitted = store.load(context, id)
    asked = {
        "levels": level,
        "interval": interval if interval.keys() - {"seed"} else None,
        "scenario_losses": scenario_loss,
        "given_loss_above": given_loss_above,
        "exposure": exposure,
        "measured_from": measured_from,
        "horizon": horizon,
        "horizon_method": horizon_method,
        "paths": paths,
        "seed": interval.get("seed", 0),
        "buffer": buffer,
        "holidays": holiday,
        "forecast_date": forecast_date,
        "by_day": by_day,
    }
    question = Question.parse(asked)
    result = compute(
        affordable_work(fitted.model, fitted.losses, question), answer, fitted, question
    )
    return EstimateReply(**dict(result), series_name=row.series_name, revision=row.revision)


@router.get("/{id}/return-levels")
def get_return_levels(
    id: IdInPath,
    context: RequestContext,
    compute: Compute,
    interval: IntervalQuery,
    years: Annotated[tuple[float, ...], Query(examples=[[10]])] = (10,),
) -> ReturnLevels:
    """The losses exceeded once in so many years. A cluster of large losses counts once."""
    return compute(LONG, return_levels, store.load(context, id)[1], years, interval=interval)


@router.get("/{id}/return-periods")
def get_return_periods(
    id: IdInPath,
    context: RequestContext,
    compute: Compute,
    interval: IntervalQuery,
    loss: Annotated[tuple[float, ...], Query(examples=[[0.05]])],
    within_years: float = 1,
) -> ReturnPeriods:
    """The years between losses above these. A cluster of large losses counts once."""
    fitted = store.load(context, id)[1]
    return compute(LONG, return_periods, fitted, loss, within_years=within_years, interval=interval)


@router.get("/{id}/diagnostics")
def get_diagnostics(
    id: IdInPath, context: RequestContext, compute: Compute, level: float = 0.99
) -> Diagnostics:
    """Goodness of fit, and the data for every plot."""
    return compute(LONG, diagnose, store.load(context, id)[1], level)
