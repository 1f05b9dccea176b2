"""Forecasts made one at a time by the code that serves an estimate.

Horizons, known flows and recurring payments need it. Other forecasts have a quicker way.
"""

from contextlib import suppress
from datetime import date

import numpy as np

from quantail.backtesting.plan import Plan
from quantail.base import Array, Days
from quantail.errors import QuantailError
from quantail.estimates.known_flows import without_known
from quantail.estimates.subjects import Window
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.series.schedule import is_daily, weekmask


def is_served(plan: Plan, resolved: Model) -> bool:
    has_payments = any(pair.volatility.has_payments for pair in resolved.pairs)
    return has_payments or plan.spec.horizon > 1 or bool(plan.spec.known_flows)


def served_figures(plan: Plan, model: Model, refit: int, stop: int) -> Array:
    """VaR and ES from one fit, carried forward. Shape (2, periods, levels); NaN if it fails.

    Args:
        plan: The backtest.
        model: What to fit.
        refit: Which of the plan's windows it is fitted to.
        stop: The day before which it forecasts, by its place among the subject's losses.
    """
    spec, days = plan.spec, range(plan.windows.ends[refit], stop, plan.spec.horizon)
    figures = np.full((2, len(days), len(spec.levels)), np.nan)
    with suppress(QuantailError):
        window, fitted = fit_on(plan, model, refit)
        figures[:, 0], seen = figures_for(plan, window, fitted, days[0]), days[0]
        for period, day in enumerate(days[1:], 1):
            with suppress(QuantailError):
                later = without_known(plan.losses[day - len(fitted.losses) : day], spec.known_flows)
                fitted = fitted.with_holidays(_holidays(plan, day)).roll_forward(
                    later[seen - day :]
                )
                seen = day
                figures[:, period] = figures_for(plan, window, fitted, day)
    return figures


def fit_on(plan: Plan, model: Model, refit: int) -> tuple[Window, FittedModel]:
    """That refit's window, and the model fitted to it as for an estimate."""
    window, holidays = plan.window(refit), _holidays(plan, plan.windows.ends[refit])
    return window, window.fit(model, plan.question.model_copy(update={"holidays": holidays}))


def figures_for(plan: Plan, window: Window, fitted: FittedModel, day: int) -> Array:
    """VaR and ES of one period, in rows of shape (2, levels).

    Args:
        plan: The backtest.
        window: That of the latest refit.
        fitted: Its model, carried on to the eve of the period.
        day: The period's first loss, by its place among the subject's.
    """
    schedule = _schedule(plan, day) if is_daily(fitted.losses.dates) else None
    return window.figures(fitted, plan.question, schedule)


def _schedule(plan: Plan, day: int) -> Days | None:
    """The date before a period, then each of its dates. Shape (horizon + 1,); None without dates.

    Args:
        plan: The backtest.
        day: The period's first loss, by its place among the subject's.
    """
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
