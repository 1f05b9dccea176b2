"""Every day around some dates: whether the account has a row on it, and whether banks work."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail.base import Days, Indices
from quantail.series.holidays import holidays_of, weekend_of
from quantail.series.schedule import Rhythm

MONTHS_AROUND = 1


class Workdays(NamedTuple):
    """Whole months. A day is given by its place in these arrays, which kernels can read."""

    first_day: int  # since 1970
    first_month: int
    month_starts: Indices  # and one past the end
    is_open: np.ndarray
    is_working: np.ndarray
    places: Indices  # of the dates

    @classmethod
    def around(cls, dates: Days, rhythm: Rhythm, holidays: Sequence[date] = ()) -> "Workdays":
        """Between the first date and the last, the dates decide. Outside them, the rhythm does."""
        first, last = dates[[0, -1]].astype("datetime64[M]").astype(np.int64).tolist()
        months = np.arange(first - MONTHS_AROUND, last + MONTHS_AROUND + 2)
        starts = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        origin, count = int(starts[0]), int(starts[-1] - starts[0])

        def marked(days: Days) -> np.ndarray:
            places, marks = days.astype(np.int64) - origin, np.zeros(count, bool)
            marks[places[(places >= 0) & (places < count)]] = True
            return marks

        weekday = np.arange(origin + 3, origin + 3 + count) % 7
        span = starts[[0, -1]].astype("datetime64[D]")
        is_holiday = marked(holidays_of(rhythm.calendar, *span))
        is_listed = marked(np.array(holidays, "datetime64[D]"))
        usual = np.array(rhythm.weekmask)
        is_open = usual[weekday] & ~is_listed & (rhythm.is_open_on_holidays | ~is_holiday)
        places = dates.astype(np.int64) - origin
        is_open[places[0] : places[-1]] = False
        is_open[places] = True
        if usual.sum() > 5:
            usual[list(weekend_of(rhythm.calendar))] = False
        is_off = (is_holiday & rhythm.is_open_on_holidays) | is_listed
        is_working = is_open & usual[weekday] & ~is_off
        return cls(origin, int(months[0]), starts - origin, is_open, is_working, places)
