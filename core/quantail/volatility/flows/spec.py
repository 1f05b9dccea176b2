"""Fitting an account: first its recurring payments' days, then the rest, then their amounts."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from quantail.base import Array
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

MIN_OBSERVATIONS, MAX_OBSERVATIONS = 100, 25_000
FEWEST_OF_ONE_SIGN = 20


class FlowVolatility(Volatility):
    """Recurring payments at their full size, and ordinary flows with their seasons and runs."""

    reads_dates: ClassVar[bool] = True
    has_payments: ClassVar[bool] = True

    type: Literal["cash_flow"] = "cash_flow"
    decay: float = Field(0.99, ge=0.9, le=0.9999, description="Of the ordinary flows' level.")

    @property
    def cost(self) -> int:
        return 25

    @property
    def fewest_losses(self) -> int:
        return MIN_OBSERVATIONS

    def fit(self, losses: Losses) -> tuple[FlowFilter, Track]:
        dates, flows = losses.dates, plain(losses.values)
        if dates is None or not is_daily(dates):
            raise InputError("dates_required", "The cash-flow filter needs daily dates.")
        self.require_length(len(flows))
        if len(flows) > MAX_OBSERVATIONS:
            raise InputError(
                "too_much_work", f"The cash-flow filter's longest window is {MAX_OBSERVATIONS:,}."
            )
        rhythm, recency = Rhythm.of(dates, losses.calendar), recency_of(len(flows))
        workdays = Workdays.around(dates, rhythm, losses.holidays)
        detections, is_plain = (
            find_payments(flows, workdays, rhythm.weekmask),
            np.ones(len(flows), bool),
        )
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
        )
        return fitted, whole_track(is_ordinary, chance, fit.location, fit.scale, paid, added)


def _variances(flows: Array, is_ordinary: np.ndarray, chance: Array, fit: OrdinaryFit) -> Array:
    """Of each day's ordinary flow, which may be none."""
    squares = ((flows - fit.location) / fit.scale)[is_ordinary] ** 2
    mean_square = (np.minimum(squares, recursion.LARGEST_ERROR**2).sum() + 1) / (len(squares) + 1)
    return np.asarray(chance * (mean_square * fit.scale**2 + (1 - chance) * fit.location**2))
