"""Dates as they come: a stamp keeps its local day, and a period is dated its last day."""

from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from quantail.base import Days, as_day
from quantail.errors import InputError

UNDATED_PERIODS_PER_YEAR = 250.0
DAYS_PER_YEAR = 365.25
HOLE = 31  # days that a hole in the record must exceed


def as_days(dates: Any) -> Days:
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
    """The dates that a pandas object brings, if any."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return None if pd.api.types.is_numeric_dtype(values.index) else values.index
    return None


def has_repeats(dates: Days | None) -> bool:
    return dates is not None and bool((dates[1:] == dates[:-1]).any())


def observed_rate(dates: Days | None) -> float:
    """Observations a year. A hole in the record is not counted as time observed."""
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
    if given is pd.NaT:
        return None
    if isinstance(given, pd.Period):
        return given.asfreq("D", "end").to_timestamp().date()
    if isinstance(given, int | float):
        raise TypeError(f"{given} is a number")
    day: Any = as_day(given) if isinstance(given, str | datetime) else given
    return day if day is None else _last_days(np.asarray(np.datetime64(day)))[()]


def _last_days(stamps: np.ndarray) -> Days:
    if np.datetime_data(stamps.dtype)[0] in ("Y", "M", "W"):
        return np.asarray((stamps + 1).astype("datetime64[D]") - 1)
    return stamps.astype("datetime64[D]")
