"""Fitting an account's ordinary flows and its payments' amounts, at the level that it has today.

Each needs the other: an amount is what the ordinary flow leaves, and a payday shows the ordinary
flow's level only once the amount is taken out. So both are fitted, `shifts` looks for a step or a
slide in what is left, and if it is sure of one, the past is restated and both are fitted again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quantail.base import Array, Days, Indices
from quantail.volatility.flows import recursion
from quantail.volatility.flows.amounts import Amounts, fit_payments
from quantail.volatility.flows.following import Detection
from quantail.volatility.flows.ordinary import OrdinaryFit, fit_ordinary, recency_of
from quantail.volatility.flows.pattern import Dummies
from quantail.volatility.flows.shifts import COMPARED_FLOWS, ONE_OFF, find_shift
from quantail.volatility.flows.steps import Change, SuspectedStep

MOST_RESTATEMENTS = 3  # a limit on the work


class Account(NamedTuple):
    """An account's open days, once its paydays are known. Arrays have the shape (days,).

    Attributes:
        flows: Losses, in the flows' unit.
        rows: Which of them are ordinary flows. Shape (n,).
        activity: The chance that each day has an ordinary flow.
    """

    flows: Array
    dates: Days
    dummies: Dummies
    rows: Indices
    activity: Array
    detections: list[Detection]


class Levels(NamedTuple):
    """The fit.

    Attributes:
        ordinary: Its model is for today's level. Its locations and scales are for each day's own.
        change: The latest sure step in the ordinary flows' mean.
        suspected: A step that is not sure, or the error of those that are.
    """

    ordinary: OrdinaryFit
    amounts: Amounts
    change: Change | None
    suspected: SuspectedStep | None


def fit_levels(account: Account, decay: float) -> Levels:
    """Fit, and restate until no further shift is sure.

    Args:
        account: Its flows and its paydays.
        decay: Of the ordinary flows' level.
    """
    flows, dates, dummies, rows, activity, detections = account
    offset, factor, recency = np.zeros(len(flows)), np.ones(len(flows)), recency_of(len(flows))
    is_shown = (flows != 0) & (activity == 1)  # a payday too, if it surely has an ordinary flow
    is_shown[rows] = True
    shown, latest = np.flatnonzero(is_shown), 0
    errors: list[SuspectedStep] = []
    for left in range(MOST_RESTATEMENTS, -1, -1):
        today = fit_ordinary(offset + factor * flows, rows, dummies, dates.astype(np.int64), decay)
        fit = replace(
            today, location=(today.location - offset) / factor, scale=today.scale / factor
        )
        noise = _variances(flows, rows, activity, fit)
        amounts = fit_payments(detections, flows - activity * fit.location, noise, recency, dates)
        unpaid = flows - amounts.means
        scale = today.scale * np.sqrt(1 + amounts.variances / np.maximum(noise, fit.scale**2))
        shift = find_shift(offset + factor * unpaid, scale, shown, today, not errors)
        if not (shift and shift.restatement and left):
            break
        added, times = shift.restatement
        offset, factor = added + times * offset, times * factor
        errors.append(shift.suspected)
        latest = max(latest, shift.row or 0)
    change = None
    if latest:
        reach = ONE_OFF * scale / factor
        held = np.clip(unpaid, fit.location - reach, fit.location + reach)
        plain = (held - today.calendar_effect / factor)[shown]
        old, new = np.split(plain, [np.searchsorted(shown, latest)])
        change = Change(
            date=dates[latest].item(), old_loss=old[-COMPARED_FLOWS:].mean(), new_loss=new.mean()
        )
    suspected = shift and shift.suspected
    if errors:
        # Only the last slide goes on: an earlier one may have stood in for later steps.
        suspected = errors[-1].model_copy(update={"deviation": max(x.deviation for x in errors)})
    return Levels(fit, amounts, change, suspected)


def _variances(flows: Array, rows: Indices, chance: Array, fit: OrdinaryFit) -> Array:
    """The variance of each day's ordinary flow, which may be none.

    It is p (q scale^2 + (1 - p) location^2), where q is the mean of the residuals' squares, each
    capped at 49, and of one more square of 1.

    Args:
        flows: Losses, in the flows' unit. Shape (days,).
        rows: Which of them are ordinary flows. Shape (n,).
        chance: p, each day's activity. Shape (days,).
        fit: It holds each day's location and scale.

    Returns:
        In the flows' unit squared. Shape (days,).
    """
    squares = ((flows - fit.location) / fit.scale)[rows] ** 2
    mean_square = (np.minimum(squares, recursion.LARGEST_ERROR**2).sum() + 1) / (len(squares) + 1)
    return np.asarray(chance * (mean_square * fit.scale**2 + (1 - chance) * fit.location**2))
