from fastapi import APIRouter

from quantail_service.jobs import store
from quantail_service.jobs.schemas import Job
from quantail_service.web.dependencies import RequestContext
from quantail_service.web.paging import Page, Paged

router = APIRouter(tags=["jobs"])


@router.get("/jobs")
def list_jobs(context: RequestContext, paging: Paged) -> Page[Job]:
    """Backtests and evolutions, newest first."""
    return store.page(context, paging)
