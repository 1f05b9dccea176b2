"""A fitted account: loss = recurring payments + an ordinary flow, on the days that have one.

The parts are independent. The ordinary flow is location + scale x residual, by `recursion`, and
comes with the day's `activity`. Each payment comes with the probability that its rule is the true
one and that it does not fail, and has a gamma law. The next day's law is their convolution; a
longer horizon is simulated. docs/cash-model.md has the whole model, with an example.
"""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from quantail.base import Array, Days, Result, StoredArray, StoredDays
from quantail.errors import Caveat
from quantail.series.losses import Losses
from quantail.series.schedule import Rhythm
from quantail.tails.law import Law, Scaling
from quantail.tails.sums import SumLaw, Summand
from quantail.volatility.filter import Filter, RecurringPayment, Track
from quantail.volatility.flows import recursion
from quantail.volatility.flows.activity import kinds_of
from quantail.volatility.flows.ordinary import FEWEST_FLOWS, Ordinary
from quantail.volatility.flows.pattern import dummies_of
from quantail.volatility.flows.payments import Payment
from quantail.volatility.flows.workdays import Workdays

RECENT_DAYS = 45  # dates kept: over a month, so that a rule can count this month's working days


class FlowFit(Result):
    type: Literal["cash_flow"] = "cash_flow"
    decay: float
    level: float = Field(description="The typical size of an ordinary flow today.")
    carry: float = Field(description="The autoregression's total weight; below zero, flows revert.")
    active_share: float = Field(description="Of days without a payment, those that have a flow.")


@dataclass(frozen=True)
class _Ahead:
    """What the calendar says of some days.

    Attributes:
        pattern, spread: In levels; the pattern includes the season. Shape (days,).
        activity: The probability of an ordinary flow. Shape (days,).
        paid: For each payment, whether each of its rules pays. Shape (rules, days).
    """

    pattern: Array
    spread: Array
    activity: Array
    paid: list[np.ndarray]


