"""The `calendar` filter, which is superseded by `cash_flow` (see `volatility.flows`).

It flattens large payments and has no runs. It is kept, with its figures as they are, for stored
models and for requests that name it, and its results carry the warning `superseded_model`.

    loss = centre + L (m + s v z),    v = 1 + 0.3 (u - 1)

The centre is the window's median, and z the residual. The pattern m and the log of the spread s are
ridge regressions on the day's place in the week and the month. The level L is an exponential
average of |loss - centre|, and the mean shock u is one of |v z| with the decay 0.9, so the
volatility factor v rises for a few weeks after the calendar has been badly wrong.
"""

from typing import ClassVar, Literal, Self, TypeVar

import numpy as np
import scipy
from pydantic import Field

from quantail.base import Array, Days, Result, StoredArray, StoredDays
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses
from quantail.series.schedule import Rhythm, weekmask
from quantail.tails.law import Scaling
from quantail.volatility.calendar.features import features
from quantail.volatility.checks import check_scales
from quantail.volatility.filter import Filter, Track
from quantail.volatility.flows.search import find_payments
from quantail.volatility.flows.spec import DailyVolatility
from quantail.volatility.flows.workdays import Workdays

# All of these are judgements, and are frozen so that the filter keeps its figures.
MIN_OBSERVATIONS = 250  # about a year, which shows each day of the month a dozen times
RIDGE_PENALTY = 3.0  # in days' worth of evidence that a feature has no effect
RECENCY_DECAY = 0.998  # each day weighs this much of the next, since payment habits drift
VOLATILITY_DECAY, VOLATILITY_WEIGHT = 0.9, 0.3  # of the mean shock u
FIRST_LEVEL_DAYS = 100  # whose mean size starts the level
MISSED_BEYOND = 2.0  # spreads: a payment whose days have a larger median error is warned of

SUPERSEDED = Caveat(
    code="superseded_model",
    message="The calendar filter is superseded by cash_flow, which also learns recurring payments "
    "and runs. Use auto or cash-flow-evt.",
)

Shock = TypeVar("Shock", float, Array)


class CalendarFit(Result):
    type: Literal["calendar"] = "calendar"
    decay: float
    level: float = Field(description="The typical size of a flow today.")
    explained: float = Field(description="The share of the variance that the calendar explains.")


class CalendarFilter(CalendarFit, Filter):
    follows_calendar: ClassVar[bool] = True

    engine: Literal["calendar"] = "calendar"
    centre: float  # the window's median loss
    weekmask: tuple[bool, ...]
    pattern: StoredArray  # in levels: the intercept, then a coefficient for each feature
    log_spread: StoredArray  # likewise, for the log of the spread
    recent_miss: float  # the mean shock u, in spreads; 1 on average
    last_day: StoredDays
    misses_a_payment: bool = False

    def caveats(self) -> list[Caveat]:
        message = (
            "The account has a large recurring payment, which this filter takes for a wide spread "
            "and so understates. Use auto or cash-flow-evt."
        )
        flattened = [Caveat(code="payment_flattened", message=message)] * self.misses_a_payment
        return [*flattened, SUPERSEDED]

    def forecast(self, schedule: Days | None) -> Scaling:
        """The location centre + L m, and the scale L s v."""
        pattern, spread = self._shape(schedule)
        return Scaling(
            self.centre + self.level * pattern[0],
            self.level * spread[0] * _volatility_factor(self.recent_miss),
        )

    def run(self, later: Losses) -> tuple[Self, Track]:
        assert later.dates is not None
        before = np.minimum(self.last_day, later.dates[:1] - 1)
        pattern, spread = self._shape(np.concatenate([before, later.dates]))
        levels = _smoothed(np.abs(later.values - self.centre), self.decay, self.level)
        location, scale = self.centre + levels[:-1] * pattern, levels[:-1] * spread
        shocks = _smoothed(
            np.abs(later.values - location) / scale, VOLATILITY_DECAY, self.recent_miss
        )
        state = {"level": levels[-1], "recent_miss": shocks[-1], "last_day": later.dates[-1:]}
        track = Track(location=location, scale=scale * _volatility_factor(shocks[:-1]))
        return self.model_copy(update=state), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        """Each path moves its own level and mean shock."""
        levels, shocks = np.outer([self.level, self.recent_miss], np.ones(residuals.shape[1]))
        for row, pattern, spread in zip(residuals, *self._shape(schedule), strict=True):
            row *= _volatility_factor(shocks)
            shocks += (1 - VOLATILITY_DECAY) * (np.abs(row) - shocks)
            row[:] = levels * (pattern + spread * row)
            levels += (1 - self.decay) * (np.abs(row) - levels)
        return residuals + self.centre

    def _shape(self, schedule: Days | None) -> tuple[Array, Array]:
        """The pattern m and the spread s, in levels, each of shape (days,).

        Args:
            schedule: The business day before the forecast, then its days. Shape (1 + days,).
        """
        assert schedule is not None
        table = features(schedule, self.weekmask)
        return table @ self.pattern, np.exp(table @ self.log_spread)


