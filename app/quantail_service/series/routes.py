from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from quantail_service.dependencies import Db, NameInPath
from quantail_service.idempotency import Once
from quantail_service.paging import Offset, Page, Paged
from quantail_service.series import store
from quantail_service.series.schemas import (
    MAX_OBSERVATIONS,
    NewObservations,
    Observations,
    Revision,
    SeriesData,
    SeriesInfo,
)
from quantail_service.series.tables import RevisionRow

router = APIRouter(prefix="/series", tags=["series"])


@router.get("")
def list_series(database: Db, paging: Paged) -> Page[SeriesInfo]:
    with database.reading() as session:
        return paging.page(session, store.latest_revisions(), SeriesInfo.model_validate)


@router.put("/{name}", responses={201: {"model": SeriesInfo, "description": "Created"}})
def put_series(name: NameInPath, body: SeriesData, database: Db, response: Response) -> SeriesInfo:
    """Create or replace a series. Sending the same data again changes nothing."""
    series = body.checked()
    with database.writing() as session:
        is_new = not store.exists(session, name)
        row = store.put(session, name, series, body.label)
    response.status_code = 201 if is_new else 200
    return SeriesInfo.model_validate(row)


@router.get("/{name}")
def get_series(name: NameInPath, database: Db, revision: Revision | None = None) -> SeriesInfo:
    with database.reading() as session:
        return SeriesInfo.model_validate(store.find(session, name, revision))


@router.get("/{name}/revisions")
def list_revisions(name: NameInPath, database: Db, paging: Paged) -> Page[SeriesInfo]:
    with database.reading() as session:
        store.find(session, name)
        query = select(RevisionRow).filter_by(series_name=name).order_by(RevisionRow.revision)
        return paging.page(session, query, SeriesInfo.model_validate)


@router.post("/{name}/observations")
def add_observations(
    name: NameInPath, body: NewObservations, database: Db, once: Once
) -> SeriesInfo:
    """Append or correct observations."""

    def write(session: Session) -> str:
        return str(store.append(session, name, body.values, body.dates).revision)

    return get_series(name, database, int(once.store(lambda: write)))


@router.get("/{name}/observations")
def get_observations(
    name: NameInPath,
    database: Db,
    revision: Revision | None = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OBSERVATIONS)] = MAX_OBSERVATIONS,
) -> Observations:
    """The values of a revision, oldest first."""
    with database.reading() as session:
        row = store.find(session, name, revision)
        series = store.load(session, row)
    page = slice(offset, offset + limit)
    return Observations(
        dates=None if series.dates is None else series.dates[page].tolist(),
        values=series.values[page].tolist(),
        revision=row.revision,
        total=len(series),
    )
