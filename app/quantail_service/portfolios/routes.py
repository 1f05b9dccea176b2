from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

import quantail
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.reading import read_holdings
from quantail.portfolio.results import PortfolioEstimate
from quantail_service.events import recording
from quantail_service.portfolios import copulas, store
from quantail_service.portfolios.estimating import Estimating
from quantail_service.portfolios.schemas import (
    CopulaRequest,
    PortfolioData,
    PortfolioFileQuery,
    PortfolioInfo,
    PortfolioRequest,
    StoredCopula,
    StoredPortfolio,
)
from quantail_service.portfolios.tables import COPULAS, PORTFOLIOS, PortfolioRevisionRow
from quantail_service.portfolios.writing import PortfolioWriter
from quantail_service.series.schemas import Revision
from quantail_service.series.store import resolve
from quantail_service.series.vectors import Span
from quantail_service.web.computing import LONG, Compute
from quantail_service.web.conditions import CONDITIONAL, UNCHANGED, Conditional, json_unless_known
from quantail_service.web.dependencies import IdInPath, NameInPath, RequestContext
from quantail_service.web.idempotency import Idempotent, Write
from quantail_service.web.paging import Page, Paged
from quantail_service.web.uploads import AS_THE_BODY, File, work_of

router = APIRouter(tags=["portfolios"])


async def _writer(context: RequestContext, request: Request) -> PortfolioWriter:
    state = request.app.state
    return PortfolioWriter(context, state.on_portfolio_change, state.published_since)


Writer = Annotated[PortfolioWriter, Depends(_writer)]


@router.post("/portfolios/estimates")
def estimate_portfolio(
    body: PortfolioRequest, context: RequestContext, estimator: Estimating, compute: Compute
) -> PortfolioEstimate:
    """VaR and ES in money, with each position's and group's share, trades and stresses."""
    return estimator.estimate(context, body, compute)


@router.get("/portfolios")
def list_portfolios(context: RequestContext, paging: Paged) -> Page[PortfolioInfo]:
    return store.page(context, paging)


@router.put(
    "/portfolios/{name}",
    responses={201: {"model": PortfolioInfo, "description": "Created"}, **CONDITIONAL},
)
def put_portfolio(
    name: NameInPath,
    body: PortfolioData,
    writer: Writer,
    conditions: Conditional,
    response: Response,
) -> PortfolioInfo:
    """Create it, or replace all its positions from a date on. Its monitors then refit."""
    stored, is_new = writer.put(name, body, conditions)
    response.status_code, response.headers["ETag"] = 201 if is_new else 200, stored.etag
    return stored


@router.put(
    "/portfolios/{name}/file",
    responses={201: {"model": PortfolioInfo, "description": "Created"}, **CONDITIONAL},
    openapi_extra=AS_THE_BODY,
)
def upload_portfolio(
    name: NameInPath,
    asked: Annotated[PortfolioFileQuery, Query()],
    file: File,
    compute: Compute,
    writer: Writer,
    conditions: Conditional,
    response: Response,
) -> PortfolioInfo:
    """The same from a broker's, a custodian's or a fund's holdings, or a table of sensitivities."""
    options = HoldingsOptions.parse(asked.model_dump(include={*HoldingsOptions.model_fields}))
    holdings = compute(work_of(file), read_holdings, file, options)
    stored, is_new = writer.put_file(name, holdings, asked, conditions)
    response.status_code, response.headers["ETag"] = 201 if is_new else 200, stored.etag
    return stored


@router.get("/portfolios/{name}", response_model=StoredPortfolio, responses=UNCHANGED)
def get_portfolio(
    name: NameInPath, context: RequestContext, request: Request, revision: Revision | None = None
) -> Response:
    row = PORTFOLIOS.revision(context, name, revision, PortfolioRevisionRow.positions)
    info = PortfolioInfo.model_validate(row)
    stored = StoredPortfolio.model_validate(
        {**vars(info), **row.kept, "positions": row.positions, "unpriced": row.unpriced}
    )
    return json_unless_known(request, stored.model_dump_json(), stored.etag)


@router.get("/portfolios/{name}/revisions")
def list_portfolio_revisions(
    name: NameInPath, context: RequestContext, paging: Paged
) -> Page[PortfolioInfo]:
    return paging.page(context, PORTFOLIOS.revisions(context, name), PortfolioInfo.model_validate)


@router.delete("/portfolios/{name}", status_code=204, responses=CONDITIONAL)
def delete_portfolio(name: NameInPath, context: RequestContext, conditions: Conditional) -> None:
    """With all its revisions. It is refused while a monitor or a backtest rests on it."""
    with context.writing() as transaction:
        store.remove(transaction, name, conditions)


@router.post("/copulas", status_code=201)
def create_copula(
    body: CopulaRequest, context: RequestContext, compute: Compute, idempotency: Idempotent
) -> StoredCopula:
    """Fit and compare dependence models for two or more series, and store them."""

    def prepare() -> Write:
        sources = [resolve(context, each, Span.on(body.as_of)) for each in body.sources]
        comparison = compute(
            LONG,
            quantail.compare_copulas,
            [each.series for each in sources],
            body.families,
            volatility=body.volatility,
            as_of=body.as_of,
            window=body.window,
        )
        origins = [each.origin for each in sources]
        return lambda transaction: copulas.add(transaction, comparison, origins)

    return copulas.read(context, idempotency.create("copulas", prepare))


@router.get("/copulas")
def list_copulas(context: RequestContext, paging: Paged) -> Page[StoredCopula]:
    """Newest first."""
    return copulas.page(context, paging)


@router.get("/copulas/{id}")
def get_copula(id: IdInPath, context: RequestContext) -> StoredCopula:
    return copulas.read(context, id)


@router.delete("/copulas/{id}", status_code=204)
def delete_copula(id: IdInPath, context: RequestContext) -> None:
    with context.writing() as transaction:
        recording.delete(transaction, COPULAS, COPULAS.lock(transaction, id))
