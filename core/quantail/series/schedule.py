"""The business days that a forecast is for."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail.base import Days
from quantail.errors import InputError
from quantail.series.holidays import holidays_of
from quantail.series.losses import Losses

RARE_WEEKDAY = 0.02  # of all days: a stray Saturday does not make Saturdays business days
LONGEST_DAILY_SPACING = 1.8
OPEN_HOLIDAYS = 0.9  # a series that has a value on more of its holidays than this has one on all
LONGEST_REACH = 1000  # days: a year to the first day, and 250 business days from it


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


class Rhythm(NamedTuple):
    """The days on which a daily series has a value."""

    weekmask: tuple[bool, ...]
    calendar: str | None = None
    is_open_on_holidays: bool = False  # as an account with a row for every day is

    @classmethod
    def of(cls, dates: Days, calendar: str | None) -> "Rhythm":
        mask = weekmask(dates)
        if calendar is None:
            return cls(mask)
        past = holidays_of(calendar, dates[0], dates[-1])
        past = past[(past >= dates[0]) & (past <= dates[-1]) & np.array(mask)[weekdays(past)]]
        present = int(np.sum(dates[np.searchsorted(dates, past)] == past))
        return cls(mask, calendar, present > max(OPEN_HOLIDAYS * len(past), 2))

    def business_days(self, after: np.datetime64, holidays: Sequence[date]) -> np.busdaycalendar:
        """For as long after that day as any forecast reaches."""
        code = None if self.is_open_on_holidays else self.calendar
        named = holidays_of(code, after, after + LONGEST_REACH)
        closed = np.append(named, np.array(holidays, "datetime64[D]"))
        return np.busdaycalendar(self.weekmask, closed)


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
    before, holidays = losses.dates[-1], holidays or losses.holidays
    calendar = Rhythm.of(losses.dates, losses.calendar).business_days(before, holidays)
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
