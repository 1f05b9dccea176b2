"""What the pages of a model, a backtest, a validation and a monitor show."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from quantail import Estimate, FittedModel, QuantailError, diagnose, estimate
from quantail.base import Exposure
from quantail.estimates.questions import Horizon
from quantail.formatting import percent, tested_figure
from quantail.plotting import records
from quantail.plotting.models import model_charts
from quantail.plotting.units import Units
from quantail_service.backtests.schemas import StoredValidation
from quantail_service.backtests.task import BACKTESTS, stored_backtest
from quantail_service.dashboard.readings import backtest_readings, fit_readings
from quantail_service.models import store as models
from quantail_service.monitors.schemas import HistoryDay, Latest
from quantail_service.portfolios import store as portfolios
from quantail_service.series import store as series
from quantail_service.storage.provenance import FromSeries
from quantail_service.web.computing import LONG, Computer
from quantail_service.web.context import Context

View = dict[str, Any]

USUAL_LEVELS = (0.975, 0.99, 0.999)


class ModelQuery(BaseModel):
    level: float = 0.99
    horizon: Horizon = 1
    exposure: Exposure | None = Field(None, description="Below zero for a short position.")


def model_view(context: Context, compute: Computer, model_id: str, asked: ModelQuery) -> View:
    row, fitted = models.load(context, model_id)
    title = _title(context, row)
    return {"title": title, "record": row, **compute(LONG, _judged, fitted, asked)}


def _judged(fitted: FittedModel, asked: ModelQuery) -> View:
    fitted = fitted.held_short() if (asked.exposure or 0) < 0 else fitted
    only_level, charts, readings = fitted.model.pairs[0].tail.only_level, [], []
    level = only_level or asked.level
    usual = [p for p in USUAL_LEVELS if all(pair.tail.reaches(p) for pair in fitted.pairs)]
    result = _with_intervals_if_quick(fitted, sorted({level, *usual}), asked)
    if only_level is None:
        found = diagnose(fitted, level)
        charts, readings = model_charts(result, found, level), list(fit_readings(found))
    return {
        "result": result,
        "level": level,
        "exposure": asked.exposure,
        "query": asked.model_dump(exclude_none=True),
        "first_date": fitted.losses[:1].last_date,
        "charts": charts,
        "readings": readings,
    }


def backtest_view(context: Context, job_id: str) -> View:
    row = BACKTESTS.find_succeeded(context, job_id)
    done, book = stored_backtest(row), row.portfolio_name
    title = (portfolios.read(context, book).label or book) if book else _title(context, row)
    sections = [
        {
            "result": result,
            "level": level,
            "charts": records.backtest_charts(done, index, column),
            "readings": list(backtest_readings(level)),
        }
        for index, result in enumerate(done.report.results)
        for column, level in enumerate(result.levels)
    ]
    return {"title": title, "record": row, "report": done.report, "sections": sections}


def validation_view(found: StoredValidation) -> View:
    sections = [
        {"name": name, "result": each, "readings": list(backtest_readings(each))}
        for name, each in zip(found.names, (found, *found.rivals), strict=True)
    ]
    return {"validation": found, "sections": sections}


def monitor_view(latest: Latest, history: list[HistoryDay]) -> View:
    """Days of an earlier era are left out: their figures may be in other units."""
    level = latest.risk[0].level
    editions = [each for day in history for each in (day, *day.restated)]
    era = max(editions, key=lambda each: each.published_at).era if editions else 0
    known = [
        (day.outcome, verdict)
        for day in history
        for verdict in day.verdicts
        if day.outcome and verdict.level == level and day.outcome_editions[-1].era == era
    ]
    charts = []
    if known:
        days = [str(outcome.date) if outcome.date else i for i, (outcome, _) in enumerate(known)]
        columns = np.array(
            [(o.loss, v.value_at_risk, v.expected_shortfall) for o, v in known], float
        )
        figure = f"{percent(level)} {tested_figure(latest.measure, latest.horizon)}"
        charts = [records.against_outcomes(figure, Units.of(latest), days, *columns.T)]
    return {
        "monitor": latest,
        "charts": charts,
        "breaches": [(outcome, verdict) for outcome, verdict in known[::-1] if verdict.breached][
            :20
        ],
        "actual_breaches": [
            (day.actual, day.outcome)
            for day in history[::-1]
            if any(each.level == level and each.actual_breached for each in day.verdicts)
        ][:20],
        "restated": [day for day in history[::-1] if day.restated][:20],
        "backfilled": sum(day.origin == "backtest" and day.era == era for day in history),
    }


def _with_intervals_if_quick(
    fitted: FittedModel, levels: list[float], asked: ModelQuery
) -> Estimate:
    """Profile intervals where the model has them. The page says when there are none."""
    answer = partial(estimate, levels=levels, horizon=asked.horizon, exposure=asked.exposure)
    with suppress(QuantailError):
        return answer(fitted, interval={"method": "profile"})
    return answer(fitted)


def _title(context: Context, row: FromSeries) -> str:
    if row.series_name is None:
        return "A series sent with the request"
    return series.read(context, row.series_name, row.revision).label or row.series_name
