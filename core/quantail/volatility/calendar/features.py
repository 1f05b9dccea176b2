"""Where a business day stands in its week and its month, as columns of zeros and ones.

The groups are those of `flows.pattern`, but for DAY_OFF. They are worked out apart, since these
know no holiday until it has passed, and stored models depend on that.
"""

import numpy as np

from quantail.base import Array, Days
from quantail.series.schedule import weekdays

# Stored coefficients follow this layout, so none of it may change. The sizes are judgements.
LONGEST_BREAK = 5  # calendar days whose payments move to a neighbouring business day
FROM_START, FROM_END = 4, 3  # the furthest from each end of a month, from 0, that has a column
# The columns of each group.
_WIDTHS = {
    "weekday": 7,
    "week_and_weekday": 35,
    "due": 31,
    "due_next": 31,
    "from_start": FROM_START + 1,
    "from_end": FROM_END + 1,
    "after_holiday": 1,
    "quarter_end": 1,
}
# The first column of each group.
_OFFSETS = dict(zip(_WIDTHS, np.cumsum([0, *_WIDTHS.values()]).tolist(), strict=False))
WIDTH = sum(_WIDTHS.values())


def features(schedule: Days, weekmask: tuple[bool, ...]) -> Array:
    """A row for each day of the schedule after its first. No row depends on a later date.

    Args:
        schedule: The business day before, then the days. Shape (1 + days,).
        weekmask: The series' weekdays, from Monday.

    Returns:
        The intercept's column, then the dummies. Shape (days, 1 + WIDTH).
    """
    before, days = schedule[:-1], schedule[1:]
    rows, table = np.arange(len(days)), np.zeros((len(days), WIDTH))
    calendar, month = np.busdaycalendar(weekmask), days.astype("datetime64[M]")
    first, next_first = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
    following = np.busday_offset(days, 1, "backward", busdaycal=calendar)

    def mark(name: str, column: np.ndarray, where: np.ndarray | slice = slice(None)) -> None:
        table[rows[where], _OFFSETS[name] + column[where]] = 1

    mark("weekday", weekdays(days))
    mark("week_and_weekday", _day_of_month(days) // 7 * 7 + weekdays(days))
    for shift in range(LONGEST_BREAK):  # a payment due on a day off is made late, or early
        mark("due", _day_of_month(days - shift), days - shift > before)
        mark("due_next", _day_of_month(days + shift + 1), days + shift + 1 < following)
    since_start = np.busday_count(first, days, busdaycal=calendar)
    since_start[before < first] = 0
    mark("from_start", since_start, since_start <= FROM_START)
    until_end = np.busday_count(days + 1, next_first, busdaycal=calendar)
    mark("from_end", until_end, until_end <= FROM_END)
    skipped = np.busday_count(before + 1, days, busdaycal=calendar) > 0
    mark("after_holiday", np.zeros_like(rows), skipped)
    ends_quarter = (until_end == 0) & (month.astype(np.int64) % 3 == 2)
    mark("quarter_end", np.zeros_like(rows), ends_quarter)
    return np.column_stack([np.ones(len(table)), table])


def _day_of_month(days: Days) -> np.ndarray:
    """Each date's day of the month, where the 1st is 0.

    Args:
        days: Dates. Shape (days,).
    """
    return np.asarray(days - days.astype("datetime64[M]"), np.int64)
