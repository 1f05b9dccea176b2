"""Holiday calendars by name, from the `holidays` library."""

from functools import cache, lru_cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import AfterValidator, Field

from quantail.base import Days
from quantail.errors import InputError

if TYPE_CHECKING:
    from holidays import HolidayBase


def checked_calendar(code: str) -> str:
    """Give the calendar's code back, or raise `InputError` if there is no such calendar."""
    weekend_of(str(code))
    return code


Calendar = Annotated[
    str,
    Field(max_length=40, examples=["ECB", "XNYS", "DE", "US-NY"]),
    AfterValidator(checked_calendar),
]


def holidays_of(code: str | None, first: np.datetime64, last: np.datetime64) -> Days:
    """A calendar's holidays, in order, in every whole year from that of `first` to that of `last`.

    Args:
        code: The calendar, such as ECB or US-NY. None has no holidays.
        first, last: Any day of the first year and of the last.
    """
    if code is None:
        return np.empty(0, "datetime64[D]")
    start, end = (int(day.astype("datetime64[Y]").astype(np.int64)) + 1970 for day in (first, last))
    return _holidays_in(code, start, end)


@cache
def weekend_of(code: str | None) -> tuple[int, ...]:
    """The weekdays of a calendar's weekend, where Monday is 0. By default Saturday and Sunday."""
    return (5, 6) if code is None else tuple(_calendar(code).weekend)


@lru_cache(maxsize=1024)
def _holidays_in(code: str, start: int, end: int) -> Days:
    """A calendar's holidays, in order.

    Args:
        code: The calendar, such as ECB or US-NY.
        start, end: The first year and the last, both included.
    """
    return np.array(sorted(_calendar(code, range(start, end + 1))), "datetime64[D]")


def _calendar(code: str, years: range | None = None) -> "HolidayBase":
    from holidays import country_holidays, registry  # late: most series name no calendar

    name, _, region = str(code).partition("-")
    loader = registry.EntityLoader
    is_known = name in {*loader.get_country_codes(), *loader.get_financial_codes()}
    regions = country_holidays(name).subdivisions if is_known else ()
    if not is_known or (code != name and region not in regions):
        known = f" The regions of {name} are {', '.join(regions)}." if regions else ""
        raise InputError(
            "unknown_calendar",
            f"There is no calendar {code!r:.50}. Name a country, a region or a market in capitals, "
            f"such as DE, US-NY, XNYS, ECB or FED.{known}",
        )
    return country_holidays(name, region or None, years)
