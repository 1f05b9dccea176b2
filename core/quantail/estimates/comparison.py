"""Putting one question to several models on the same losses, with the answers side by side."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import ClassVar, Literal

from quantail.base import Result
from quantail.errors import Caveat, Failure, QuantailError
from quantail.estimates.answering import fit_and_answer
from quantail.estimates.budget import total_work
from quantail.estimates.intervals import IntervalLike
from quantail.estimates.known_flows import KnownFlowLike
from quantail.estimates.outlook import OutlookDay
from quantail.estimates.questions import Question
from quantail.estimates.results import Buffer, Fit, Risk, Scenario, chances
from quantail.estimates.subjects import Window
from quantail.formatting import Row, Tabular, attributed, columns, distinct, losses_until
from quantail.models import Model, ModelLike
from quantail.models.spec import each_model
from quantail.series import Series, require_series
from quantail.series.losses import Losses, Measure
from quantail.tails.fit_quality import FitQuality, fit_quality


class ComparisonRow(Result):
    """The figures of one model, or the `error` that kept it from giving any."""

    model: Model
    fit: Fit | None = None
    risk: tuple[Risk, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    buffer: Buffer | None = None
    outlook: tuple[OutlookDay, ...] | None = None
    fit_quality: FitQuality | None = None
    warnings: tuple[Caveat, ...] = ()
    error: Failure | None = None


class Comparison(Tabular, Result):
    measure: Measure
    as_of: date | None
    observations: int
    results: tuple[ComparisonRow, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("model", "level")

    def _title(self) -> str:
        return f"{self.measure} by model, on {losses_until(self.observations, self.as_of)}"

    def _rows(self) -> Iterator[Row]:
        return (
            {"model": name, **columns(risk)} for name, row in self._named() for risk in row.risk
        )

    def _notes(self) -> Iterator[str]:
        for name, row in self._named():
            yield from (f"{name}: {line}" for line in chances(row.scenarios, row.buffer))
            if row.error:
                yield f"{name} failed ({row.error.code}): {row.error.detail}"

    def _caveats(self) -> list[Caveat]:
        return [each for name, row in self._named() for each in attributed(name, row.warnings)]

    def _named(self) -> Iterator[tuple[str, ComparisonRow]]:
        return zip(distinct([row.model.name for row in self.results]), self.results, strict=True)


def compare(
    series: Series,
    models: Sequence[ModelLike] | ModelLike,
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
) -> Comparison:
    """Put one question to several models, side by side.

    Args:
        series: The observations.
        models: Presets' names, dicts or `Model`s.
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
        A row of `results` for each model, in order. One that fails has an `error` in its row.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> found = quantail.compare(series, ["normal", "pot"], levels=[0.999])
        >>> [round(row.risk[0].value_at_risk, 3) for row in found.results]
        [0.037, 0.066]
    """
    asked, losses = Question.from_arguments(locals()), require_series(series).losses(as_of, window)
    losses.require_variation()
    specs = each_model(models)
    total_work([(spec, losses) for spec in specs], asked)
    return Comparison(
        measure=losses.measure,
        as_of=losses.last_date,
        observations=len(losses),
        results=tuple(_row(spec, losses, asked) for spec in specs),
    )


def _row(model: Model, losses: Losses, question: Question) -> ComparisonRow:
    """Fit one model and answer the question. A failure goes into the row, so the others go on."""
    try:
        fitted, estimate = fit_and_answer(model, Window(losses), question)
        evidence = fitted.evidence()
    except QuantailError as error:
        return ComparisonRow(model=model, error=Failure.of(error))
    return ComparisonRow(
        model=estimate.model,
        fit=estimate.fit,
        risk=estimate.risk,
        scenarios=estimate.scenarios,
        buffer=estimate.buffer,
        outlook=estimate.outlook,
        fit_quality=evidence and fit_quality(evidence),
        warnings=estimate.warnings,
    )
