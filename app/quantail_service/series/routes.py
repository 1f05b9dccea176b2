from typing import Annotated

import numpy as np
from fastapi import APIRouter, Path, Query, Request, Response

from quantail import InputError
from quantail.base import Date
from quantail.files.content import Asked
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.reading import read_holdings
from quantail.files.reader import read_file, read_many
from quantail.portfolio.naming import NamedPosition
from quantail.series.checks import data_caveats
from quantail_service.series import store
from quantail_service.series.importing import Import, imports_of
from quantail_service.series.schemas import (
    MAX_OBSERVATIONS,
    FileQuery,
    ImportedSeries,
    ManyFileQuery,
    ManyImported,
    ManyNames,
    ManyObservations,
    ManyStored,
    NewObservations,
    Observations,
    Preview,
    PreviewQuery,
    Revision,
    SeriesData,
    SeriesInfo,
    SeriesNames,
    StoredSeries,
)
from quantail_service.series.tables import SERIES
from quantail_service.series.writer import Writer, imported
from quantail_service.web.computing import Compute, Computer
from quantail_service.web.conditions import CONDITIONAL, UNCHANGED, Conditional, json_unless_known
from quantail_service.web.dependencies import NameInPath, RequestContext
from quantail_service.web.idempotency import Idempotent
from quantail_service.web.paging import Offset, Page, Paged
from quantail_service.web.problems import Problem
from quantail_service.web.uploads import AS_THE_BODY, File, work_of

router = APIRouter(tags=["series"])

PREVIEWED = 5  # values at each end


@router.get("/series")
def list_series(context: RequestContext, paging: Paged) -> Page[SeriesInfo]:
    return store.page(context, paging)


@router.put(
    "/series/{name}",
    responses={201: {"model": StoredSeries, "description": "Created"}, **CONDITIONAL},
)
def put_series(
    name: NameInPath, body: SeriesData, writer: Writer, conditions: Conditional, response: Response
) -> StoredSeries:
    """Create or replace a series. Sending the same data again changes nothing."""
    stored, is_new = writer.put(name, body.checked(), body.label, conditions, body.unstated)
    response.status_code, response.headers["ETag"] = 201 if is_new else 200, stored.etag
    return stored


@router.patch("/series/{name}", responses=CONDITIONAL)
def patch_series(
    name: NameInPath, body: SeriesNames, writer: Writer, conditions: Conditional, response: Response
) -> StoredSeries:
    """Change a series' aliases, pair or label. The new revision has the same observations."""
    (stored,) = writer.rename({name: body}, conditions)
    response.headers["ETag"] = stored.etag
    return stored


@router.patch("/series")
def patch_many_series(body: ManyNames, writer: Writer) -> ManyStored:
    """Change the aliases, pairs or labels of many series, all or none."""
    return ManyStored(series=writer.rename(body.series))


@router.put(
    "/series/{name}/file",
    responses={201: {"model": ImportedSeries, "description": "Created"}, **CONDITIONAL},
    openapi_extra=AS_THE_BODY,
)
def upload_series(
    name: NameInPath,
    asked: Annotated[FileQuery, Query()],
    file: File,
    compute: Compute,
    writer: Writer,
    conditions: Conditional,
    response: Response,
) -> ImportedSeries:
    """Create or replace a series from a table or a bank statement, sent as the body."""
    source = _read(file, asked, compute)
    stored, is_new = writer.put(name, source.whole(), asked.label, conditions, asked.unstated)
    response.status_code, response.headers["ETag"] = 201 if is_new else 200, stored.etag
    return imported(stored, source)


@router.post("/series/{name}/observations/file", responses=CONDITIONAL, openapi_extra=AS_THE_BODY)
def add_observations_from_file(
    name: NameInPath,
    asked: Annotated[FileQuery, Query()],
    file: File,
    compute: Compute,
    writer: Writer,
    idempotency: Idempotent,
    conditions: Conditional,
    request: Request,
    response: Response,
) -> ImportedSeries:
    """Append or correct days from a file. Sending it twice changes nothing."""
    unsaid = {"kind", "unit", "calendar"} - request.query_params.keys()
    own = store.read(writer.context, name).model_dump(include=unsaid)
    source = _read(file, asked.model_copy(update=own), compute)
    (stored,) = writer.add_files({name: source}, idempotency, conditions)
    response.headers["ETag"] = stored.etag
    return stored


