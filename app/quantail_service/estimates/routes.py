from fastapi import APIRouter

import quantail
from quantail import InputError
from quantail.diagnostics.descriptive import Description, DescriptionQuestion
from quantail.diagnostics.extremal_index import ExtremalIndexQuestion, ExtremalIndexTable
from quantail.diagnostics.studies import Simulation, SimulationQuestion
from quantail.diagnostics.thresholds import ThresholdQuestion, ThresholdTable
from quantail.estimates.answering import estimate_of
from quantail.estimates.budget import affordable_work, total_work
from quantail.estimates.comparison import Comparison
from quantail.estimates.questions import Question
from quantail.estimates.subjects import Window
from quantail_service.estimates.schemas import (
    ComparisonRequest,
    DescriptionRequest,
    EstimateRequest,
    ExtremalIndexRequest,
    SimulationRequest,
    ThresholdRequest,
)
from quantail_service.models import store as models
from quantail_service.models.evolved import bind
from quantail_service.models.schemas import EstimateReply
from quantail_service.series.store import resolve
from quantail_service.web.computing import LONG, Compute
from quantail_service.web.dependencies import RequestContext

router = APIRouter(tags=["estimates"])
FIT_QUALITY_WORK = 1_000_000  # its bootstrap p-values


@router.post("/estimates")
def estimate(body: EstimateRequest, context: RequestContext, compute: Compute) -> EstimateReply:
    """Fit a model and give VaR (or LaR) and expected shortfall. Nothing is stored."""
    source, (model,) = bind(context, body, [body.model])
    losses, asked = (
        source.series.losses(body.as_of, body.window),
        Question(**body.keywords(Question)),
    )
    work = affordable_work(model, losses, asked)
    result = compute(work, estimate_of, model, Window(losses), asked)
    return EstimateReply(**vars(result), series_name=source.name, revision=source.revision)


@router.post("/comparisons")
def compare(body: ComparisonRequest, context: RequestContext, compute: Compute) -> Comparison:
    """Several models on one day. A model that fails has an `error` in its row."""
    (source, bound), asked = bind(context, body, body.models), body.keywords(Question)
    losses = source.series.losses(body.as_of, body.window)
    work = total_work([(model, losses) for model in bound], body) + len(bound) * FIT_QUALITY_WORK
    return compute(
        work, quantail.compare, source.series, bound, as_of=body.as_of, window=body.window, **asked
    )


@router.post("/thresholds")
def explore_thresholds(
    body: ThresholdRequest, context: RequestContext, compute: Compute
) -> ThresholdTable:
    """Mean excess, Hill, shape and VaR against the threshold."""
    series, asked = resolve(context, body).series, body.keywords(ThresholdQuestion)
    return compute(
        LONG, quantail.explore_thresholds, series, as_of=body.as_of, window=body.window, **asked
    )


@router.post("/extremal-index")
def estimate_extremal_index(
    body: ExtremalIndexRequest, context: RequestContext, compute: Compute
) -> ExtremalIndexTable:
    """How strongly large losses cluster, by method and threshold."""
    series, asked = resolve(context, body).series, body.keywords(ExtremalIndexQuestion)
    return compute(
        LONG, quantail.extremal_index, series, as_of=body.as_of, window=body.window, **asked
    )


@router.post("/descriptions")
def describe(body: DescriptionRequest, context: RequestContext, compute: Compute) -> Description:
    """Moments, partial moments, the Hurst exponent, and VaR and ES in the worst twelve months."""
    series, asked = resolve(context, body).series, body.keywords(DescriptionQuestion)
    return compute(
        100 * len(series), quantail.describe, series, as_of=body.as_of, window=body.window, **asked
    )


@router.post("/simulations")
def simulate(body: SimulationRequest, context: RequestContext, compute: Compute) -> Simulation:
    """ARCH and GARCH paths, studies of GEV shape and extremal index over them, and the theory."""
    asked = body.keywords(SimulationQuestion)
    if body.process is not None and body.model_id is None:
        return compute(LONG, quantail.simulate, body.process, **asked)
    if body.model_id is not None and body.process is None:
        return compute(LONG, quantail.simulate, models.load(context, body.model_id)[1], **asked)
    raise InputError("invalid_request", "Send either model_id or process.")
