"""The shape of an estimate."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import ClassVar

import pandas as pd
from pydantic import Field

from quantail.base import Result
from quantail.errors import Caveat, InputError, first_of_each
from quantail.estimates.intervals import Interval, IntervalInfo
from quantail.estimates.money import Money
from quantail.estimates.outlook import OutlookDay
from quantail.formatting import Row, Tabular, amount, columns, losses_until
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.models.fitted_pair import PairFit
from quantail.series.losses import Change, Measure, is_share
from quantail.volatility.filter import RecurringPayment


class Fit(PairFit):
    members: tuple[PairFit, ...] | None = Field(
        description="Each pair of a combination. `tail` and `volatility` are those of the first."
    )


class ModelSummary(Result):
    """What was fitted, to which losses, and the warnings that hold whatever is asked."""

    measure: Measure
    as_of: date | None
    observations: int
    rolled_over: int = Field(description="The latest losses, taken in without a refit.")
    periods_per_year: float
    change: Change | None = Field(
        description="Log and simple losses are fractions, unless the unit is % or bp."
    )
    unit: str | None
    short: bool = Field(False, description="The losses are a short position's: the series' gains.")
    model: Model = Field(description="The resolved spec.")
    fit: Fit
    recurring_payments: tuple[RecurringPayment, ...] = Field((), description="Found in cash flows.")
    warnings: tuple[Caveat, ...]

    @staticmethod
    def of(fitted: FittedModel) -> "ModelSummary":
        losses, fits = fitted.losses, tuple(PairFit.of(pair) for pair in fitted.pairs)
        return ModelSummary(
            measure=losses.measure,
            as_of=losses.last_date,
            observations=len(losses),
            rolled_over=fitted.rolled_over,
            periods_per_year=losses.periods_per_year,
            change=losses.change,
            unit=losses.unit,
            short=losses.is_short,
            model=fitted.model,
            fit=Fit(**vars(fits[0]), members=fits if len(fits) > 1 else None),
            recurring_payments=tuple(fitted.pairs[0].volatility.recurring_payments()),
            warnings=first_of_each(fitted.caveats()),
        )


class Figures(Result):
    value_at_risk: float
    expected_shortfall: float | None = Field(description="Null where the tail has no mean.")


class Peak(Figures):
    """Of the largest cumulative outflow inside the horizon: the buffer that a treasurer needs."""

    monte_carlo_error: Figures | None
    money: Money | None = None


class Risk(Result):
    level: float
    value_at_risk: float
    expected_shortfall: float | None = Field(description="Null where the tail has no mean.")
    interval: Interval | None = None
    shortfall_interval: Interval | None = None
    monte_carlo_error: Figures | None = Field(None, description="Standard errors.")
    peak: Peak | None = Field(None, description="For LaR.")
    threshold_spread: Interval | None = Field(
        None, description="The least and the greatest VaR among averaged thresholds."
    )
    money: Money | None = None
    survival_days: int | None = Field(
        None, description="That the buffer lasts with this confidence; at most the horizon."
    )

    @property
    def tested(self) -> "Peak | Risk":
        """What backtests and limits go by: for LaR, the peak."""
        return self.peak or self


class Scenario(Result):
    loss: float
    probability: float
    return_period_years: float | None = Field(description="Null where the model says never.")
    conditional_probability: float | None = None


class Buffer(Result):
    amount: float
    probability: float = Field(description="That it runs out within the horizon.")
    monte_carlo_error: float | None


class Estimate(Tabular, ModelSummary):
    horizon: int
    forecast_date: date | None = Field(description="The horizon's first day, for daily dates.")
    horizon_end: date | None
    risk: tuple[Risk, ...]
    interval: IntervalInfo | None
    scenarios: tuple[Scenario, ...]
    buffer: Buffer | None
    outlook: tuple[OutlookDay, ...] | None = None

    frame_index: ClassVar[tuple[str, ...]] = ("level",)

    def outlook_frame(self) -> pd.DataFrame:
        """The `outlook`, with a row for each day."""
        if self.outlook is None:
            raise InputError("invalid_request", "Ask for the estimate with by_day=True.")
        return pd.DataFrame([day.row() for day in self.outlook]).set_index("day")

    def _title(self) -> str:
        span = "one period" if self.horizon == 1 else f"{self.horizon} periods"
        start = f" from {self.forecast_date}" if self.forecast_date else ""
        unit = (
            f"{self.change} changes"
            if self.change in ("log", "simple") and not is_share(self.unit)
            else self.unit
        )
        measure = f"A short position's {self.measure}" if self.short else self.measure
        return (
            f"{measure} for {span}{start}{f', in {unit}' if unit else ''}: "
            f"{self.model.name} on {losses_until(self.observations, self.as_of)}"
        )

    def _rows(self) -> Iterator[Row]:
        return map(columns, self.risk)

    def _notes(self) -> Iterator[str]:
        yield from chances(self.scenarios, self.buffer)
        yield from (f"{each.description}." for each in self.recurring_payments)


def chances(scenarios: Sequence[Scenario], buffer: Buffer | None) -> Iterator[str]:
    """In words, for printing."""
    for each in scenarios:
        yield f"A loss above {amount(each.loss)} has probability {amount(each.probability, 3)}."
    if buffer:
        is_unseen = buffer.probability == 0 and buffer.monte_carlo_error is not None
        chance = "too small to show in the paths" if is_unseen else amount(buffer.probability, 3)
        yield f"A buffer of {amount(buffer.amount)} runs out with probability {chance}."
