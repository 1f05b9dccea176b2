import json
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from quantail import Series
from quantail.files.reader import read_file
from quantail.series.checks import suspicions
from quantail_service.jobs.queue import Queue, Queued
from quantail_service.monitors import trigger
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
from quantail_service.series.tables import RevisionRow, SeriesRow
from quantail_service.storage.database import Database
from quantail_service.storage.deletion import delete_unless_used
from quantail_service.web.dependencies import Db, NameInPath
from quantail_service.web.idempotency import Idempotency, Once
from quantail_service.web.paging import Offset, Page, Paged

router = APIRouter(tags=["series"])

FILE = {"schema": {"type": "string", "format": "binary"}}
RECENT = 30  # earlier observations that new ones are checked against


async def _body(request: Request) -> bytes:
    return await request.body()


@router.get("/series")
def list_series(database: Db, paging: Paged) -> Page[SeriesInfo]:
    with database.reading() as session:
        return paging.page(session, store.latest_revisions(), SeriesInfo.model_validate)


@router.put("/series/{name}", responses={201: {"model": StoredSeries, "description": "Created"}})
def put_series(
    name: NameInPath, body: SeriesData, database: Db, queue: Queued, response: Response
) -> StoredSeries:
    """Create or replace a series. Sending the same data again changes nothing."""
    return _put(name, body.checked(), body.label, database, queue, response)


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
    database: Db,
    queue: Queued,
    response: Response,
) -> ImportedSeries:
    """Create or replace a series from a CSV, TSV or Excel file, sent as the body."""
    content = read_file(file, asked.kind, asked)
    described = asked.model_dump(include={"kind", "change", "unit", "periods_per_year"})
    series = Series(content.values, dates=content.dates, **described)
    stored = _put(name, series, asked.label, database, queue, response)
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
    name: NameInPath, body: NewObservations, database: Db, queue: Queued, once: Once
) -> StoredSeries:
    """Append or correct observations. The series' monitors then refit."""
    return _append({name: body}, database, queue, once)[0]


@router.post("/observations")
def add_many_observations(
    body: ManyObservations, database: Db, queue: Queued, once: Once
) -> ManyStored:
    """The same for many series in one transaction, which is much quicker than a call for each."""
    return ManyStored(series=_append(body.series, database, queue, once))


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


def _put(
    name: str,
    series: Series,
    label: str | None,
    database: Database,
    queue: Queue,
    response: Response,
) -> StoredSeries:
    with database.writing() as session:
        response.status_code = 200 if store.exists(session, name) else 201
        info = revising.put(session, name, series, label)
        trigger.series_changed(session, queue, [name])
    return _shown(info, series)


def _append(
    additions: dict[str, NewObservations], database: Database, queue: Queue, once: Idempotency
) -> list[StoredSeries]:
    written: list[store.Loaded] = []

    def write(session: Session) -> str:
        written.extend(revising.append(session, additions))
        trigger.series_changed(session, queue, additions)
        return json.dumps({info.name: info.revision for info, _ in written})

    revisions = json.loads(once.store(lambda: write))
    if not written:  # a repeat of an earlier request
        with database.reading() as session:
            written = [store.load(session, name, revisions[name]) for name in additions]
    return [
        _shown(info, series.last(len(additions[info.name].values) + RECENT))
        for info, series in written
    ]


def _shown(info: SeriesInfo, series: Series) -> StoredSeries:
    return StoredSeries(**vars(info), warnings=suspicions(series))