class CalendarVolatility(DailyVolatility):
    """Superseded by `cash_flow`, and kept for requests that name it.

    Location and scale by weekday and place in the month, times a slowly moving level.
    """

    fewest_losses: ClassVar[int] = MIN_OBSERVATIONS
    warnings: ClassVar[tuple[Caveat, ...]] = (SUPERSEDED,)

    type: Literal["calendar"] = "calendar"
    decay: float = Field(0.99, ge=0.9, le=0.9999, description="Of the level.")

    def fit(self, losses: Losses) -> tuple[CalendarFilter, Track]:
        """Each day's track leaves that day out of the regressions, as a forecast has to."""
        dates = self.checked_dates(losses, "calendar")
        mask, centre = weekmask(dates), float(np.median(losses.values))
        before = np.busday_offset(dates[:1], -1, "forward", weekmask=mask)
        table = features(np.concatenate([before, dates]), mask)
        sizes = np.abs(losses.values - centre)
        levels = _smoothed(sizes, self.decay, sizes[:FIRST_LEVEL_DAYS].mean())
        check_scales(losses, levels[:-1], levels[-1])
        flows = (losses.values - centre) / levels[:-1]

        spread = np.ones(len(flows))
        recency = np.power(RECENCY_DECAY, np.arange(len(flows), dtype=np.float64)[::-1])
        for _ in range(2):  # the second round weighs each day by the first round's spread
            pattern, expected = _ridge(table, flows, recency * (np.median(spread) / spread) ** 2)
            errors = np.abs(flows - expected)
            if not errors.mean() > 1e-6:
                raise FitError("degenerate_fit", "The calendar explains every flow exactly.")
            log_spread, logs = _ridge(table, np.log(errors + errors.mean() / 2), recency)
            spread = np.exp(logs)
        unit = np.mean(errors / spread)
        log_spread[0] += np.log(unit)
        recent = _smoothed(errors / (unit * spread), VOLATILITY_DECAY, 1.0)

        fitted = CalendarFilter(
            recent_miss=recent[-1],
            decay=self.decay,
            level=levels[-1],
            explained=1 - np.mean(errors**2) / flows.var(),
            centre=centre,
            weekmask=mask,
            pattern=pattern,
            log_spread=log_spread,
            last_day=dates[-1:],
            misses_a_payment=_misses_a_payment(losses, (flows - expected) / (unit * spread)),
        )
        scale = levels[:-1] * unit * spread * _volatility_factor(recent[:-1])
        return fitted, Track(location=centre + levels[:-1] * expected, scale=scale)


def _misses_a_payment(losses: Losses, residuals: Array) -> bool:
    """Whether the residuals lean to one side on the days of some recurring payment.

    Args:
        losses: The window.
        residuals: The pattern's errors, in spreads. Shape (days,).
    """
    assert losses.dates is not None
    rhythm = Rhythm.of(losses.dates, losses.calendar)
    finds = find_payments(losses.values, Workdays.around(losses.dates, rhythm), rhythm.weekmask)
    return any(
        each.is_sure and abs(np.median(residuals[each.rows])) > MISSED_BEYOND for each in finds
    )


def _volatility_factor(mean_shock: Shock) -> Shock:
    """v = 1 + 0.3 (u - 1), for one mean shock u or for an array of them."""
    return 1 + VOLATILITY_WEIGHT * (mean_shock - 1)


def _smoothed(sizes: Array, decay: float, first: float) -> Array:
    """The exponential average A <- decay A + (1 - decay) size.

    Args:
        sizes: In any one unit. Shape (days,).
        decay: The share of the average that is kept each day.
        first: The average before the first day, in the same unit.

    Returns:
        The average before each day, and after the last. Shape (days + 1,).
    """
    later = scipy.signal.lfilter([1 - decay], [1, -decay], sizes, zi=[decay * first])[0]
    return np.append(first, later)


def _ridge(table: Array, target: Array, weights: Array) -> tuple[Array, Array]:
    """The regression of `flows.pattern.Ridge`, on a dense table and with a penalty of 3.

    If its predictions are worse than the plain mean, the calendar is noise and the mean is used.

    Args:
        table: From `features`. Shape (days, columns).
        target, weights: Each of shape (days,).

    Returns:
        The coefficients, and each row's prediction from all the other rows, in the target's unit.
    """
    weighted = table * weights[:, None]
    ridge = np.diag([0.0] + [RIDGE_PENALTY] * (table.shape[1] - 1))
    influence = weighted @ np.linalg.inv(weighted.T @ table + ridge)
    coefficients, leverage = target @ influence, np.einsum("ij,ij->i", influence, table)
    errors = (target - table @ coefficients) / (1 - leverage)
    mean = np.average(target, weights=weights)
    if weights @ errors**2 < weights @ (target - mean) ** 2:
        return coefficients, target - errors
    return np.append(mean, np.zeros(table.shape[1] - 1)), np.full(len(target), mean)
