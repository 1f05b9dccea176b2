"""What the treasurer's page is asked, and what it shows."""

from typing import Any

from pydantic import Field

from quantail import FitError, InputError
from quantail.base import Amount, Level, Spec
from quantail.estimates.answering import estimate_of
from quantail.estimates.budget import affordable_work
from quantail.estimates.cash import CashView, latest_balance
from quantail.estimates.questions import Horizon, Question
from quantail.estimates.subjects import Window
from quantail.plotting.cash import fan_chart
from quantail_service.estimates.typed_flows import parse_known_flow
from quantail_service.models.evolved import with_covariates
from quantail_service.monitors import store as monitors
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.series import store
from quantail_service.series.schemas import Name, SeriesInfo
from quantail_service.web.computing import Computer
from quantail_service.web.context import Context
from quantail_service.web.paging import Paging

USUAL_DAYS, USUAL_WINDOW = 20, 1100  # three years of a seven-day series
BANDS = (0.95, 0.99)


class CashQuery(Spec):
    balance: Amount | None = None
    horizon: Horizon | None = None
    level: Level = BANDS[0]
    known: str = Field("", max_length=8000, description="A known flow on each line.")
    monitor: Name | None = Field(None, description="Whose model, holidays and known flows to use.")


def cash_view(context: Context, compute: Computer, name: str, asked: CashQuery) -> dict[str, Any]:
    """An error in what was typed is shown under the form, which keeps it."""
    info, series = store.load(context, name)
    spec = MonitorSpec(series_name=name, window=min(USUAL_WINDOW, max(info.count - 1, 2)))
    if asked.monitor:
        spec = monitors.read(context, asked.monitor)
    known_balances = (asked.balance, latest_balance(series), spec.buffer)
    balance = next((each for each in known_balances if each is not None), None)
    horizon = asked.horizon or (spec.horizon if spec.horizon > 1 else USUAL_DAYS)
    shown = {"chosen": info, "asked": asked, "balance": balance, "horizon": horizon}
    try:
        if info.kind not in ("cash_flows", "balances"):
            raise InputError("invalid_request", "This page is for cash flows or balances.")
        typed = [parse_known_flow(line) for line in asked.known.splitlines() if line.strip()]
        question = Question.parse(
            {
                "levels": [*dict.fromkeys([asked.level, *BANDS])],
                "horizon": horizon,
                "buffer": balance,
                "by_day": True,
                "holidays": spec.holidays,
                "known_flows": [*spec.known_flows, *typed],
            }
        )
        losses = with_covariates(context, series, [spec.model]).losses(window=spec.window)
        work = affordable_work(spec.model, losses, question)
        view = CashView(compute(work, estimate_of, spec.model, Window(losses), question))
    except (InputError, FitError) as error:
        return {**shown, "view": None, "error": error.message}
    return {**shown, "view": view, "charts": [fan_chart(view)]}


def accounts(context: Context) -> list[SeriesInfo]:
    return store.page(context, Paging(), kinds=("cash_flows", "balances")).items
