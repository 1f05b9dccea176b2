"""Cash flows that follow the calendar: loss = level x (pattern + spread x widening x residual).

The pattern and the log of the spread are ridge regressions on the day's place in the week and the
month. The level is a slow average of the flows' size. The spread's widening is near 1, and rises
for a few weeks after the calendar has been badly wrong.
"""

from typing import ClassVar, Literal, Self, TypeVar

import numpy as np
import scipy
from pydantic import Field

from quantail.base import Array, Days, Result, StoredArray, StoredDays
from quantail.errors import Caveat, FitError, InputError
from quantail.series.losses import Losses
from quantail.series.schedule import Rhythm, is_daily, weekmask
from quantail.tails.law import Scaling
from quantail.volatility.calendar.features import features
from quantail.volatility.checks import check_scales
from quantail.volatility.filter import Filter, Track, Volatility
from quantail.volatility.flows.search import find_payments
from quantail.volatility.flows.workdays import Workdays

MIN_OBSERVATIONS, MAX_OBSERVATIONS = 250, 25_000
RIDGE_PENALTY = 3.0  # in days' worth of evidence that a feature has no effect
RECENCY_DECAY = 0.998  # each day weighs this much of the next, since payment habits drift
MISS_DECAY, MISS_WEIGHT = 0.9, 0.3
FIRST_LEVEL_DAYS = 100
LEANING = 2.0  # spreads

Miss = TypeVar("Miss", float, Array)


class CalendarFit(Result):
    type: Literal["calendar"] = "calendar"
    decay: float
    level: float = Field(description="The typical size of a flow today.")
    explained: float = Field(description="The share of the variance that the calendar explains.")


class CalendarFilter(CalendarFit, Filter):
    follows_calendar: ClassVar[bool] = True

    engine: Literal["calendar"] = "calendar"
    centre: float
    weekmask: tuple[bool, ...]
    pattern: StoredArray  # the intercept, then a coefficient for each feature
    log_spread: StoredArray
    recent_miss: float  # the size of recent misses, in spreads; 1 on average
    last_day: StoredDays
    misses_a_payment: bool = False

    def caveats(self) -> list[Caveat]:
        message = (
            "The account has a large recurring payment, which this filter takes for a wide spread "
            "and so understates. Use auto or cash-flow-evt."
        )
        return [Caveat(code="payment_flattened", message=message)] * self.misses_a_payment

    def forecast(self, schedule: Days | None) -> Scaling:
        pattern, spread = self._shape(schedule)
        return Scaling(
            self.centre + self.level * pattern[0],
            self.level * spread[0] * _widening(self.recent_miss),
        )

    def run(self, later: Losses) -> tuple[Self, Track]:
        assert later.dates is not None
        before = np.minimum(self.last_day, later.dates[:1] - 1)
        pattern, spread = self._shape(np.concatenate([before, later.dates]))
        levels = _smoothed(np.abs(later.values - self.centre), self.decay, self.level)
        location, scale = self.centre + levels[:-1] * pattern, levels[:-1] * spread
        misses = _smoothed(np.abs(later.values - location) / scale, MISS_DECAY, self.recent_miss)
        state = {"level": levels[-1], "recent_miss": misses[-1], "last_day": later.dates[-1:]}
        track = Track(location=location, scale=scale * _widening(misses[:-1]))
        return self.model_copy(update=state), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        levels, misses = np.outer([self.level, self.recent_miss], np.ones(residuals.shape[1]))
        for row, pattern, spread in zip(residuals, *self._shape(schedule), strict=True):
            row *= _widening(misses)
            misses += (1 - MISS_DECAY) * (np.abs(row) - misses)
            row[:] = levels * (pattern + spread * row)
            levels += (1 - self.decay) * (np.abs(row) - levels)
        return residuals + self.centre

    def _shape(self, schedule: Days | None) -> tuple[Array, Array]:
        assert schedule is not None
        table = _with_intercept(features(schedule, self.weekmask))
        return table @ self.pattern, np.exp(table @ self.log_spread)


