from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from quantail_service.monitors import history, latest, store
from quantail_service.monitors.schemas import Change, HistoryDay, Latest, MonitorSpec
from quantail_service.monitors.tables import MonitorRow
from quantail_service.web.computing import Compute
from quantail_service.web.conditions import (
    CONDITIONAL,
    UNCHANGED,
    Conditional,
    etag,
    json_unless_known,
)
from quantail_service.web.dependencies import Db, NameInPath
from quantail_service.web.paging import Page, Paged

router = APIRouter(prefix="/monitors", tags=["monitors"])


@router.get("/{name}/latest", response_model=Latest, responses=UNCHANGED)
async def get_latest(name: NameInPath, request: Request) -> Response:
    """The stored estimate, with its freshness, limit use and traffic light."""
    return json_unless_known(request, *await request.app.state.latest.get(name))


@router.get("", response_model=Page[Latest], responses=UNCHANGED)
def list_monitors(database: Db, paging: Paged, request: Request) -> Response:
    """Every monitor's latest figure, by name."""
    with database.reading() as session:
        query = latest.LATEST.order_by(MonitorRow.name)
        rows, total, next_offset = paging.rows(session, query)
    shown = [latest.render(row) for row in rows]
    frame = Page[Latest](items=[], total=total, next_offset=next_offset).model_dump_json()
    body = frame.replace("[]", f"[{','.join(each.body for each in shown)}]")
    tag = etag(frame + "".join(each.tag for each in shown))
    return json_unless_known(request, body, tag)


@router.put(
    "/{name}",
    response_model=Latest,
    responses={201: {"model": Latest, "description": "Created"}, **CONDITIONAL},
)
async def put_monitor(
    name: NameInPath,
    body: MonitorSpec,
    database: Db,
    compute: Compute,
    conditions: Conditional,
    request: Request,
) -> Response:
    """Keep an estimate current. A changed spec restates today's figure and keeps the history."""

    def check(session: Session) -> None:
        conditions.require(*latest.tags(session, name))

    is_new = await run_in_threadpool(store.put, database, name, body, compute, check)
    found = await request.app.state.latest.get(name)
    return Response(
        found.body, 201 if is_new else 200, {"ETag": found.tag}, media_type="application/json"
    )


@router.get("/{name}", response_model=MonitorSpec, responses=UNCHANGED)
def get_monitor(name: NameInPath, database: Db, request: Request) -> Response:
    with database.reading() as session:
        spec = MonitorSpec.parse(store.find(session, name).spec)
    return json_unless_known(request, spec.model_dump_json(), latest.spec_tag(spec))


@router.get("/{name}/history")
def get_history(name: NameInPath, database: Db, paging: Paged) -> Page[HistoryDay]:
    """Each day as it was published, oldest first, with its outcome and any restatements."""
    with database.reading() as session:
        return history.page(session, store.find(session, name).name, paging)


@router.get("/{name}/changes")
def list_changes(name: NameInPath, database: Db, paging: Paged) -> Page[Change]:
    """Changes of the spec and of past data, failures and recoveries. Newest first."""
    with database.reading() as session:
        return history.changes(session, store.find(session, name).name, paging)


@router.delete("/{name}", status_code=204, responses=CONDITIONAL)
def delete_monitor(name: NameInPath, database: Db, conditions: Conditional) -> None:
    """Its history goes with it."""
    with database.writing() as session:
        row = store.find(session, name, for_update=True)
        conditions.require(*latest.tags(session, name))
        session.delete(row)
