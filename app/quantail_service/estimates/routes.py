from fastapi import APIRouter

from quantail import fit
from quantail.estimates import answer
from quantail_service.dependencies import Db
from quantail_service.estimates.schemas import EstimateReply, EstimateRequest
from quantail_service.series.store import resolve

router = APIRouter(tags=["estimates"])


@router.post("/estimates")
def estimate(body: EstimateRequest, database: Db) -> EstimateReply:
    """Fit a model and give VaR (or LaR) and expected shortfall. Nothing is stored."""
    source = resolve(database, body)
    fitted = fit(source.series, body.model, as_of=body.as_of, window=body.window)
    return EstimateReply(
        **dict(answer(fitted, body)), series_name=source.name, revision=source.revision
    )
