"""The chance of a given loss, and of running through a buffer."""

import math

from quantail.base import finite_or_none
from quantail.errors import FitError
from quantail.estimates.paths import HorizonForecast
from quantail.estimates.questions import Question
from quantail.estimates.results import Buffer, Scenario
from quantail.models.forecast import Forecast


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
