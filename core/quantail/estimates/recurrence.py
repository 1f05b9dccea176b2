"""Return levels and return periods, in years.

The return period T of a loss is the mean time between losses above it, where a cluster of them
counts once. The return level of T years is the inverse: the loss whose return period is T. The
fitted tail gives both in periods of the series, and `periods_per_year` converts them.

Time is taken as independent trials of b years each (see `shortest_years`). The loss is exceeded in
a trial with the probability b / T, and so within w years with the probability 1 - (1 - b / T)^(w /
b).
"""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

from pydantic import Field

from quantail.base import Amount, Result, Spec, finite_or_none
from quantail.errors import Caveat, InputError, first_of_each
from quantail.estimates.caveats import never_happens
from quantail.estimates.figures import within_range
from quantail.estimates.intervals import (
    Bounds,
    Figure,
    Interval,
    IntervalInfo,
    IntervalLike,
    IntervalSpec,
    bounds,
)
from quantail.formatting import Row, Tabular, columns, percent
from quantail.models.fitted import FittedModel, require_fitted
from quantail.series.checks import year_caveats
from quantail.tails.caveats import extrapolation_caveats

Years = Annotated[float, Field(gt=0, le=1e6)]


class ReturnLevel(Result):
    years: float
    level: float = Field(description="The loss that is exceeded once in so many years.")
    interval: Interval | None


class ReturnPeriod(Result):
    loss: float
    years: float | None = Field(description="Null where the model says never.")
    interval: Interval | None
    probability_within: float = Field(description="Of such a loss in the next `within_years`.")


class Recurrence(Result):
    interval: IntervalInfo
    warnings: tuple[Caveat, ...]


class ReturnLevels(Tabular, Recurrence):
    return_levels: tuple[ReturnLevel, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("years",)

    def _title(self) -> str:
        return f"Return levels, with {percent(self.interval.confidence)} intervals"

    def _rows(self) -> Iterator[Row]:
        return map(columns, self.return_levels)


class ReturnPeriods(Tabular, Recurrence):
    within_years: float
    return_periods: tuple[ReturnPeriod, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("loss",)

    def _title(self) -> str:
        return (
            f"Return periods, with {percent(self.interval.confidence)} intervals, and the "
            f"probability within {self.within_years:g} years"
        )

    def _rows(self) -> Iterator[Row]:
        return map(columns, self.return_periods)


class RecurrenceQuestion(Spec):
    years: tuple[Years, ...] = Field((1,), min_length=1, max_length=50)
    losses: tuple[Amount, ...] = Field((0,), min_length=1, max_length=50)
    within_years: Years = 1
    interval: IntervalSpec


def return_levels(
    fitted: FittedModel, years: Sequence[float], *, interval: IntervalLike | None = None
) -> ReturnLevels:
    """Find the losses that are exceeded once in so many years. A cluster of them counts once.

    Args:
        fitted: A model from `fit`. For the long run it should have no filter.
        years: The return periods.
        interval: How to make the confidence intervals; see `IntervalSpec`.

    Returns:
        A row of `return_levels` for each of the years.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> found = quantail.return_levels(quantail.fit(series, "block-maxima"), [10])
        >>> round(found.return_levels[0].level, 2)
        0.08
    """
    asked = RecurrenceQuestion.parse({"years": years, "interval": interval or {}})
    per_year = require_fitted(fitted).losses.periods_per_year
    if min(asked.years) <= (shortest := shortest_years(fitted)) * (1 + 1e-9):
        raise InputError(
            "return_period_too_short",
            f"This model's return periods are longer than {shortest:.4g} years, the length of "
            f"its block or period. {min(asked.years):g} is not.",
        )
    figures = [Figure("return_level", each * per_year) for each in asked.years]
    forecast = fitted.forecast()
    levels = [within_range(forecast.return_level(figure.at)) for figure in figures]
    found = bounds(fitted, figures, asked.interval)
    rows = [
        ReturnLevel(years=each, level=levels[row], interval=found.interval(row))
        for row, each in enumerate(asked.years)
    ]
    caveats = _caveats(fitted, found, max(asked.years))
    return ReturnLevels(interval=found.info, warnings=caveats, return_levels=tuple(rows))


def return_periods(
    fitted: FittedModel,
    losses: Sequence[float],
    *,
    within_years: float = 1,
    interval: IntervalLike | None = None,
) -> ReturnPeriods:
    """Find the mean time between losses above these. A cluster of them counts once.

    Args:
        fitted: A model from `fit`. For the long run it should have no filter.
        losses: In the units of the series.
        within_years: The span for which the chance of such a loss is given.
        interval: How to make the confidence intervals; see `IntervalSpec`.

    Returns:
        A row of `return_periods` for each loss, in years.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> found = quantail.return_periods(quantail.fit(series, "block-maxima"), [0.08])
        >>> round(found.return_periods[0].years)
        13
    """
    asked = RecurrenceQuestion.parse(
        {"losses": losses, "within_years": within_years, "interval": interval or {}}
    )
    per_year, trial = require_fitted(fitted).losses.periods_per_year, shortest_years(fitted)
    forecast = fitted.forecast()
    found = bounds(fitted, [Figure("return_period", loss) for loss in asked.losses], asked.interval)
    rows = []
    for row, loss in enumerate(asked.losses):
        years = forecast.return_period(loss) / per_year
        log_none = math.log1p(-trial / years) if years > trial else -math.inf
        rows.append(
            ReturnPeriod(
                loss=loss,
                years=finite_or_none(years),
                interval=found.interval(row, 1 / per_year),
                probability_within=abs(math.expm1(log_none * asked.within_years / trial)),
            )
        )
    caveats = _caveats(fitted, found, max(each.years or 0 for each in rows))
    return ReturnPeriods(
        interval=found.info,
        warnings=(*caveats, *never_happens([each.loss for each in rows if each.years is None])),
        within_years=asked.within_years,
        return_periods=tuple(rows),
    )


def shortest_years(fitted: FittedModel) -> float:
    """The length b of one trial, in years. No return period can be shorter.

    Args:
        fitted: The model. A trial is one block for block maxima. For a GPD tail it is 1 / theta
            observations of its sample, where theta is the extremal index. Else it is one period.
    """
    return fitted.pairs[0].tail.shortest_return_period / fitted.losses.periods_per_year


def _caveats(fitted: FittedModel, found: Bounds, longest_years: float) -> tuple[Caveat, ...]:
    """Gather the warnings of the fit and the intervals, and those about reading far into the tail.

    Args:
        fitted: The model.
        found: The intervals of the figures.
        longest_years: The longest return period in the reply, to be set against the data's length.
    """
    caveats = [
        *fitted.caveats(),
        *extrapolation_caveats(longest_years * fitted.losses.periods_per_year, len(fitted.losses)),
        *found.caveats,
        *year_caveats(fitted.losses),
    ]
    if fitted.is_conditional:
        message = (
            "These figures hold only if volatility stayed as it is today. For the long run, "
            "use a model without a filter, such as pot or block-maxima."
        )
        caveats.append(Caveat(code="conditional_return_period", message=message))
    return first_of_each(caveats)
