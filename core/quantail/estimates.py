"""The estimate: a fitted model's answer to a question."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from pydantic import Field

from quantail.base import Result, finite_or_none
from quantail.errors import Caveat, FitError, InputError, first_of_each
from quantail.fitted import FittedModel, fit
from quantail.forecast import Forecast
from quantail.intervals import Figure, Interval, IntervalInfo, bounds
from quantail.losses import Measure
from quantail.models import Model, ModelLike
from quantail.money import Money, in_money
from quantail.questions import Question
from quantail.series import Series
from quantail.tails import TailFit
from quantail.tails.gpd.average import AveragedGpdLaw
from quantail.volatility import VolatilityFit

LARGEST_FIGURE = 1e150


class Fit(Result):
    """Under a filter, the tail's parameters are in units of the residuals."""

    tail: TailFit
    volatility: VolatilityFit

    @classmethod
    def of(cls, fitted: FittedModel) -> "Fit":
        # Each summary takes its own fields, and leaves the sample behind.
        return cls.model_validate({"tail": dict(fitted.pairs[0].tail), "volatility": None})


class Risk(Result):
    level: float
    value_at_risk: float
    expected_shortfall: float | None = Field(description="Null where the tail has no mean.")
    interval: Interval | None = None
    shortfall_interval: Interval | None = None
    threshold_spread: Interval | None = Field(
        None, description="The least and the greatest VaR among averaged thresholds."
    )
    money: Money | None = None


class Scenario(Result):
    loss: float
    probability: float
    return_period_years: float | None = Field(description="Null where the model says never.")
    conditional_probability: float | None = None


class ModelSummary(Result):
    """What was fitted, to which losses, and the warnings that hold whatever is asked."""

    measure: Measure
    as_of: date | None
    observations: int
    periods_per_year: float
    unit: str | None
    model: Model = Field(description="The resolved spec.")
    fit: Fit
    warnings: tuple[Caveat, ...]

    @staticmethod
    def of(fitted: FittedModel) -> "ModelSummary":
        losses = fitted.losses
        caveats = [caveat for pair in fitted.pairs for caveat in pair.caveats()]
        return ModelSummary(
            measure=losses.measure,
            as_of=losses.last_date,
            observations=len(losses),
            periods_per_year=losses.periods_per_year,
            unit=losses.unit,
            model=fitted.model,
            fit=Fit.of(fitted),
            warnings=first_of_each(caveats),
        )


class Estimate(ModelSummary):
    horizon: int
    interval: IntervalInfo | None
    risk: tuple[Risk, ...]
    scenarios: tuple[Scenario, ...]


def estimate(
    source: Series | FittedModel,
    model: ModelLike | None = None,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    **question: Any,
) -> Estimate:
    """VaR and ES from a series, or from a fitted model without a refit.

    The other keywords are the fields of `Question`, such as `levels` and `scenario_losses`.
    """
    asked = Question.parse(question)
    if isinstance(source, Series):
        source = fit(source, "auto" if model is None else model, as_of=as_of, window=window)
    elif not isinstance(source, FittedModel):
        raise InputError(
            "invalid_series", "Say what the values are, as in Series(values, 'prices')."
        )
    elif (model, as_of, window) != (None, None, None):
        raise InputError("invalid_request", "A fitted model takes no model, as_of or window.")
    return answer(source, asked)


def answer(fitted: FittedModel, question: Question) -> Estimate:
    losses, forecast, summary = fitted.losses, fitted.forecast(), ModelSummary.of(fitted)
    origin = float(losses.values.mean()) if question.measured_from == "mean" else 0.0
    risk = [_risk(fitted, forecast, level, question.exposure, origin) for level in question.levels]
    scenarios = [
        _scenario(forecast, loss, question.given_loss_above, losses.periods_per_year)
        for loss in question.scenario_losses
    ]
    caveats = [
        *summary.warnings,
        *(c for part in forecast.parts for p in question.levels for c in part.law.caveats_at(p)),
        *infinite_shortfall([row.expected_shortfall for row in risk]),
        *never_happens([each.loss for each in scenarios if each.return_period_years is None]),
    ]
    found = None
    if question.interval is not None:
        figures = [Figure(name, p) for p in question.levels for name in ("quantile", "shortfall")]
        found = bounds(fitted, figures, question.interval)
        caveats += found.caveats
        for index, row in enumerate(risk):
            intervals = {
                "interval": found.interval(2 * index, origin),
                "shortfall_interval": found.interval(2 * index + 1, origin),
            }
            risk[index] = row.model_copy(update=intervals)
    return Estimate(
        **{**dict(summary), "warnings": first_of_each(caveats)},
        horizon=question.horizon,
        interval=found and found.info,
        risk=tuple(risk),
        scenarios=tuple(scenarios),
    )


def within_range(figure: float) -> float:
    if not abs(figure) < LARGEST_FIGURE:
        raise FitError(
            "figure_out_of_range",
            "The fitted tail is so heavy that the figure overflows. "
            "Check the data for errors, or ask for a less rare loss.",
        )
    return figure


def _risk(
    fitted: FittedModel, forecast: Forecast, level: float, exposure: float | None, origin: float
) -> Risk:
    quantile = within_range(forecast.quantile(level))
    part, spread = forecast.parts[0], None
    if isinstance(part.law, AveragedGpdLaw) and len(forecast.parts) == 1:
        each = [part.scaling.loss(law.quantile(level)) - origin for law in part.law.laws]
        spread = Interval(lower=min(each), upper=max(each))
    change = fitted.losses.change
    return Risk(
        level=level,
        value_at_risk=quantile - origin,
        expected_shortfall=finite_or_none(forecast.shortfall(level) - origin),
        threshold_spread=spread,
        money=in_money(forecast, level, exposure, change, origin) if exposure else None,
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
