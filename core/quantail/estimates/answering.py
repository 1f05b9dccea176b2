"""The estimate: a fitted model's answer to a question."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal

import numpy as np

from quantail.base import finite_or_none
from quantail.errors import Caveat, FitError, InputError, first_of_each
from quantail.estimates.autocorrelation import autocorrelation_caveats
from quantail.estimates.budget import affordable_work
from quantail.estimates.intervals import Bounds, Figure, Interval, IntervalLike, bounds
from quantail.estimates.known_flows import KnownFlowLike, known_flow_caveats, without_known
from quantail.estimates.money import in_money
from quantail.estimates.outlook import outlook, survival_days
from quantail.estimates.paths import HorizonForecast, look_ahead
from quantail.estimates.questions import Question
from quantail.estimates.results import Buffer, Estimate, Figures, ModelSummary, Peak, Risk, Scenario
from quantail.models import Model, ModelLike
from quantail.models.fitted import FittedModel
from quantail.models.forecast import Forecast
from quantail.series import Losses, Series, require_series
from quantail.series.checks import year_caveats
from quantail.series.schedule import upcoming

LARGEST_FIGURE = 1e150
NOISY_SIMULATION = 0.1  # Monte Carlo error over the figure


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
        return estimate_of(spec, require_series(source).losses(as_of, window), asked)
    if (model, as_of, window) != (None, None, None):
        raise InputError("invalid_request", "A fitted model takes no model, as_of or window.")
    return answer(source, asked)


def estimate_of(model: Model, losses: Losses, question: Question) -> Estimate:
    return fit_and_answer(model, losses, question)[1]


def fit_and_answer(
    model: Model, losses: Losses, question: Question
) -> tuple[FittedModel, Estimate]:
    affordable_work(model, losses, question)
    fitted = fit_for(model, losses, question)
    return fitted, _answer(fitted, question)


def fit_for(model: Model, losses: Losses, question: Question) -> FittedModel:
    own = losses.held_short(question.is_short or losses.is_short).with_holidays(question.holidays)
    return FittedModel.of(model, without_known(own, question.known_flows))


def answer(fitted: FittedModel, question: Question) -> Estimate:
    """A short position, or a known flow in its window, has the model fitted again."""
    losses = fitted.losses.held_short() if question.is_short else fitted.losses
    if (losses := without_known(losses, question.known_flows)) is not fitted.losses:
        fitted = fitted.refitted(losses)
    return _answer(fitted.with_holidays(question.holidays or losses.holidays), question)


def _answer(fitted: FittedModel, question: Question) -> Estimate:
    losses, summary = fitted.losses, ModelSummary.of(fitted)
    if question.forecast_date and not fitted.follows_calendar:
        raise InputError("invalid_request", "forecast_date is for a model with a cash-flow filter.")
    schedule = upcoming(losses, question.horizon, question.holidays, question.forecast_date)
    ahead = look_ahead(fitted, question, schedule)
    origin = ahead.mean if question.measured_from == "mean" else 0.0
    risk = [_risk(fitted, ahead, level, question.exposure, origin) for level in question.levels]
    found = None
    if question.interval is not None:
        figures = [Figure(name, p) for p in question.levels for name in ("quantile", "shortfall")]
        found = bounds(fitted, figures, question.interval, schedule)
        risk = _with_intervals(risk, found, origin - ahead.known, math.sqrt(question.horizon))
    per_year = losses.periods_per_year / question.horizon
    scenarios = [
        _scenario(ahead.total, loss, question.given_loss_above, per_year)
        for loss in question.scenario_losses
    ]
    caveats = [
        *summary.warnings,
        *(caveat for level in question.levels for caveat in fitted.caveats_at(level)),
        *(found.caveats if found else ()),
        *_horizon_caveats(fitted, question, risk),
        *autocorrelation_caveats(fitted, question.horizon),
        *known_flow_caveats(question.known_flows, fitted, schedule),
        *(year_caveats(losses) if scenarios else ()),
        *infinite_shortfall([row.expected_shortfall for row in risk]),
        *never_happens([each.loss for each in scenarios if each.return_period_years is None]),
    ]
    return Estimate(
        **{**vars(summary), "warnings": first_of_each(caveats)},
        horizon=question.horizon,
        forecast_date=None if schedule is None else schedule[1].item(),
        horizon_end=None if schedule is None else schedule[-1].item(),
        risk=tuple(risk),
        interval=found and found.info,
        scenarios=tuple(scenarios),
        buffer=_buffer(ahead, question),
        outlook=outlook(fitted, ahead, question, schedule),
    )


def within_range(figure: float) -> float:
    if not abs(figure) < LARGEST_FIGURE:
        raise FitError(
            "figure_out_of_range",
            "The fitted tail is so heavy that the figure overflows. "
            "Check the data for errors, or ask for a less rare loss.",
        )
    return figure


def figures_at(forecast: Forecast, level: float, origin: float = 0.0) -> Figures:
    return Figures(
        value_at_risk=within_range(forecast.quantile(level)) - origin,
        expected_shortfall=finite_or_none(forecast.shortfall(level) - origin),
    )


def monte_carlo_error(forecast: Forecast, level: float) -> Figures | None:
    errors = [each for part in forecast.parts if (each := part.law.monte_carlo_errors(level))]
    if not errors:
        return None
    quantile, shortfall = np.mean(errors, axis=0)
    return Figures(value_at_risk=quantile, expected_shortfall=finite_or_none(shortfall))


def _risk(
    fitted: FittedModel, ahead: HorizonForecast, level: float, exposure: float | None, origin: float
) -> Risk:
    total, part, spread, peak = ahead.total, ahead.total.parts[0], None, None
    figures = figures_at(total, level, origin)
    if len(total.parts) == 1 and (ends := part.law.quantile_range(level)):
        lower, upper = (part.scaling.loss(end) - origin for end in ends)
        spread = Interval(lower=lower, upper=upper)
    if fitted.losses.measure == "LaR" and ahead.peak:
        peak = Peak(
            **vars(figures_at(ahead.peak, level, origin)),
            monte_carlo_error=monte_carlo_error(ahead.peak, level),
            money=in_money(ahead.peak, level, exposure, fitted.losses, origin)
            if exposure
            else None,
        )
    return Risk(
        level=level,
        **vars(figures),
        monte_carlo_error=monte_carlo_error(total, level),
        peak=peak,
        threshold_spread=spread,
        survival_days=survival_days(ahead, level),
        money=in_money(total, level, exposure, fitted.losses, origin) if exposure else None,
    )


def _with_intervals(risk: list[Risk], found: Bounds, origin: float, factor: float) -> list[Risk]:
    return [
        row.model_copy(
            update={
                "interval": found.interval(2 * index, factor, origin),
                "shortfall_interval": found.interval(2 * index + 1, factor, origin),
            }
        )
        for index, row in enumerate(risk)
    ]


def _buffer(ahead: HorizonForecast, question: Question) -> Buffer | None:
    if question.buffer is None or ahead.peak is None:
        return None
    chance, paths = ahead.peak.survival(question.buffer), question.paths
    error = math.sqrt(max(chance * (1 - chance), 1 / paths) / paths)
    return Buffer(
        amount=question.buffer,
        probability=chance,
        monte_carlo_error=error if question.is_simulated else None,
    )


def _horizon_caveats(fitted: FittedModel, question: Question, risk: list[Risk]) -> Iterator[Caveat]:
    if question.horizon > 1 and not question.is_simulated:
        yield Caveat(
            code="square_root_of_time",
            message="The square-root rule holds only for independent normal losses of mean zero.",
        )
    remedy = "Ask for more paths."
    if question.horizon > 1 and any(x.volatility.type == "egarch" for x in fitted.model.pairs):
        remedy = (
            "Do not use it: EGARCH is exponential in a shock, so with a heavy tail more paths give "
            "no limit. The VaR holds. For a shortfall, use the gjr filter."
        )
    for row in risk:
        error = row.monte_carlo_error and row.monte_carlo_error.expected_shortfall
        if error and error > NOISY_SIMULATION * abs(row.expected_shortfall or 0):
            yield Caveat(
                code="noisy_simulation",
                message=f"The Monte Carlo error of the shortfall at {row.level:.10g} is above "
                f"{NOISY_SIMULATION:.0%}: a few paths dominate it. {remedy}",
            )


def _scenario(
    forecast: Forecast, loss: float, given: float | None, periods_per_year: float
) -> Scenario:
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


def infinite_shortfall(shortfalls: list[float | None]) -> Iterator[Caveat]:
    if None in shortfalls:
        yield Caveat(
            code="infinite_shortfall",
            message="The fitted tail is so heavy that it has no mean, so the expected shortfall "
            "is infinite and given as null.",
        )


def never_happens(losses: list[float]) -> Iterator[Caveat]:
    if losses:
        yield Caveat(
            code="beyond_model",
            message=f"The model gives a loss above {min(losses):g} probability zero, so it has no "
            "return period. That is a limit of the model, not of what can happen.",
        )