class FlowFilter(FlowFit, Filter):
    follows_calendar: ClassVar[bool] = True
    has_payments: ClassVar[bool] = True
    scale_is_volatility: ClassVar[bool] = False

    engine: Literal["cash_flow"] = "cash_flow"
    ordinary: Ordinary
    ordinary_days: int  # how many flows it was fitted to
    activity: StoredArray  # the chance of an ordinary flow, by kind of day. Shape (14,)
    sign: int  # 1 if every ordinary flow is an outflow, -1 if an inflow, and else 0
    payments: tuple[Payment, ...]
    rhythm: Rhythm
    holidays: tuple[date, ...]
    recent_days: StoredDays  # the last dates seen
    # The share of paths that take a block of consecutive past residuals in place of fresh draws. A
    # fit sets it to 0. A stored model without this field has always simulated half its paths so.
    block_share: float = 0.5

    def with_holidays(self, holidays: tuple[date, ...]) -> Self:
        return self.model_copy(update={"holidays": holidays})

    def recurring_payments(self) -> list[RecurringPayment]:
        return [each.summary for each in self.payments if each.is_sure]

    def payment_chances(self, schedule: Days) -> Array:
        """The probability that each listed payment is due on each day. Shape (payments, days).

        Args:
            schedule: The business day before the forecast, then its days. Shape (1 + days,).
        """
        chances = self._chances(self._ahead(schedule[1:], schedule[0]))
        return chances[[row for row, each in enumerate(self.payments) if each.is_sure]]

    def caveats(self) -> list[Caveat]:
        message = (
            f"Beside its recurring payments the account has only {self.ordinary_days} flows, so "
            "the size of another is a guess. Send any that you expect as known_flows."
        )
        return [Caveat(code="few_flows", message=message)] * (0 < self.ordinary_days < FEWEST_FLOWS)

    def forecast(self, schedule: Days | None) -> Scaling:
        """The location and scale of the next day's ordinary flow, if it has one."""
        return self._next_day(schedule)[0]

    def law_ahead(self, tail: Law, schedule: Days | None) -> tuple[Law, Scaling]:
        """The convolution of the ordinary flow and each payment due, any of which may not come."""
        scaling, activity, chances = self._next_day(schedule)
        if activity == 1 and not chances.any():
            return tail, scaling
        summands = [
            Summand(partial(self._ordinary_loss_at, tail, scaling), activity, scaling.scale),
            *(
                Summand(each.loss_at, chance * each.reliability, each.deviation)
                for each, chance in zip(self.payments, chances.tolist(), strict=True)
                if chance
            ),
        ]
        return SumLaw.of(summands, bool(np.isfinite(tail.shortfall(0.99)))), Scaling()

    def mean_ahead(self, mean_residual: float, schedule: Days | None) -> float:
        """activity x (location + scale x mean residual) + each payment's chance x its mean."""
        scaling, activity, chances = self._next_day(schedule)
        paid = chances @ [each.loss * each.reliability for each in self.payments]
        return activity * scaling.loss(mean_residual) + float(paid)

    def run(self, later: Losses) -> tuple[Self, Track]:
        """Only days with a flow, and with no chance of a payment, are learnt from."""
        assert later.dates is not None
        eve = later.dates[0] - 1  # if it is the only day without a row, the account was closed
        ahead = self._ahead(later.dates, eve - int(eve == self.recent_days[-1] + 1))
        chances = self._chances(ahead)
        is_ordinary = (later.values != 0) & ~chances.any(axis=0)
        flows, dynamics = np.where(is_ordinary, later.values, np.nan), self.ordinary.dynamics
        location, scale, last = recursion.filtered(
            flows, ahead.pattern, ahead.spread, self.ordinary.memory, dynamics
        )
        paid = np.array([each.loss for each in self.payments]) @ chances
        variances = np.array([each.deviation**2 for each in self.payments]) @ chances
        state = {
            "ordinary": self.ordinary.model_copy(update={"memory": last}),
            "level": last.level,
            "recent_days": np.union1d(self.recent_days, later.dates)[-RECENT_DAYS:],
        }
        track = whole_track(is_ordinary, ahead.activity, location, scale, paid, variances)
        return self.model_copy(update=state), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        """`paths`, with a fixed seed for whatever the residuals do not decide."""
        return self.paths(residuals, schedule, np.empty(0), np.random.default_rng(0))

    def paths(
        self, residuals: Array, schedule: Days | None, past: Array, rng: np.random.Generator
    ) -> Array:
        """Ordinary flows through the recursion, plus the payments.

        Each path has its own drift, drawn from the error of the mean flow, and its own choice among
        each payment's rules. A payday has an ordinary flow too, and each amount is drawn afresh.
        """
        assert schedule is not None
        (days, count), ahead = residuals.shape, self._ahead(schedule[1:], schedule[0])
        if len(past) >= 5 * days:
            starts = rng.integers(len(past), size=int(self.block_share * count))
            residuals[:, : len(starts)] = past.take(starts + np.arange(days)[:, None], mode="wrap")
        for day in np.flatnonzero(ahead.activity < 1).tolist():
            residuals[day, rng.random(count) >= ahead.activity[day]] = np.nan
        drifts = self.ordinary.drift_error * rng.standard_normal(len(residuals[0]))
        state = self._state_on(schedule)
        recursion.simulate(
            residuals, drifts, ahead.pattern, ahead.spread, state, self.ordinary.dynamics
        )
        losses = self._with_sign(residuals)
        for payment, paid in zip(self.payments, ahead.paid, strict=True):
            if paid.any():
                rules = np.searchsorted(np.cumsum(payment.chances), rng.random(count))
                for day in np.flatnonzero(paid.any(axis=0)).tolist():
                    losses[day] += np.append(paid[:, day], 0)[rules] * payment.draw(rng, count)
        return losses

    def _next_day(self, schedule: Days | None) -> tuple[Scaling, float, Array]:
        """What is known of the first day of a forecast.

        Args:
            schedule: The business day before the forecast, then its days. Shape (1 + days,).

        Returns:
            The ordinary flow's location and scale, in the flows' unit; its probability; and the
            probability that each payment is due, of shape (payments,).
        """
        assert schedule is not None
        ahead, dynamics = self._ahead(schedule[1:2], schedule[0]), self.ordinary.dynamics
        location, scale, _ = recursion.filtered(
            np.zeros(1), ahead.pattern, ahead.spread, self._state_on(schedule), dynamics
        )
        scaling = Scaling(float(location[0]), float(scale[0]))
        return scaling, float(ahead.activity[0]), self._chances(ahead)[:, 0]

    def _ahead(self, days: Days, before: np.datetime64) -> _Ahead:
        """What the calendar says of these days.

        Args:
            days: Ascending open days. Shape (days,).
            before: The days up to this one, since the last one seen, are open if the rhythm says
                so. Those between it and `days` are closed.
        """
        known = self.recent_days[self.recent_days < days[0]]
        if len(known) and before > known[-1]:
            between = np.arange(known[-1] + 1, before + 1)
            calendar = self.rhythm.business_days(known[-1], self.holidays)
            known = np.append(known, between[np.is_busday(between, busdaycal=calendar)])
        workdays = Workdays.around(np.append(known, days), self.rhythm, self.holidays)
        workdays = workdays._replace(places=workdays.places[len(known) :])
        dummies = dummies_of(workdays, np.array(self.rhythm.weekmask))
        return _Ahead(
            *self.ordinary.shape(dummies, days.astype(np.int64)),
            self.activity[kinds_of(workdays)],
            [each.on(workdays) for each in self.payments],
        )

    def _chances(self, ahead: _Ahead) -> Array:
        """The probability that each payment is due on each day. Shape (payments, days).

        Args:
            ahead: Of those days.
        """
        rows = [x.chances @ paid for x, paid in zip(self.payments, ahead.paid, strict=True)]
        return np.reshape(rows, (-1, len(ahead.pattern))).round(12)

    def _state_on(self, schedule: Days) -> recursion.State:
        """The recursion's state on the eve of a forecast, which may be days after the last flow.

        Args:
            schedule: The business day before the forecast, then its days. Shape (1 + days,).
        """
        last, ordinary = self.recent_days[-1], self.ordinary
        if schedule[0] <= last:
            return ordinary.memory
        unseen = int(np.busday_count(last, schedule[0], weekmask=self.rhythm.weekmask))
        return recursion.projected(ordinary.memory, ordinary.dynamics, unseen)

    def _ordinary_loss_at(self, tail: Law, scaling: Scaling, probabilities: Array) -> Array:
        """The ordinary losses, in the flows' unit, that are exceeded with these probabilities.

        Args:
            tail: The residuals' law.
            scaling: The day's location and scale.
            probabilities: Of any shape, which the result keeps.
        """
        return self._with_sign(scaling.location + scaling.scale * tail.loss_at(probabilities))

    def _with_sign(self, losses: Array) -> Array:
        """Zero in place of any loss of the wrong sign: an account that only pays takes nothing in.

        Args:
            losses: Ordinary ones, in the flows' unit, of any shape.
        """
        return self.sign * np.maximum(self.sign * losses, 0) if self.sign else losses


def whole_track(
    is_ordinary: np.ndarray,
    activity: Array,
    location: Array,
    scale: Array,
    paid: Array,
    variances: Array,
) -> Track:
    """Each day's location and scale: of the ordinary flow, or on other days of the whole flow.

    Those other days are marked as halted, so they give the tail no residual.

    Args:
        is_ordinary: Whether the day has a flow and no payment. Shape (days,), as are the others.
        activity: The probability of an ordinary flow.
        location, scale: Of that flow, in the flows' unit.
        paid, variances: The mean and the variance of the day's payments, in that unit and its
            square.
    """
    return Track(
        location=np.where(is_ordinary, location, activity * location + paid),
        scale=np.where(is_ordinary, scale, np.hypot(scale, np.sqrt(variances))),
        halted=None if is_ordinary.all() else np.flatnonzero(~is_ordinary),
    )
