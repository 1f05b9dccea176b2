from quantail_service.evolutions.schemas import EvolutionJob, EvolutionRequest
from quantail_service.evolutions.task import EVOLUTIONS, prepare
from quantail_service.jobs.kinds import Wait
from quantail_service.jobs.queue import AppQueue
from quantail_service.web.dependencies import RequestContext
from quantail_service.web.idempotency import Idempotent

router = EVOLUTIONS.router()


@router.post("", status_code=202)
async def create_evolution(
    body: EvolutionRequest,
    context: RequestContext,
    queue: AppQueue,
    idempotency: Idempotent,
    wait: Wait = 0,
) -> EvolutionJob:
    """Search the first 60% of the days for a formula or a mixture, and judge it on the rest."""
    return await EVOLUTIONS.submit(idempotency, queue, lambda: prepare(body, context, queue), wait)
