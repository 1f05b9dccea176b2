"""The dashboard's shell, the fragments that it fetches with the user's key, and the reports."""

from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request
from fastapi.responses import FileResponse, HTMLResponse

from quantail.models import Preset
from quantail.plotting import records
from quantail_service.backtests.task import BACKTESTS
from quantail_service.dashboard import books, cash, rendering, views
from quantail_service.dashboard.rendering import page, report
from quantail_service.evolutions.task import EVOLUTIONS
from quantail_service.jobs import store as jobs
from quantail_service.models import store as models
from quantail_service.monitors import history, latest
from quantail_service.monitors import store as monitors
from quantail_service.monitors.tables import MonitorRow
from quantail_service.portfolios import copulas
from quantail_service.portfolios import store as portfolios
from quantail_service.portfolios.estimating import Estimating
from quantail_service.series import store as series
from quantail_service.web.computing import Compute
from quantail_service.web.dependencies import Db, IdInPath, NameInPath
from quantail_service.web.paging import Paging

pages = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
reports = APIRouter(tags=["reports"], default_response_class=HTMLResponse)

DAYS_SHOWN = 500  # on a monitor's page
RECENT = Paging(limit=50)


@reports.get("/models/{id}/report")
def get_model_report(
    id: IdInPath, database: Db, compute: Compute, level: float = 0.99
) -> HTMLResponse:
    """A self-contained, printable page: data, method, parameters, plots, tests and warnings."""
    return report("model", **views.model_view(database, compute, id, level))


@reports.get("/backtests/{id}/report")
def get_backtest_report(id: IdInPath, database: Db) -> HTMLResponse:
    """A self-contained, printable page, with a reading of every test."""
    return report("backtest", **views.backtest_view(database, id))


@pages.get("/")
def shell(request: Request) -> HTMLResponse:
    return page("shell", needs_key=request.app.state.ring.is_required)


@pages.get("/static/plotly.min.js")
def plotly_script() -> FileResponse:
    return FileResponse(rendering.plotly_script(), media_type="text/javascript")


@pages.get("/ui/overview")
def overview(database: Db) -> HTMLResponse:
    with database.reading() as session:
        rows = session.execute(latest.LATEST.order_by(MonitorRow.name)).all()
    return page("overview", monitors=[latest.as_model(row) for row in rows])


@pages.get("/ui/monitors/{name}")
def monitor(name: NameInPath, database: Db) -> HTMLResponse:
    with database.reading() as session:
        days = history.latest_days(session, monitors.find(session, name).name, DAYS_SHOWN)
        changes = history.changes(session, name, Paging(limit=20)).items
        row = session.execute(latest.LATEST.where(MonitorRow.name == name)).one()
    return page("monitor", changes=changes, **views.monitor_view(latest.as_model(row), days))


@pages.get("/ui/cash")
def first_account(database: Db, compute: Compute) -> HTMLResponse:
    if not (accounts := cash.accounts(database)):
        return page("cash", accounts=[], chosen=None)
    return account(accounts[0].name, cash.CashQuery(), database, compute)


@pages.get("/ui/cash/{name}")
def account(
    name: NameInPath, asked: Annotated[cash.CashQuery, Query()], database: Db, compute: Compute
) -> HTMLResponse:
    shown = cash.cash_view(database, compute, name, asked)
    return page("cash", accounts=cash.accounts(database), **shown)


@pages.get("/ui/books")
def first_book(estimator: Estimating, compute: Compute) -> HTMLResponse:
    if not (stored := portfolios.page(estimator.database, Paging(limit=1)).items):
        return page("book", chosen=None)
    return book(stored[0].name, books.BookQuery(), estimator, compute)


@pages.get("/ui/books/{name}")
def book(
    name: NameInPath,
    asked: Annotated[books.BookQuery, Query()],
    estimator: Estimating,
    compute: Compute,
) -> HTMLResponse:
    shown = books.book_view(estimator, compute, name, asked)
    return page("book", books=portfolios.page(estimator.database, Paging()).items, **shown)


@pages.get("/ui/analyse")
def analyse(database: Db) -> HTMLResponse:
    return page("analyse", series=series.page(database, Paging()).items, presets=get_args(Preset))


@pages.get("/ui/library")
def library(database: Db) -> HTMLResponse:
    return page(
        "library",
        series=series.page(database, Paging()).items,
        models=models.page(database, RECENT).items,
        copulas=copulas.page(database, RECENT).items,
    )


@pages.get("/ui/models/{id}")
def model(id: IdInPath, database: Db, compute: Compute, level: float = 0.99) -> HTMLResponse:
    return page("model", **views.model_view(database, compute, id, level))


@pages.get("/ui/copulas/{id}")
def copula(id: IdInPath, database: Db) -> HTMLResponse:
    stored = copulas.read(database, id)
    scatter = records.copula_scatter(stored.series_names, stored.scatter)
    return page("copula", copula=stored, charts=[scatter])


@pages.get("/ui/jobs")
def job_list(database: Db) -> HTMLResponse:
    return page("jobs", jobs=jobs.page(database, RECENT).items)


@pages.get("/ui/backtests/{id}")
def backtest(id: IdInPath, database: Db) -> HTMLResponse:
    if (job := BACKTESTS.read(database, id)).status != "succeeded":
        return page("job", job=job, charts=[])
    return page("backtest", **views.backtest_view(database, id))


@pages.get("/ui/evolutions/{id}")
def evolution(id: IdInPath, database: Db) -> HTMLResponse:
    job = EVOLUTIONS.read(database, id)
    charts = records.evolution_charts(job.history) if job.history else []
    return page("evolution" if job.status == "succeeded" else "job", job=job, charts=charts)
