"""Reading dates in any usual form as calendar days, and the rate at which they come.

A time stamp keeps the day of its own time zone. A week, a month or a year is dated by its last day,
since that is when its value is known.
"""

from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from quantail.base import Days, as_day
from quantail.errors import InputError

# Values without dates are taken as daily, with the conventional number of trading days in a year.
UNDATED_PERIODS_PER_YEAR = 250.0
# Calendar days, with a leap day in every fourth year.
DAYS_PER_YEAR = 365.25
# A hole in the record is longer than this many days. It is the longest month, so that the spacing
# of monthly data is never one.
HOLE = 31


def as_days(dates: Any) -> Days:
    """Convert dates to an array of datetime64[D] of the same shape. A missing one is an error.

    Args:
        dates: Dates, time stamps, periods or ISO text, in a list or a numpy, pandas, polars or
            Arrow column. Numbers are refused, since their epoch is unknown.
    """
    dtype = getattr(dates, "dtype", getattr(dates, "type", None))
    if isinstance(dtype, pd.DatetimeTZDtype):
        dates = pd.DatetimeIndex(dates).tz_localize(None)
    elif getattr(dtype, "time_zone", None):  # polars, like Arrow below, would give numpy UTC
        dates = dates.to_list()
    elif getattr(dtype, "tz", None):
        dates = dates.to_pylist()
    given = np.asarray(dates)
    if given.size and given.dtype.kind in "biuf":
        raise InputError("invalid_date", "Dates must be dates or YYYY-MM-DD text, not numbers.")
    try:
        if given.dtype.kind != "M":
            each = [x if type(x) is date else _day(x) for x in given.ravel().tolist()]
            given = np.array(each, "datetime64[D]").reshape(given.shape)
        days = _last_days(given)
    except (TypeError, ValueError) as error:
        raise InputError("invalid_date", f"Write dates as YYYY-MM-DD: {error}.") from None
    known = (days >= np.datetime64("0001-01-01")) & (days < np.datetime64("9990-01-01"))
    if not known.all():
        raise InputError(
            "invalid_date", f"The date at position {np.argmin(known)} is missing or out of range."
        )
    return days


def index_of(values: object) -> Any:
    """The index of a pandas object, to serve as its dates, unless it is numeric. Else None."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return None if pd.api.types.is_numeric_dtype(values.index) else values.index
    return None


def has_repeats(dates: Days | None) -> bool:
    """Whether any date occurs twice.

    Args:
        dates: In order, or None for a series without dates. Shape (n,).
    """
    return dates is not None and bool((dates[1:] == dates[:-1]).any())


def observed_rate(dates: Days | None) -> float:
    """The number of observations a year: DAYS_PER_YEAR over the mean spacing of the dates.

    A spacing of over HOLE days and over ten times the mean is a hole in the record. It is left out,
    because it is not time in which losses could have been seen.

    Args:
        dates: In order, of shape (n,). With None or only one, the rate is UNDATED_PERIODS_PER_YEAR.
    """
    if dates is None or len(dates) < 2:
        return UNDATED_PERIODS_PER_YEAR
    numbers = dates.view(np.int64)
    spacings, span = numbers[1:] - numbers[:-1], int(numbers[-1] - numbers[0])
    if not span:
        return len(dates) * DAYS_PER_YEAR
    if spacings[spacings.argmax()] <= HOLE:
        return DAYS_PER_YEAR / (span / len(spacings))
    ordinary = spacings <= max(HOLE, 10 * spacings[spacings > 0].mean())
    return float(DAYS_PER_YEAR / spacings[ordinary].mean())


def _day(given: Any) -> Any:
    """One date of any accepted type as a day, or None if it is missing."""
    if given is pd.NaT:
        return None
    if isinstance(given, pd.Period):
        return given.asfreq("D", "end").to_timestamp().date()
    if isinstance(given, int | float):
        raise TypeError(f"{given} is a number")
    day: Any = as_day(given) if isinstance(given, str | datetime) else given
    return day if day is None else _last_days(np.asarray(np.datetime64(day)))[()]


def _last_days(stamps: np.ndarray) -> Days:
    """The day of each stamp, or the last day if the stamps are of weeks, months or years.

    Args:
        stamps: An array of datetime64, of any resolution and shape.
    """
    if np.datetime_data(stamps.dtype)[0] in ("Y", "M", "W"):
        return np.asarray((stamps + 1).astype("datetime64[D]") - 1)
    return stamps.astype("datetime64[D]")
