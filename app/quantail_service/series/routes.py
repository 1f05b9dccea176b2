from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy import select

from quantail import Series
from quantail.files.reader import read_file
from quantail.series.series import DESCRIPTION
from quantail_service.series import revising, store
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
from quantail_service.series.tables import RevisionRow
from quantail_service.series.writer import Writer
from quantail_service.web.computing import Compute
from quantail_service.web.conditions import CONDITIONAL, UNCHANGED, Conditional, json_unless_known
from quantail_service.web.dependencies import Db, NameInPath
from quantail_service.web.idempotency import Idempotent
from quantail_service.web.paging import Offset, Page, Paged

router = APIRouter(tags=["series"])

WORK_PER_BYTE = 2  # of reading a file
FILE = {"schema": {"type": "string", "format": "binary"}}


async def _body(request: Request) -> bytes:
    return await request.body()


@router.get("/series")
def list_series(database: Db, paging: Paged) -> Page[SeriesInfo]:
    return store.page(database, paging)


@router.put(
    "/series/{name}",
    responses={201: {"model": StoredSeries, "description": "Created"}, **CONDITIONAL},
)
def put_series(
    name: NameInPath, body: SeriesData, writer: Writer, conditions: Conditional, response: Response
) -> StoredSeries:
    """Create or replace a series. Sending the same data again changes nothing."""
    stored, is_new = writer.put(name, body.checked(), body.label, conditions)
    response.status_code, response.headers["ETag"] = 201 if is_new else 200, stored.etag
    return stored


@router.put(
    "/series/{name}/file",
    responses={201: {"model": ImportedSeries, "description": "Created"}, **CONDITIONAL},
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/octet-stream": FILE}}
    },
)
def upload_series(
    name: NameInPath,
    asked: Annotated[FileQuery, Query()],
    file: Annotated[bytes, Depends(_body)],
    compute: Compute,
    writer: Writer,
    conditions: Conditional,
    response: Response,
) -> ImportedSeries:
    """Create or replace a series from a CSV, TSV or Excel file, sent as the body."""
    content = compute(WORK_PER_BYTE * len(file), read_file, file, asked.kind, asked, asked.unit)
    described = asked.model_dump(include={"kind", *DESCRIPTION})
    series = Series(content.values, dates=content.dates, **described)
    stored, is_new = writer.put(name, series, asked.label, conditions)
    response.status_code, response.headers["ETag"] = 201 if is_new else 200, stored.etag
    warnings = content.warnings + stored.warnings
    return ImportedSeries(**{**vars(stored), "warnings": warnings}, reading=content.reading)


@router.delete("/series/{name}", status_code=204, responses=CONDITIONAL)
def delete_series(name: NameInPath, database: Db, conditions: Conditional) -> None:
    """With all its revisions. It is refused while a monitor or a stored result rests on it."""
    with database.writing() as session:
        revising.remove(session, name, conditions)


@router.get("/series/{name}", response_model=SeriesInfo, responses=UNCHANGED)
def get_series(
    name: NameInPath, database: Db, request: Request, revision: Revision | None = None
) -> Response:
    with database.reading() as session:
        info = SeriesInfo.model_validate(store.find(session, name, revision))
    return json_unless_known(request, info.model_dump_json(), info.etag)


@router.get("/series/{name}/revisions")
def list_revisions(name: NameInPath, database: Db, paging: Paged) -> Page[SeriesInfo]:
    with database.reading() as session:
        store.find(session, name)
        query = select(RevisionRow).filter_by(series_name=name).order_by(RevisionRow.revision)
        return paging.page(session, query, SeriesInfo.model_validate)


@router.post("/series/{name}/observations", responses=CONDITIONAL)
def add_observations(
    name: NameInPath,
    body: NewObservations,
    writer: Writer,
    idempotency: Idempotent,
    conditions: Conditional,
    response: Response,
) -> StoredSeries:
    """Append or correct observations. The series' monitors then refit."""
    (stored,) = writer.append({name: body}, idempotency, conditions)
    response.headers["ETag"] = stored.etag
    return stored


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
    response: Response,
    revision: Revision | None = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OBSERVATIONS)] = MAX_OBSERVATIONS,
) -> Observations:
    """The values of a revision, oldest first."""
    with database.reading() as session:
        row, series = store.load(session, name, revision)
    response.headers["ETag"] = row.etag
    page = slice(offset, offset + limit)
    return Observations(
        dates=None if series.dates is None else series.dates[page].tolist(),
        values=series.values[page].tolist(),
        revision=row.revision,
        total=len(series),
    )
