"""A running balance: it tells the order of a day's entries, and checks their signs."""

from typing import NamedTuple

import numpy as np

from quantail.base import Array, Days, Indices
from quantail.files.daily import HALF_A_CENT

# Amounts agree with a running balance if they explain more than this share of its steps. It is a
# judgement that allows for a few rows that are missing or out of order.
AGREES = 0.8


class Fit(NamedTuple):
    share: float  # of the steps that the flows explain
    order: Indices  # of the rows in time


def time_orders(days: Days) -> list[Indices]:
    """A day's rows run as the file's days do, or else the other way."""
    forwards = np.argsort(days, kind="stable")
    backwards = len(days) - 1 - np.argsort(days[::-1], kind="stable")
    return [backwards, forwards] if days[0] > days[-1] else [forwards, backwards]


def fit(orders: list[Indices], flows: Array, balances: Array) -> Fit:
    """A balance may be NaN, as where only each day's last row has one."""
    fits = []
    for order in orders:
        known = ~np.isnan(balances[order])
        steps = np.diff(balances[order][known])
        is_right = np.abs(
            steps - np.diff(flows[order].cumsum()[known])
        ) < HALF_A_CENT + 1e-9 * np.abs(steps)
        fits.append(Fit(float(is_right.mean()) if steps.size else 1.0, order))
        if fits[-1].share == 1:
            break
    return max(fits, key=lambda each: each.share)


def signs_shown(orders: list[Indices], sizes: Array, balances: Array) -> Array | None:
    """Of unsigned amounts, if each step is as large as one. The first is not shown, and is 0."""
    for order in orders:
        steps = np.diff(balances[order])
        if steps.size and (np.abs(np.abs(steps) - sizes[order][1:]) < HALF_A_CENT).all():
            signs = np.zeros(len(sizes))
            signs[order[1:]] = np.sign(steps)
            return signs
    return None