@router.post("/observations/file", openapi_extra=AS_THE_BODY)
def add_many_from_file(
    asked: Annotated[ManyFileQuery, Query()],
    file: File,
    compute: Compute,
    writer: Writer,
    idempotency: Idempotent,
) -> ManyImported:
    """Create or add to the series of a wide or long table, or of statements, all or none."""
    wanted = Asked(asked.kind, asked, asked.unit, asked.calendar)
    found, warnings = compute(work_of(file), read_many, file, wanted, asked.name_column)
    imports = imports_of(found, asked)
    return ManyImported(series=writer.add_files(imports, idempotency), warnings=warnings)


@router.post("/files/preview", openapi_extra=AS_THE_BODY)
def preview_file(asked: Annotated[PreviewQuery, Query()], file: File, compute: Compute) -> Preview:
    """How a file would be read. If it leaves a doubt, the refusal's `choices` settle it."""
    try:
        if asked.kind == "positions":
            return compute(work_of(file), _preview_of_holdings, file, asked.for_holdings())
        source = _read(file, asked.for_one_series(), compute)
        losses = (series := source.whole()).losses()
    except InputError as error:
        return Preview(refusal=Problem.of_error(error))
    ends = np.unique(
        np.r_[: min(PREVIEWED, len(series)), max(len(series) - PREVIEWED, 0) : len(series)]
    )
    return Preview(
        kind=series.kind,
        count=len(series),
        reading=source.content.reading,
        dates=None if series.dates is None else series.dates[ends].tolist(),
        values=series.values[ends].tolist(),
        warnings=[*source.content.warnings, *data_caveats(losses)],
    )


def _preview_of_holdings(file: bytes, options: HoldingsOptions) -> Preview:
    found = read_holdings(file, options)
    told = {
        x: getattr(found, x) for x in ("as_of", "currency", "market_value", "left_out", "warnings")
    }
    positions = [*map(NamedPosition.of_holding, found.holdings)]
    return Preview(count=len(positions), positions=positions, **told)


def _read(file: bytes, asked: FileQuery, compute: Computer) -> Import:
    described = asked.kind, asked, asked.unit, asked.calendar
    return Import(compute(work_of(file), read_file, file, *described), asked)


@router.delete("/series/{name}", status_code=204, responses=CONDITIONAL)
def delete_series(name: NameInPath, writer: Writer, conditions: Conditional) -> None:
    """With all its revisions. It is refused while a monitor or a stored result rests on it."""
    writer.remove(name, conditions)


@router.get("/series/{name}", response_model=SeriesInfo, responses=UNCHANGED)
def get_series(
    name: NameInPath, context: RequestContext, request: Request, revision: Revision | None = None
) -> Response:
    info = store.read(context, name, revision)
    return json_unless_known(request, info.model_dump_json(), info.etag)


@router.get("/series/{name}/revisions")
def list_revisions(name: NameInPath, context: RequestContext, paging: Paged) -> Page[SeriesInfo]:
    return paging.page(context, SERIES.revisions(context, name), SeriesInfo.model_validate)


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


@router.delete("/series/{name}/observations/{date}", responses=CONDITIONAL)
def withdraw_observation(
    name: NameInPath,
    date: Annotated[Date, Path(examples=["2018-12-31"])],
    writer: Writer,
    idempotency: Idempotent,
    conditions: Conditional,
    response: Response,
    until: Annotated[Date | None, Query(description="Also all later ones up to this.")] = None,
) -> StoredSeries:
    """Make a revision without that date's value. Earlier revisions keep it, and monitors refit."""
    stored = writer.withdraw(name, date, until or date, idempotency, conditions)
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
    context: RequestContext,
    response: Response,
    revision: Revision | None = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OBSERVATIONS)] = MAX_OBSERVATIONS,
    record: Annotated[
        bool, Query(description="Of scenarios: each day's outcome, in place of the newest vector.")
    ] = False,
) -> Observations:
    """The values of a revision, oldest first."""
    row, series = store.load(context, name, revision)
    series = series if record else series.vector()
    response.headers["ETag"] = row.etag
    page = slice(offset, offset + limit)
    return Observations(
        dates=None if series.dates is None else series.dates[page].tolist(),
        values=series.values[page].tolist(),
        revision=row.revision,
        total=len(series),
    )