class CalendarVolatility(Volatility):
    """Location and scale by weekday and place in the month, times a slowly moving level."""

    reads_dates: ClassVar[bool] = True

    type: Literal["calendar"] = "calendar"
    decay: float = Field(0.99, ge=0.9, le=0.9999, description="Of the level.")

    @property
    def cost(self) -> int:
        return 25

    @property
    def fewest_losses(self) -> int:
        return MIN_OBSERVATIONS

    def fit(self, losses: Losses) -> tuple[CalendarFilter, Track]:
        """Each day's track leaves that day out of the regressions, as a forecast has to."""
        if losses.dates is None or not is_daily(losses.dates):
            raise InputError("dates_required", "The calendar filter needs a series of daily dates.")
        self.require_length(len(losses))
        if len(losses) > MAX_OBSERVATIONS:
            raise InputError(
                "too_much_work", f"The calendar filter's longest window is {MAX_OBSERVATIONS:,}."
            )
        mask, centre = weekmask(losses.dates), float(np.median(losses.values))
        before = np.busday_offset(losses.dates[:1], -1, "forward", weekmask=mask)
        table = _with_intercept(features(np.concatenate([before, losses.dates]), mask))
        sizes = np.abs(losses.values - centre)
        levels = _smoothed(sizes, self.decay, sizes[:FIRST_LEVEL_DAYS].mean())
        check_scales(losses, levels[:-1], levels[-1])
        flows = (losses.values - centre) / levels[:-1]

        spread, recency = (
            np.ones(len(flows)),
            np.power(RECENCY_DECAY, np.arange(len(flows), dtype=np.float64)[::-1]),
        )
        for _ in range(2):
            pattern, expected = _ridge(table, flows, recency * (np.median(spread) / spread) ** 2)
            misses = np.abs(flows - expected)
            if not misses.mean() > 1e-6:
                raise FitError("degenerate_fit", "The calendar explains every flow exactly.")
            log_spread, logs = _ridge(table, np.log(misses + misses.mean() / 2), recency)
            spread = np.exp(logs)
        unit = np.mean(misses / spread)
        log_spread[0] += np.log(unit)
        recent = _smoothed(misses / (unit * spread), MISS_DECAY, 1.0)

        fitted = CalendarFilter(
            recent_miss=recent[-1],
            decay=self.decay,
            level=levels[-1],
            explained=1 - np.mean(misses**2) / flows.var(),
            centre=centre,
            weekmask=mask,
            pattern=pattern,
            log_spread=log_spread,
            last_day=losses.dates[-1:],
            misses_a_payment=_misses_a_payment(losses, (flows - expected) / (unit * spread)),
        )
        scale = levels[:-1] * unit * spread * _widening(recent[:-1])
        return fitted, Track(location=centre + levels[:-1] * expected, scale=scale)


def _misses_a_payment(losses: Losses, residuals: Array) -> bool:
    """Whether the residuals lean to one side on the days of some recurring payment."""
    assert losses.dates is not None
    rhythm = Rhythm.of(losses.dates, losses.calendar)
    finds = find_payments(losses.values, Workdays.around(losses.dates, rhythm), rhythm.weekmask)
    return any(each.is_sure and abs(np.median(residuals[each.rows])) > LEANING for each in finds)


def _widening(recent_miss: Miss) -> Miss:
    return 1 + MISS_WEIGHT * (recent_miss - 1)


def _with_intercept(table: Array) -> Array:
    return np.column_stack([np.ones(len(table)), table])


def _smoothed(sizes: Array, decay: float, first: float) -> Array:
    """The moving average before each day, and after the last."""
    later = scipy.signal.lfilter([1 - decay], [1, -decay], sizes, zi=[decay * first])[0]
    return np.append(first, later)


def _ridge(table: Array, target: Array, weights: Array) -> tuple[Array, Array]:
    """The coefficients, and each row's prediction from all the other rows.

    If those predictions are worse than the plain mean, the calendar is noise and the mean is used.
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
