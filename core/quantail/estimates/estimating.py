"""`quantail.estimate`: the library's way to the estimator."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from quantail.errors import InputError
from quantail.estimates.answering import answer, estimate_of
from quantail.estimates.intervals import IntervalLike
from quantail.estimates.known_flows import KnownFlowLike
from quantail.estimates.questions import Question
from quantail.estimates.results import Estimate
from quantail.estimates.subjects import Window
from quantail.models import Model, ModelLike
from quantail.models.fitted import FittedModel
from quantail.series import Series, require_series


def estimate(
    source: Series | FittedModel,
    model: ModelLike | None = None,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    levels: Sequence[float] = (0.99,),
    interval: IntervalLike | None = None,
    scenario_losses: Sequence[float] = (),
    given_loss_above: float | None = None,
    exposure: float | None = None,
    measured_from: Literal["zero", "mean"] = "zero",
    horizon: int = 1,
    horizon_method: Literal["simulation", "square_root"] = "simulation",
    paths: int = 100_000,
    seed: int = 0,
    buffer: float | None = None,
    holidays: Sequence[date | str] = (),
    forecast_date: date | str | None = None,
    known_flows: Sequence[KnownFlowLike] = (),
    by_day: bool = False,
) -> Estimate:
    """Forecast Value at Risk (for cash flows, Liquidity at Risk) and expected shortfall.

    VaR at level p is the loss that is exceeded with probability 1 - p, and ES is the mean loss
    beyond it. A loss is positive.

    Args:
        source: A series to fit, or a fitted model, which takes no `model`, `as_of` or `window`.
        model: A preset's name, a dict as in the HTTP API, or a `Model`; by default `auto`.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.
        levels: Confidence levels, such as 0.99.
        interval: Adds confidence intervals. `{}` gives the usual ones; see `IntervalSpec`.
        scenario_losses: Losses to give a probability and a return period for.
        given_loss_above: Adds each scenario's probability given that the loss exceeds this one.
        exposure: Adds figures in money. It is a position's value when losses are relative, and
            else the number of units held. Below zero, every figure is of a short one's losses.
        measured_from: `mean` takes the expected loss off VaR and ES.
        horizon: In periods, which are usually business days.
        horizon_method: Simulate paths through the filter, or scale by the root of the horizon.
        paths: How many are simulated.
        seed: The same seed gives the same numbers.
        buffer: Adds the chance that the cumulative loss passes it, and the days that it lasts.
        holidays: Days that the forecast skips, beside those of the series' `calendar`.
        forecast_date: For a cash-flow filter: the first day, if not the next business day.
        known_flows: Payments that you know, each with its `date`, `amount` and perhaps `label`.
            Past ones are taken out before fitting, and future ones put into the forecast.
        by_day: Adds the `outlook`: a row for each day of the horizon.

    Returns:
        A row of `risk` for each level, with the fit behind it and any `warnings`.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> result = quantail.estimate(series, "garch-evt", window=1000, levels=[0.99])
        >>> round(result.risk[0].value_at_risk, 3)
        0.061
    """
    asked = Question.from_arguments(locals())
    if not isinstance(source, FittedModel):
        spec = Model.of("auto" if model is None else model)
        return estimate_of(spec, Window(require_series(source).losses(as_of, window)), asked)
    if (model, as_of, window) != (None, None, None):
        raise InputError("invalid_request", "A fitted model takes no model, as_of or window.")
    return answer(source, asked)
