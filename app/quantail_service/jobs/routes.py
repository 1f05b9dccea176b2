from fastapi import APIRouter

from quantail_service.jobs import store
from quantail_service.jobs.schemas import Job
from quantail_service.web.dependencies import Db
from quantail_service.web.paging import Page, Paged

router = APIRouter(tags=["jobs"])


@router.get("/jobs")
def list_jobs(database: Db, paging: Paged) -> Page[Job]:
    """Backtests and evolutions, newest first."""
    return store.page(database, paging)
