"""Lining up losses and forecasts that were made elsewhere, so that each row is one day.

Columns with dates are matched by them, over the span that all of them cover. Within that span, a
day that one column lacks is kept as NaN, because the traffic light counts it as a breach, unless
it is a day off. Columns without dates are matched by position.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quantail.backtesting.days_off import days_off
from quantail.base import LARGEST_VALUE, Array, Days
from quantail.errors import Caveat, InputError
from quantail.series.dates import as_days, has_repeats, index_of

_SEVERAL = "To rank several forecasts, send the others by name as `rivals`."


@dataclass(frozen=True)
class Aligned:
    """Columns of equal length, oldest first.

    Attributes:
        columns: Each by its name, with NaN on a day that it lacks. Shape (days,).
        dates: The date of each row, or None if no column had dates. Shape (days,).
        caveats: A warning, if the columns' dates were not all the same.
        days_off: How many rows were left out as such.
    """

    columns: dict[str, Array]
    dates: Days | None
    caveats: list[Caveat]
    days_off: int = 0

    def without_days_off(self, calendar: str | None) -> "Aligned":
        """As the losses and the main forecast show them. Rows without dates show none."""
        if self.dates is None:
            if calendar:
                raise InputError("dates_required", "Send dates, or leave `calendar` out.")
            return self
        losses, quantiles = self.columns["losses"], self.columns["value_at_risk"]
        is_off, caveats = days_off(self.dates, losses, quantiles, calendar)
        if is_off.all():
            raise InputError("no_common_dates", "No working day has a loss and a forecast.")
        columns = {name: column[~is_off] for name, column in self.columns.items()}
        return Aligned(columns, self.dates[~is_off], self.caveats + caveats, int(is_off.sum()))


def align(given: Mapping[str, tuple[ArrayLike, Any]], beside: Collection[str] = ()) -> Aligned:
    """Put the columns on common days.

    Args:
        given: For each name, the values and their dates. If the dates are None, a pandas index
            serves. A column with neither takes the dates of the first column that has some.
        beside: The names of columns that take the others' days, and do not narrow or add to them.
    """
    values = {name: _numbers(name, column) for name, (column, _) in given.items()}
    stamps = {name: index_of(c) if dates is None else dates for name, (c, dates) in given.items()}
    own = {name: as_days(each) for name, each in stamps.items() if each is not None}
    leader = next(iter(own), next(iter(values)))
    for name, column in values.items():
        expected = len(own[name]) if name in own else len(values[leader])
        if len(column) != expected:
            raise InputError(
                "length_mismatch",
                f"The lengths differ: {len(column)} of {name}, and {expected} "
                f"{'dates' if name in own else f'of {leader}'}. Send as many of each, or dates.",
            )
    if not own:
        return Aligned(values, None, [])
    if any(has_repeats(np.sort(each)) for each in own.values()):
        raise InputError(
            "repeated_date", "A date is repeated. Send one loss and forecast for each."
        )
    spanning = [each for name, each in own.items() if name not in beside] or [own[leader]]
    first, last = max(each.min() for each in spanning), min(each.max() for each in spanning)
    every = np.unique(np.concatenate(spanning))
    days = every[(every >= first) & (every <= last)]
    if not days.size:
        raise InputError("no_common_dates", "The losses and the forecasts have no date in common.")
    columns = {}
    for name, column in values.items():
        dates, columns[name] = own.get(name, own[leader]), np.full(len(days), np.nan)
        inside = np.isin(dates, days)
        columns[name][np.searchsorted(days, dates[inside])] = column[inside]
    message = (
        f"The dates differ, so {first} to {last} is tested, and a day in it that one side lacks "
        "counts as missing. Date each forecast by the day of its loss, not the day it was made."
    )
    differ = any(len(each) < len(every) for each in spanning)
    return Aligned(columns, days, [Caveat(code="dates_differ", message=message)] * differ)


def _numbers(name: str, given: ArrayLike) -> Array:
    """One column as floats, of shape (days,). It may have NaN, but not infinity.

    Args:
        name: What an error calls the column. Only `expected_shortfall` may be missing throughout.
        given: The values: a list, an array, or a table with one column.
    """
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            "invalid_value", f"{name} must be one column of numbers: {error}. {_SEVERAL}"
        ) from None
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1:
        raise InputError("invalid_value", f"{name} must be one column of numbers. {_SEVERAL}")
    if np.isnan(values).all() and name != "expected_shortfall":
        raise InputError("empty_series", f"Every value of {name} is missing.")
    if (np.abs(values) > LARGEST_VALUE).any():
        raise InputError("non_finite_value", f"{name} holds infinity, or a value past the limit.")
    return values
