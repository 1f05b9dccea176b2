"""Cash flows that follow the calendar: loss = level x (pattern + spread x residual).

The pattern and the log of the spread are ridge regressions on the day's place in the week and the
month. The level is a slow average of the flows' size.
"""

from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy import linalg, signal

from quantail.base import Array, Days, Result, StoredArray, StoredDays
from quantail.errors import FitError, InputError
from quantail.losses import Losses
from quantail.schedule import is_daily, weekmask
from quantail.tails.law import Scaling
from quantail.volatility import soundness
from quantail.volatility.calendar_features import features
from quantail.volatility.filter import Filter, Track, Volatility

MIN_OBSERVATIONS, MAX_OBSERVATIONS = 250, 25_000
PATTERN_PENALTY, SPREAD_PENALTY = 2.0, 30.0  # in days' worth of evidence for no effect
FIRST_LEVEL_DAYS = 100


class CalendarFit(Result):
    type: Literal["calendar"] = "calendar"
    decay: float
    level: float = Field(description="The typical size of a flow today.")
    explained: float = Field(description="The share of the variance that the calendar explains.")


class CalendarFilter(CalendarFit, Filter):
    engine: Literal["calendar"] = "calendar"
    centre: float
    weekmask: tuple[bool, ...]
    pattern: StoredArray  # the intercept, then a coefficient for each feature
    log_spread: StoredArray
    last_day: StoredDays

    def forecast(self, schedule: Days | None) -> Scaling:
        pattern, spread = self._shape(schedule)
        return Scaling(self.centre + self.level * pattern[0], self.level * spread[0])

    def run(self, later: Losses) -> tuple[Self, Track]:
        assert later.dates is not None
        before = np.minimum(self.last_day, later.dates[:1] - 1)
        pattern, spread = self._shape(np.concatenate([before, later.dates]))
        levels = _levels(np.abs(later.values - self.centre), self.decay, self.level)
        track = Track(location=self.centre + levels[:-1] * pattern, scale=levels[:-1] * spread)
        state = {"level": float(levels[-1]), "last_day": later.dates[-1:]}
        return self.model_copy(update=state), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        levels = np.full(residuals.shape[1], self.level)
        for row, pattern, spread in zip(residuals, *self._shape(schedule), strict=True):
            row[:] = levels * (pattern + spread * row)
            levels += (1 - self.decay) * (np.abs(row) - levels)
        return residuals + self.centre

    def _shape(self, schedule: Days | None) -> tuple[Array, Array]:
        assert schedule is not None
        table = _with_intercept(features(schedule, self.weekmask))
        return table @ self.pattern, np.exp(table @ self.log_spread)


class CalendarVolatility(Volatility):
    """Location and scale by weekday and place in the month, times a slowly moving level."""

    type: Literal["calendar"] = "calendar"
    decay: float = Field(0.98, ge=0.9, le=0.9999, description="Of the level.")

    @property
    def cost(self) -> int:
        return 10

    def fit(self, losses: Losses) -> tuple[CalendarFilter, Track]:
        """Each day's track leaves that day out of the regressions, as a forecast has to."""
        if losses.dates is None or not is_daily(losses):
            raise InputError("dates_required", "The calendar filter needs a series of daily dates.")
        soundness.require_length(losses, MIN_OBSERVATIONS, self.type)
        if len(losses) > MAX_OBSERVATIONS:
            raise InputError(
                "too_much_work", f"The calendar filter's longest window is {MAX_OBSERVATIONS:,}."
            )
        mask, centre = weekmask(losses.dates), float(np.median(losses.values))
        before = np.busday_offset(losses.dates[:1], -1, "forward", weekmask=mask)
        table = _with_intercept(features(np.concatenate([before, losses.dates]), mask))
        sizes = np.abs(losses.values - centre)
        levels = _levels(sizes, self.decay, sizes[:FIRST_LEVEL_DAYS].mean())
        soundness.check(losses, levels[:-1], levels[-1])
        flows = (losses.values - centre) / levels[:-1]

        spread = np.ones(len(flows))
        for _ in range(2):
            pattern, expected = _ridge(table, flows, PATTERN_PENALTY, np.median(spread) / spread)
            misses = np.abs(flows - expected)
            if not misses.mean() > 1e-6:
                raise FitError("degenerate_fit", "The calendar explains every flow exactly.")
            log_spread, logs = _ridge(table, np.log(misses + misses.mean() / 2), SPREAD_PENALTY)
            spread = np.exp(logs)

        fitted = CalendarFilter(
            decay=self.decay,
            level=levels[-1],
            explained=1 - np.mean(misses**2) / flows.var(),
            centre=centre,
            weekmask=mask,
            pattern=pattern,
            log_spread=log_spread,
            last_day=losses.dates[-1:],
        )
        return fitted, Track(location=centre + levels[:-1] * expected, scale=levels[:-1] * spread)


def _with_intercept(table: Array) -> Array:
    return np.column_stack([np.ones(len(table)), table])


def _levels(sizes: Array, decay: float, first: float) -> Array:
    """The level before each day, and after the last."""
    later = signal.lfilter([1 - decay], [1, -decay], sizes, zi=[decay * first])[0]
    return np.append(first, later)


def _ridge(
    table: Array, target: Array, penalty: float, weights: Array | None = None
) -> tuple[Array, Array]:
    """The coefficients, and each row's prediction from all the other rows."""
    weighted = table if weights is None else table * weights[:, None]
    ridge = np.diag([0.0] + [penalty] * (table.shape[1] - 1))
    influence = weighted @ linalg.inv(weighted.T @ table + ridge, check_finite=False)
    coefficients, leverage = target @ influence, np.einsum("ij,ij->i", influence, table)
    return coefficients, target - (target - table @ coefficients) / (1 - leverage)
