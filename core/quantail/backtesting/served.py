"""Forecasts made one at a time by the code that serves an estimate.

Horizons, known flows and recurring payments need it. Other forecasts have a quicker way.
"""

from contextlib import suppress
from datetime import date

import numpy as np

from quantail.backtesting.plan import Plan
from quantail.base import Array, Days
from quantail.errors import QuantailError
from quantail.estimates.answering import fit_for, within_range
from quantail.estimates.known_flows import without_known
from quantail.estimates.paths import look_ahead
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.series.schedule import is_daily, weekmask


def is_served(plan: Plan, resolved: Model) -> bool:
    has_payments = any(pair.volatility.has_payments for pair in resolved.pairs)
    return has_payments or plan.spec.horizon > 1 or bool(plan.spec.known_flows)


def served_figures(plan: Plan, model: Model, refit: int, stop: int) -> Array:
    """By figure, period and level: from one fit, carried forward until the day `stop`."""
    spec, days = plan.spec, range(plan.windows.ends[refit], stop, plan.spec.horizon)
    figures = np.full((2, len(days), len(spec.levels)), np.nan)
    with suppress(QuantailError):
        fitted = fit_on(plan, model, refit)
        figures[:, 0], seen = figures_for(plan, fitted, days[0]), days[0]
        for period, day in enumerate(days[1:], 1):
            with suppress(QuantailError):
                later = without_known(plan.losses[day - len(fitted.losses) : day], spec.known_flows)
                fitted = fitted.with_holidays(_holidays(plan, day)).roll_forward(
                    later[seen - day :]
                )
                seen = day
                figures[:, period] = figures_for(plan, fitted, day)
    return figures


def fit_on(plan: Plan, model: Model, refit: int) -> FittedModel:
    holidays = _holidays(plan, plan.windows.ends[refit])
    return fit_for(
        model, plan.window(refit), plan.question.model_copy(update={"holidays": holidays})
    )


def figures_for(plan: Plan, fitted: FittedModel, day: int) -> Array:
    """VaR and ES by level, for the period that starts on this day."""
    schedule = _schedule(plan, day) if is_daily(fitted.losses.dates) else None
    forecast = look_ahead(fitted, plan.question, schedule).tested(fitted.losses)
    return np.transpose(
        [(within_range(forecast.quantile(p)), forecast.shortfall(p)) for p in plan.spec.levels]
    )


def _schedule(plan: Plan, day: int) -> Days | None:
    dates = plan.losses.dates
    return None if dates is None else dates[day - 1 : day + plan.spec.horizon]


def _holidays(plan: Plan, day: int) -> tuple[date, ...]:
    """Those that were named, and the days off within the period, which were known in advance."""
    schedule, dates = _schedule(plan, day), plan.losses.dates
    if schedule is None or dates is None or schedule[-1] - schedule[0] < len(schedule):
        return plan.spec.holidays
    skipped = np.setdiff1d(np.arange(schedule[0], schedule[-1]), schedule)
    if is_daily(window := dates[day - plan.spec.window : day]):
        usual = np.is_busday(skipped, weekmask(window))
        return (*plan.spec.holidays, *skipped[usual].tolist())
    return plan.spec.holidays
