"""Fitting an account, in four steps.

1. `search` finds the days of recurring payments. They come first because one ridge penalty would
   flatten a few huge payments into a wide spread.
2. `ordinary` fits the ordinary flows: those that are not zero, and not on a sure payment's day.
3. `activity` finds the chance that a day has an ordinary flow.
4. `payments` fits each payment's amount to what the expected ordinary flow leaves.

The tail is then fitted to the residuals of the ordinary flows alone.
"""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, Days
from quantail.compiled import plain
from quantail.errors import InputError
from quantail.series.losses import Losses
from quantail.series.schedule import Rhythm, is_daily
from quantail.volatility.filter import Track, Volatility
from quantail.volatility.flows import recursion
from quantail.volatility.flows.activity import fit_activity, kinds_of
from quantail.volatility.flows.filter import RECENT_DAYS, FlowFilter, whole_track
from quantail.volatility.flows.ordinary import OrdinaryFit, fit_ordinary, recency_of
from quantail.volatility.flows.pattern import dummies_of
from quantail.volatility.flows.payments import fit_payments
from quantail.volatility.flows.search import find_payments
from quantail.volatility.flows.workdays import Workdays

# Judgements: the fewest days hold four or five monthly paydays, and the most limit the work.
MIN_OBSERVATIONS, MAX_OBSERVATIONS = 100, 25_000
# Flows that are as often in as out give this many of one sign by chance twice in a million.
FEWEST_OF_ONE_SIGN = 20


class DailyVolatility(Volatility):
    """A filter that regresses on the calendar, and so needs daily dates."""

    reads_dates: ClassVar[bool] = True
    cost: ClassVar[int] = 25

    def checked_dates(self, losses: Losses, name: str) -> Days:
        """The dates of a window that it can be fitted to. Shape (days,).

        Args:
            losses: The window.
            name: The filter's, for the error's message.
        """
        if losses.dates is None or not is_daily(losses.dates):
            raise InputError("dates_required", f"The {name} filter needs daily dates.")
        self.require_length(len(losses))
        if len(losses) > MAX_OBSERVATIONS:
            raise InputError(
                "too_much_work", f"The {name} filter's longest window is {MAX_OBSERVATIONS:,}."
            )
        return losses.dates


class FlowVolatility(DailyVolatility):
    """Recurring payments at their full size, and ordinary flows with their seasons and runs."""

    has_payments: ClassVar[bool] = True
    fewest_losses: ClassVar[int] = MIN_OBSERVATIONS

    type: Literal["cash_flow"] = "cash_flow"
    decay: float = Field(0.99, ge=0.9, le=0.9999, description="Of the ordinary flows' level.")

    def fit(self, losses: Losses) -> tuple[FlowFilter, Track]:
        dates, flows = self.checked_dates(losses, "cash-flow"), plain(losses.values)
        rhythm, recency = Rhythm.of(dates, losses.calendar), recency_of(len(flows))
        workdays = Workdays.around(dates, rhythm, losses.holidays)
        detections = find_payments(flows, workdays, rhythm.weekmask)
        is_plain = np.ones(len(flows), bool)  # not a sure payment's day
        for detection in detections:
            is_plain[detection.rows] &= not detection.is_sure

        is_ordinary, kinds = is_plain & (flows != 0), kinds_of(workdays)
        dummies, rows = dummies_of(workdays, np.array(rhythm.weekmask)), np.flatnonzero(is_ordinary)
        fit = fit_ordinary(flows, rows, dummies, dates.astype(np.int64), self.decay)
        activity = fit_activity(kinds, is_ordinary, recency * is_plain)
        chance = activity[kinds]
        noise = _variances(flows, is_ordinary, chance, fit)
        payments, paid, added = fit_payments(
            detections, flows - chance * fit.location, noise, recency
        )

        signs = np.sign(flows[rows]).sum()
        fitted = FlowFilter(
            decay=self.decay,
            level=fit.model.memory.level,
            carry=sum(fit.model.dynamics[2:]),
            active_share=len(rows) / max(int(is_plain.sum()), 1),
            ordinary=fit.model,
            ordinary_days=len(rows),
            activity=activity,
            sign=int(np.sign(signs)) * int(abs(signs) == len(rows) >= FEWEST_OF_ONE_SIGN),
            payments=tuple(payments),
            rhythm=rhythm,
            holidays=losses.holidays,
            recent_days=dates[-RECENT_DAYS:],
            block_share=0,
        )
        return fitted, whole_track(is_ordinary, chance, fit.location, fit.scale, paid, added)


def _variances(flows: Array, is_ordinary: np.ndarray, chance: Array, fit: OrdinaryFit) -> Array:
    """The variance of each day's ordinary flow, which may be none.

    It is p (q scale^2 + (1 - p) location^2), where q is the mean of the residuals' squares, each
    capped at 49, and of one more square of 1.

    Args:
        flows: Losses, in the flows' unit. Shape (days,).
        is_ordinary: Whether each is an ordinary flow. Shape (days,).
        chance: p, each day's activity. Shape (days,).
        fit: It holds each day's location and scale.

    Returns:
        In the flows' unit squared. Shape (days,).
    """
    squares = ((flows - fit.location) / fit.scale)[is_ordinary] ** 2
    mean_square = (np.minimum(squares, recursion.LARGEST_ERROR**2).sum() + 1) / (len(squares) + 1)
    return np.asarray(chance * (mean_square * fit.scale**2 + (1 - chance) * fit.location**2))
