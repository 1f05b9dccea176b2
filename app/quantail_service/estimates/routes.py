from fastapi import APIRouter

import quantail
from quantail import InputError, fit
from quantail.diagnostics.descriptive import Description, DescriptionQuestion
from quantail.diagnostics.extremal_index import ExtremalIndexQuestion, ExtremalIndexTable
from quantail.diagnostics.studies import Simulation, SimulationQuestion
from quantail.diagnostics.thresholds import ThresholdQuestion, ThresholdTable
from quantail.estimates import answer
from quantail.estimates.comparison import Comparison
from quantail.estimates.questions import Question
from quantail.series.checks import data_caveats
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
from quantail_service.web.dependencies import Db

router = APIRouter(tags=["estimates"])

LIKELY_TYPOS = ("reversing_spike", "sudden_jump")


@router.post("/estimates")
def estimate(body: EstimateRequest, database: Db) -> EstimateReply:
    """Fit a model and give VaR (or LaR) and expected shortfall. Nothing is stored."""
    source, (model,) = bind(database, body, [body.model])
    fitted = fit(source.series, model, as_of=body.as_of, window=body.window)
    result = answer(fitted, body)
    # A stored series was checked for likely errors when it was stored.
    typos = (
        [c for c in data_caveats(source.series) if c.code in LIKELY_TYPOS] if body.series else []
    )
    fields = {**vars(result), "warnings": (*typos, *result.warnings)}
    return EstimateReply(**fields, series_name=source.name, revision=source.revision)


@router.post("/comparisons")
def compare(body: ComparisonRequest, database: Db) -> Comparison:
    """Several models on one day. A model that fails has an `error` in its row."""
    (source, bound), asked = bind(database, body, body.models), body.keywords(Question)
    return quantail.compare(source.series, bound, as_of=body.as_of, window=body.window, **asked)


@router.post("/thresholds")
def explore_thresholds(body: ThresholdRequest, database: Db) -> ThresholdTable:
    """Mean excess, Hill, shape and VaR against the threshold."""
    series, asked = resolve(database, body).series, body.keywords(ThresholdQuestion)
    return quantail.explore_thresholds(series, as_of=body.as_of, window=body.window, **asked)


@router.post("/extremal-index")
def estimate_extremal_index(body: ExtremalIndexRequest, database: Db) -> ExtremalIndexTable:
    """How strongly large losses cluster, by method and threshold."""
    series, asked = resolve(database, body).series, body.keywords(ExtremalIndexQuestion)
    return quantail.extremal_index(series, as_of=body.as_of, window=body.window, **asked)


@router.post("/descriptions")
def describe(body: DescriptionRequest, database: Db) -> Description:
    """Moments, partial moments, the Hurst exponent, and VaR and ES in the worst twelve months."""
    series, asked = resolve(database, body).series, body.keywords(DescriptionQuestion)
    return quantail.describe(series, as_of=body.as_of, window=body.window, **asked)


@router.post("/simulations")
def simulate(body: SimulationRequest, database: Db) -> Simulation:
    """ARCH and GARCH paths, studies of GEV shape and extremal index over them, and the theory."""
    asked = body.keywords(SimulationQuestion)
    if body.process is not None and body.model_id is None:
        return quantail.simulate(body.process, **asked)
    if body.model_id is not None and body.process is None:
        return quantail.simulate(models.load(database, body.model_id)[1], **asked)
    raise InputError("invalid_request", "Send either model_id or process.")
