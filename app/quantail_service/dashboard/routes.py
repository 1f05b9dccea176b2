"""The dashboard's shell, the fragments that it fetches with the user's key, and the reports."""

from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request
from fastapi.responses import FileResponse, HTMLResponse

from quantail.models import Preset
from quantail.plotting import records
from quantail_service.backtests import stored
from quantail_service.backtests.task import BACKTESTS
from quantail_service.dashboard import books, cash, rendering, views
from quantail_service.dashboard.overview import OverviewQuery, overview_view
from quantail_service.dashboard.rendering import page, report
from quantail_service.evolutions.task import EVOLUTIONS
from quantail_service.jobs import store as jobs
from quantail_service.models import store as models
from quantail_service.monitors import history, latest, store as monitors
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.monitors.tables import MonitorRow
from quantail_service.portfolios import copulas, store as portfolios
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
    id: IdInPath, asked: Annotated[views.ModelQuery, Query()], database: Db, compute: Compute
) -> HTMLResponse:
    """A self-contained, printable page: data, method, parameters, plots, tests and warnings."""
    return report("model", **views.model_view(database, compute, id, asked))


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
def overview(asked: Annotated[OverviewQuery, Query()], database: Db) -> HTMLResponse:
    return page("overview", **overview_view(database, asked))


@pages.get("/ui/monitors/{name}")
def monitor(name: NameInPath, database: Db) -> HTMLResponse:
    with database.reading() as session:
        spec = MonitorSpec.parse(monitors.find(session, name).spec)
        days = history.latest_days(session, name, DAYS_SHOWN)
        changes = history.changes(session, name, Paging(limit=20)).items
        row = session.execute(latest.LATEST.where(MonitorRow.name == name)).one()
    editing = {"spec": spec, "spec_tag": latest.spec_tag(spec), "presets": get_args(Preset)}
    shown = views.monitor_view(latest.as_model(row), days)
    return page("monitor", changes=changes, **editing, **shown)


@pages.get("/ui/validations")
def validate(database: Db) -> HTMLResponse:
    return page("validate", validations=stored.validations(database, RECENT).items)


@pages.get("/ui/validations/{id}")
def validation(id: IdInPath, database: Db) -> HTMLResponse:
    return page("validation", **views.validation_view(stored.validation(database, id)))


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
    if not (first := portfolios.page(estimator.database, Paging(limit=1)).items):
        return page("book", chosen=None)
    return book(first[0].name, books.BookQuery(), estimator, compute)


@pages.get("/ui/books/{name}")
def book(
    name: NameInPath,
    asked: Annotated[books.BookQuery, Query()],
    estimator: Estimating,
    compute: Compute,
) -> HTMLResponse:
    shown = books.book_view(estimator, compute, name, asked)
    return page("book", books=portfolios.page(estimator.database, Paging()).items, **shown)


@pages.get("/ui/upload")
def upload() -> HTMLResponse:
    return page("upload")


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
def model(
    id: IdInPath, asked: Annotated[views.ModelQuery, Query()], database: Db, compute: Compute
) -> HTMLResponse:
    return page("model", **views.model_view(database, compute, id, asked))


@pages.get("/ui/copulas/{id}")
def copula(id: IdInPath, database: Db) -> HTMLResponse:
    found = copulas.read(database, id)
    scatter = records.copula_scatter(found.series_names, found.scatter)
    return page("copula", copula=found, charts=[scatter])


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
