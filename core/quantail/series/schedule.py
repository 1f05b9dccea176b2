"""The business days that a forecast is for."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from quantail.base import Days
from quantail.errors import InputError
from quantail.series.losses import Losses

RARE_WEEKDAY = 0.02  # of all days: a stray Saturday does not make Saturdays business days
LONGEST_DAILY_SPACING = 1.8


def weekdays(days: Days) -> np.ndarray:
    """Monday is 0."""
    return (days.astype(np.int64) + 3) % 7


def weekmask(days: Days) -> tuple[bool, ...]:
    """The weekdays on which the series has observations."""
    return tuple((np.bincount(weekdays(days), minlength=7) > RARE_WEEKDAY * len(days)).tolist())


def is_daily(dates: Days | None) -> bool:
    if dates is None or len(dates) < 2:
        return False
    spacings = np.diff(dates).astype(np.int64)
    return bool(spacings.all() and np.minimum(spacings, 7).mean() <= LONGEST_DAILY_SPACING)


def upcoming(
    losses: Losses, horizon: int = 1, holidays: Sequence[date] = (), first: date | None = None
) -> Days | None:
    """A schedule: the business day before the forecast, then each of its days.

    It is None for a series that is not daily.
    """
    if losses.dates is None or not is_daily(losses.dates):
        if holidays or first:
            raise InputError(
                "dates_required", "holidays and forecast_date need a series with daily dates."
            )
        return None
    calendar = np.busdaycalendar(weekmask(losses.dates), list(holidays))
    before = losses.dates[-1]
    if first is not None:
        day = np.datetime64(first)
        if not (before < day <= before + 366 and np.is_busday(day, busdaycal=calendar)):
            raise InputError(
                "invalid_forecast_date",
                f"forecast_date must be a business day in the year after {before}; {day} is not.",
            )
        before = max(before, np.busday_offset(day, -1, busdaycal=calendar))
    days = np.busday_offset(before, np.arange(1, horizon + 1), "backward", busdaycal=calendar)
    return np.concatenate([[before], days])
