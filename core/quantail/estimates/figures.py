"""Reading a reply's figures off a forecast: VaR and ES, and the chances of given losses."""

import math
from collections.abc import Sequence

import numpy as np

from quantail.base import Array, finite_or_none
from quantail.errors import FitError
from quantail.estimates.intervals import Bounds, Interval
from quantail.estimates.money import Valuation, in_money
from quantail.estimates.outlook import survival_days
from quantail.estimates.paths import HorizonForecast
from quantail.estimates.questions import Question
from quantail.estimates.results import Buffer, Figures, Peak, Risk, Scenario
from quantail.models.forecast import Forecast

LARGEST_FIGURE = 1e150  # its square is still finite, as scores and standard errors need


def within_range(figure: float) -> float:
    """The figure itself. One that has overflowed, or is NaN, raises `FitError`.

    Args:
        figure: A VaR or a return level, in the losses' unit.
    """
    if not abs(figure) < LARGEST_FIGURE:
        raise FitError(
            "figure_out_of_range",
            "The fitted tail is so heavy that the figure overflows. "
            "Check the data for errors, or ask for a less rare loss.",
        )
    return figure


def figures_at(forecast: Forecast, level: float, origin: float = 0.0) -> Figures:
    """VaR and ES in the losses' unit: the forecast's quantile, and its mean beyond that.

    Args:
        forecast: The law of the loss.
        level: The confidence, such as 0.99.
        origin: A loss to take off both, in the same unit.
    """
    quantile, shortfall = within_range(forecast.quantile(level)), forecast.shortfall(level)
    return as_figures(quantile - origin, shortfall - origin)


def figures_by_level(forecast: Forecast, levels: Sequence[float]) -> Array:
    """VaR and ES in the losses' unit, in rows of shape (2, levels).

    Args:
        forecast: The law of the loss.
        levels: Confidences, such as 0.99.
    """
    return np.transpose(
        [(within_range(forecast.quantile(p)), forecast.shortfall(p)) for p in levels]
    )


def as_figures(quantile: float, shortfall: float) -> Figures:
    """The pair as a reply holds it, in which an infinite shortfall is null.

    Args:
        quantile, shortfall: VaR and ES, or anything of which there is one for each, in any unit.
    """
    return Figures(value_at_risk=quantile, expected_shortfall=finite_or_none(shortfall))


def monte_carlo_error(forecast: Forecast, level: float) -> Figures | None:
    """The standard errors of a simulated VaR and ES; None if nothing was simulated.

    Args:
        forecast: The law of the loss.
        level: The confidence, such as 0.99.
    """
    errors = forecast.monte_carlo_errors(level)
    return errors and as_figures(*errors)


def risk_at(
    ahead: HorizonForecast, level: float, origin: float, money: Valuation | None, has_peak: bool
) -> Risk:
    """The reply's row for one level, without its confidence intervals.

    Args:
        ahead: The law of the loss over the horizon.
        level: The confidence, such as 0.99.
        origin: What VaR and ES are measured from, in the losses' unit: 0 or the mean loss.
        money: Adds the figures in money.
        has_peak: Adds those of the worst cumulative loss on the way, as LaR has.
    """
    total, part, spread, peak = ahead.total, ahead.total.parts[0], None, None
    figures = figures_at(total, level, origin)
    if len(total.parts) == 1 and (ends := part.law.quantile_range(level)):
        lower, upper = (part.scaling.loss(end) - origin for end in ends)
        spread = Interval(lower=lower, upper=upper)
    if has_peak and ahead.peak:
        peak = Peak(
            **vars(figures_at(ahead.peak, level, origin)),
            monte_carlo_error=monte_carlo_error(ahead.peak, level),
            money=money and in_money(ahead.peak, level, money, origin),
        )
    return Risk(
        level=level,
        **vars(figures),
        monte_carlo_error=monte_carlo_error(total, level),
        peak=peak,
        threshold_spread=spread,
        survival_days=survival_days(ahead, level),
        money=money and in_money(total, level, money, origin),
    )


def with_intervals(risk: Sequence[Risk], found: Bounds, origin: float, factor: float) -> list[Risk]:
    """The rows with their confidence intervals: each bound of one period times factor, less origin.

    Args:
        risk: A row for each level.
        found: The bounds of VaR and then of ES, for each level in turn.
        origin: What the figures are measured from, in the losses' unit.
        factor: The square root of the horizon.
    """
    return [
        row.model_copy(
            update={
                "interval": found.interval(2 * index, factor, origin),
                "shortfall_interval": found.interval(2 * index + 1, factor, origin),
            }
        )
        for index, row in enumerate(risk)
    ]


def scenario_of(
    forecast: Forecast, loss: float, given: float | None, periods_per_year: float
) -> Scenario:
    """P(L > loss), the mean wait for such a loss in years, and P(L > loss | L > given).

    Args:
        forecast: The law of L, the loss over the horizon.
        loss, given: In the losses' unit. Without `given` there is no conditional probability.
        periods_per_year: How many horizons make a year.
    """
    probability = forecast.survival(loss)
    conditional = None
    if given is not None:
        condition = forecast.survival(given)
        if condition == 0:
            raise FitError(
                "impossible_condition",
                f"The model gives a loss above {given:g} probability zero, so nothing can be "
                "conditional on it. Lower given_loss_above.",
            )
        conditional = min(1.0, probability / condition)
    return Scenario(
        loss=loss,
        probability=probability,
        return_period_years=finite_or_none(forecast.waiting_time(loss) / periods_per_year),
        conditional_probability=conditional,
    )


def buffer_of(ahead: HorizonForecast, question: Question) -> Buffer | None:
    """P(peak cumulative loss > buffer), with its binomial standard error if it was simulated."""
    if question.buffer is None or ahead.peak is None:
        return None
    chance, paths = ahead.peak.survival(question.buffer), question.paths
    error = math.sqrt(max(chance * (1 - chance), 1 / paths) / paths)
    return Buffer(
        amount=question.buffer,
        probability=chance,
        monte_carlo_error=error if question.is_simulated else None,
    )
