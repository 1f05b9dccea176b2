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
from quantail_service.portfolios import copulas, store as portfolios
from quantail_service.portfolios.estimating import Estimating
from quantail_service.series import store as series
from quantail_service.web.computing import Compute
from quantail_service.web.dependencies import IdInPath, NameInPath, RequestContext
from quantail_service.web.paging import Paging

pages = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
reports = APIRouter(tags=["reports"], default_response_class=HTMLResponse)

DAYS_SHOWN = 500  # on a monitor's page
RECENT = Paging(limit=50)


@reports.get("/models/{id}/report")
def get_model_report(
    id: IdInPath,
    asked: Annotated[views.ModelQuery, Query()],
    context: RequestContext,
    compute: Compute,
) -> HTMLResponse:
    """A self-contained, printable page: data, method, parameters, plots, tests and warnings."""
    return report("model", **views.model_view(context, compute, id, asked))


@reports.get("/backtests/{id}/report")
def get_backtest_report(id: IdInPath, context: RequestContext) -> HTMLResponse:
    """A self-contained, printable page, with a reading of every test."""
    return report("backtest", **views.backtest_view(context, id))


@pages.get("/")
def shell(request: Request) -> HTMLResponse:
    return page("shell", needs_key=request.app.state.ring.is_required)


@pages.get("/static/plotly.min.js")
def plotly_script() -> FileResponse:
    return FileResponse(rendering.plotly_script(), media_type="text/javascript")


@pages.get("/ui/overview")
def overview(asked: Annotated[OverviewQuery, Query()], context: RequestContext) -> HTMLResponse:
    return page("overview", **overview_view(context, asked))


@pages.get("/ui/monitors/{name}")
def monitor(name: NameInPath, context: RequestContext) -> HTMLResponse:
    with context.reading() as reading:
        spec, row = monitors.read(reading, name), latest.find(reading, name)
        days = history.latest_days(reading, name, DAYS_SHOWN)
        changes = history.changes(reading, name, Paging(limit=20)).items
    editing = {"spec": spec, "spec_tag": latest.spec_tag(spec), "presets": get_args(Preset)}
    shown = views.monitor_view(latest.as_model(row), days)
    return page("monitor", changes=changes, **editing, **shown)


@pages.get("/ui/validations")
def validate(context: RequestContext) -> HTMLResponse:
    return page("validate", validations=stored.validations(context, RECENT).items)


@pages.get("/ui/validations/{id}")
def validation(id: IdInPath, context: RequestContext) -> HTMLResponse:
    return page("validation", **views.validation_view(stored.validation(context, id)))


@pages.get("/ui/cash")
def first_account(context: RequestContext, compute: Compute) -> HTMLResponse:
    if not (accounts := cash.accounts(context)):
        return page("cash", accounts=[], chosen=None)
    return account(accounts[0].name, cash.CashQuery(), context, compute)


@pages.get("/ui/cash/{name}")
def account(
    name: NameInPath,
    asked: Annotated[cash.CashQuery, Query()],
    context: RequestContext,
    compute: Compute,
) -> HTMLResponse:
    shown = cash.cash_view(context, compute, name, asked)
    return page("cash", accounts=cash.accounts(context), **shown)


@pages.get("/ui/books")
def first_book(context: RequestContext, estimator: Estimating, compute: Compute) -> HTMLResponse:
    if not (first := portfolios.page(context, Paging(limit=1)).items):
        return page("book", chosen=None)
    return book(first[0].name, books.BookQuery(), context, estimator, compute)


@pages.get("/ui/books/{name}")
def book(
    name: NameInPath,
    asked: Annotated[books.BookQuery, Query()],
    context: RequestContext,
    estimator: Estimating,
    compute: Compute,
) -> HTMLResponse:
    shown = books.book_view(context, estimator, compute, name, asked)
    return page("book", books=portfolios.page(context, Paging()).items, **shown)


@pages.get("/ui/upload")
def upload() -> HTMLResponse:
    return page("upload")


@pages.get("/ui/analyse")
def analyse(context: RequestContext) -> HTMLResponse:
    return page("analyse", series=series.page(context, Paging()).items, presets=get_args(Preset))


@pages.get("/ui/library")
def library(context: RequestContext) -> HTMLResponse:
    return page(
        "library",
        series=series.page(context, Paging()).items,
        models=models.page(context, RECENT).items,
        copulas=copulas.page(context, RECENT).items,
    )


@pages.get("/ui/models/{id}")
def model(
    id: IdInPath,
    asked: Annotated[views.ModelQuery, Query()],
    context: RequestContext,
    compute: Compute,
) -> HTMLResponse:
    return page("model", **views.model_view(context, compute, id, asked))


@pages.get("/ui/copulas/{id}")
def copula(id: IdInPath, context: RequestContext) -> HTMLResponse:
    found = copulas.read(context, id)
    scatter = records.copula_scatter(found.series_names, found.scatter)
    return page("copula", copula=found, charts=[scatter])


@pages.get("/ui/jobs")
def job_list(context: RequestContext) -> HTMLResponse:
    return page("jobs", jobs=jobs.page(context, RECENT).items)


@pages.get("/ui/backtests/{id}")
def backtest(id: IdInPath, context: RequestContext) -> HTMLResponse:
    if (job := BACKTESTS.read(context, id)).status != "succeeded":
        return page("job", job=job, charts=[])
    return page("backtest", **views.backtest_view(context, id))


@pages.get("/ui/evolutions/{id}")
def evolution(id: IdInPath, context: RequestContext) -> HTMLResponse:
    job = EVOLUTIONS.read(context, id)
    charts = records.evolution_charts(job.history) if job.history else []
    return page("evolution" if job.status == "succeeded" else "job", job=job, charts=charts)
