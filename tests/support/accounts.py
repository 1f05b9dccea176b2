"""Simulated accounts with one habit of payment each. Their paydays are worked out with pandas."""

from functools import cache

import holidays
import numpy as np
import pandas as pd

from quantail import Series

FIRST, LAST = "2016-01-01", "2023-12-31"
WORKING = pd.offsets.CustomBusinessDay(holidays=list(holidays.DE(years=range(2015, 2025))))


def _on_day(number, months=range(1, 13)):
    starts = pd.date_range(FIRST, LAST, freq="MS")
    return starts[starts.month.isin(months)] + pd.Timedelta(days=number - 1)


# The due days, and whether a payment that is due on a day off is made before it.
HABITS = {
    "the 25th": (_on_day(25), True),
    "the 1st": (_on_day(1), False),
    "month end": (pd.date_range(FIRST, LAST, freq="ME"), True),
    "third Wednesday": (pd.date_range(FIRST, LAST, freq="WOM-3WED"), False),
    "every second Friday": (pd.date_range(FIRST, LAST, freq="2W-FRI"), True),
    "quarterly": (_on_day(10, [3, 6, 9, 12]), False),
    "yearly": (_on_day(15, [5]), False),
}
STYLES = ("normal", "heavy", "still", "outflows", "seven days")


@cache
def paydays(habit):
    due, is_early = HABITS[habit]
    days = pd.DatetimeIndex(map(WORKING.rollback if is_early else WORKING.rollforward, due))
    return days[(days >= FIRST) & (days <= LAST)]


@cache
def _days(every_day):
    return pd.date_range(FIRST, LAST, freq="D" if every_day else WORKING)


def ordinary_flows(style, seed):
    """With a standard deviation of 1 on working days, unless the account is still."""
    days, rng = _days(style == "seven days"), np.random.default_rng(seed)
    flows = pd.Series(rng.normal(size=len(days)), days)
    if style == "heavy":
        flows[:] = rng.standard_t(4, len(days)) / 2**0.5
    elif style == "outflows":
        flows[:] = -rng.exponential(size=len(days))
    elif style == "seven days":
        flows[~days.isin(_days(False)) & (rng.random(len(days)) < 0.9)] = 0
    return flows * (style != "still")


def account(habit, size, style="normal", seed=0):
    """Each payment is an outflow of `size`, give or take 5%."""
    flows, days = ordinary_flows(style, seed), paydays(habit)
    flows[days] -= size * np.random.default_rng([seed, 1]).normal(1, 0.05, len(days))
    return Series(flows, "cash_flows", calendar="DE")
