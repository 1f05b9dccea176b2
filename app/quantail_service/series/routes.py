from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy import select

from quantail import Series
from quantail.files.reader import read_file
from quantail_service.series import store
from quantail_service.series.schemas import (
    MAX_OBSERVATIONS,
    FileQuery,
    ImportedSeries,
    ManyObservations,
    ManyStored,
    NewObservations,
    Observations,
    Revision,
    SeriesData,
    SeriesInfo,
    StoredSeries,
)
from quantail_service.series.tables import RevisionRow, SeriesRow
from quantail_service.series.writer import Writer
from quantail_service.storage.deletion import delete_unless_used
from quantail_service.web.dependencies import Db, NameInPath
from quantail_service.web.idempotency import Idempotent
from quantail_service.web.paging import Offset, Page, Paged

router = APIRouter(tags=["series"])

FILE = {"schema": {"type": "string", "format": "binary"}}


async def _body(request: Request) -> bytes:
    return await request.body()


@router.get("/series")
def list_series(database: Db, paging: Paged) -> Page[SeriesInfo]:
    return store.page(database, paging)


@router.put("/series/{name}", responses={201: {"model": StoredSeries, "description": "Created"}})
def put_series(
    name: NameInPath, body: SeriesData, writer: Writer, response: Response
) -> StoredSeries:
    """Create or replace a series. Sending the same data again changes nothing."""
    stored, is_new = writer.put(name, body.checked(), body.label)
    response.status_code = 201 if is_new else 200
    return stored


@router.put(
    "/series/{name}/file",
    responses={201: {"model": ImportedSeries, "description": "Created"}},
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/octet-stream": FILE}}
    },
)
def upload_series(
    name: NameInPath,
    asked: Annotated[FileQuery, Query()],
    file: Annotated[bytes, Depends(_body)],
    writer: Writer,
    response: Response,
) -> ImportedSeries:
    """Create or replace a series from a CSV, TSV or Excel file, sent as the body."""
    content = read_file(file, asked.kind, asked)
    described = asked.model_dump(include={"kind", "change", "unit", "periods_per_year"})
    series = Series(content.values, dates=content.dates, **described)
    stored, is_new = writer.put(name, series, asked.label)
    response.status_code = 201 if is_new else 200
    warnings = content.warnings + stored.warnings
    return ImportedSeries(**{**vars(stored), "warnings": warnings}, reading=content.reading)


@router.delete("/series/{name}", status_code=204)
def delete_series(name: NameInPath, database: Db) -> None:
    """With all its revisions. It is refused while a monitor or a stored result rests on it."""
    with database.writing() as session:
        store.find(session, name)
        delete_unless_used(session, session.get_one(SeriesRow, name), f"series {name!r}")


@router.get("/series/{name}")
def get_series(name: NameInPath, database: Db, revision: Revision | None = None) -> SeriesInfo:
    with database.reading() as session:
        return SeriesInfo.model_validate(store.find(session, name, revision))


@router.get("/series/{name}/revisions")
def list_revisions(name: NameInPath, database: Db, paging: Paged) -> Page[SeriesInfo]:
    with database.reading() as session:
        store.find(session, name)
        query = select(RevisionRow).filter_by(series_name=name).order_by(RevisionRow.revision)
        return paging.page(session, query, SeriesInfo.model_validate)


@router.post("/series/{name}/observations")
def add_observations(
    name: NameInPath, body: NewObservations, writer: Writer, idempotency: Idempotent
) -> StoredSeries:
    """Append or correct observations. The series' monitors then refit."""
    return writer.append({name: body}, idempotency)[0]


@router.post("/observations")
def add_many_observations(
    body: ManyObservations, writer: Writer, idempotency: Idempotent
) -> ManyStored:
    """The same for many series in one transaction, which is much quicker than a call for each."""
    return ManyStored(series=writer.append(body.series, idempotency))


@router.get("/series/{name}/observations")
def get_observations(
    name: NameInPath,
    database: Db,
    revision: Revision | None = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OBSERVATIONS)] = MAX_OBSERVATIONS,
) -> Observations:
    """The values of a revision, oldest first."""
    with database.reading() as session:
        row, series = store.load(session, name, revision)
    page = slice(offset, offset + limit)
    return Observations(
        dates=None if series.dates is None else series.dates[page].tolist(),
        values=series.values[page].tolist(),
        revision=row.revision,
        total=len(series),
    )
