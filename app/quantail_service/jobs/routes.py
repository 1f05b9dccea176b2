from fastapi import APIRouter

from quantail_service.jobs.schemas import Job
from quantail_service.jobs.tables import JobRow
from quantail_service.web.dependencies import Db
from quantail_service.web.paging import Page, Paged, Paging

router = APIRouter(tags=["jobs"])


@router.get("/jobs")
def list_jobs(database: Db, paging: Paged) -> Page[Job]:
    """Backtests and evolutions, newest first."""
    return page_of_jobs(database, paging)


def page_of_jobs(database: Db, paging: Paging, **conditions: str) -> Page[Job]:
    query = JobRow.newest_first().filter_by(**conditions)
    with database.reading() as session:
        return paging.page(session, query, Job.model_validate)
