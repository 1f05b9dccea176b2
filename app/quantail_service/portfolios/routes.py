from fastapi import APIRouter

import quantail
from quantail import Position
from quantail.portfolio.risk import PortfolioEstimate, PortfolioQuestion
from quantail_service.models.evolved import spelt_out
from quantail_service.portfolios import store
from quantail_service.portfolios.schemas import CopulaRequest, PortfolioRequest, StoredCopula
from quantail_service.portfolios.tables import CopulaRow
from quantail_service.series.store import resolve
from quantail_service.storage.deletion import delete_unless_used
from quantail_service.web.computing import LONG, Compute
from quantail_service.web.dependencies import Db, IdInPath
from quantail_service.web.idempotency import Idempotent, Write
from quantail_service.web.paging import Page, Paged

router = APIRouter(tags=["portfolios"])


@router.post("/portfolios/estimates")
def estimate_portfolio(body: PortfolioRequest, database: Db, compute: Compute) -> PortfolioEstimate:
    """VaR and ES in money, each position's share of it, and historical simulation beside it."""
    positions = [
        Position(
            resolve(database, p).series, p.exposure, spelt_out(database, p.model or body.model)
        )
        for p in body.positions
    ]
    return compute(
        LONG,
        quantail.estimate_portfolio,
        positions,
        copula=store.chosen(database, body.copula, [p.series_name for p in body.positions]),
        as_of=body.as_of,
        window=body.window,
        **body.keywords(PortfolioQuestion),
    )


@router.post("/copulas", status_code=201)
def create_copula(
    body: CopulaRequest, database: Db, compute: Compute, idempotency: Idempotent
) -> StoredCopula:
    """Fit and compare dependence models for two or more series, and store them."""

    def prepare() -> Write:
        sources = [resolve(database, each) for each in body.sources]
        comparison = compute(
            LONG,
            quantail.compare_copulas,
            [each.series for each in sources],
            body.families,
            volatility=body.volatility,
            as_of=body.as_of,
            window=body.window,
        )
        return lambda session: store.add(session, comparison, [each.origin for each in sources])

    return store.read(database, idempotency.create("copulas", prepare))


@router.get("/copulas")
def list_copulas(database: Db, paging: Paged) -> Page[StoredCopula]:
    """Newest first."""
    return store.page(database, paging)


@router.get("/copulas/{id}")
def get_copula(id: IdInPath, database: Db) -> StoredCopula:
    return store.read(database, id)


@router.delete("/copulas/{id}", status_code=204)
def delete_copula(id: IdInPath, database: Db) -> None:
    with database.writing() as session:
        delete_unless_used(session, CopulaRow.find(session, id), "copula")
