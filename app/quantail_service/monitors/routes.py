from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from quantail_service.monitors import latest, store
from quantail_service.monitors.history import history
from quantail_service.monitors.schemas import HistoryDay, Latest, MonitorSpec
from quantail_service.monitors.tables import MonitorRow
from quantail_service.web.dependencies import Db, NameInPath
from quantail_service.web.paging import Page, Paged

router = APIRouter(prefix="/monitors", tags=["monitors"])

UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "If-None-Match has the ETag"}}


@router.get("/{name}/latest", response_model=Latest, responses=UNCHANGED)
async def get_latest(name: NameInPath, request: Request) -> Response:
    """The stored estimate, with its freshness, limit use and traffic light."""
    return _conditional(request, await request.app.state.latest.get(name))


@router.get("", response_model=Page[Latest], responses=UNCHANGED)
def list_monitors(database: Db, paging: Paged, request: Request) -> Response:
    """Every monitor's latest figure, by name."""
    with database.reading() as session:
        query = latest.LATEST.order_by(MonitorRow.name)
        rows, total, next_offset = paging.rows(session, query)
    shown = [latest.render(row) for row in rows]
    frame = Page[Latest](items=[], total=total, next_offset=next_offset).model_dump_json()
    body = frame.replace("[]", f"[{','.join(each.body for each in shown)}]")
    tag = latest.etag(frame + "".join(each.tag for each in shown))
    return _conditional(request, latest.Rendered(body, tag))


@router.put(
    "/{name}", response_model=Latest, responses={201: {"model": Latest, "description": "Created"}}
)
async def put_monitor(
    name: NameInPath, body: MonitorSpec, database: Db, request: Request
) -> Response:
    """Keep an estimate current. A changed spec restates today's figure and keeps the history."""
    is_new = await run_in_threadpool(store.put, database, name, body)
    found = await request.app.state.latest.get(name)
    return Response(found.body, 201 if is_new else 200, media_type="application/json")


@router.get("/{name}")
def get_monitor(name: NameInPath, database: Db) -> MonitorSpec:
    with database.reading() as session:
        return MonitorSpec.parse(store.find(session, name).spec)


@router.get("/{name}/history")
def get_history(name: NameInPath, database: Db, paging: Paged) -> Page[HistoryDay]:
    """Each day as it was published, oldest first, with its outcome and any restatements."""
    with database.reading() as session:
        return history(session, store.find(session, name), paging)


@router.delete("/{name}", status_code=204)
def delete_monitor(name: NameInPath, database: Db) -> None:
    """Its history goes with it."""
    with database.writing() as session:
        session.delete(store.find(session, name))


def _conditional(request: Request, found: latest.Rendered) -> Response:
    headers = {"ETag": found.tag, "Cache-Control": "private, no-cache"}
    known = request.headers.get("if-none-match", "")
    if found.tag in known or known == "*":
        return Response(status_code=304, headers=headers)
    return Response(found.body, headers=headers, media_type="application/json")
