"""Several models on one day, side by side."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from quantail.base import Result
from quantail.errors import Caveat, Failure, QuantailError
from quantail.estimates.answering import answer
from quantail.estimates.questions import Question
from quantail.estimates.results import Buffer, Fit, Risk, Scenario
from quantail.models import Model, ModelLike
from quantail.models.fitted import FittedModel
from quantail.series import Series
from quantail.series.losses import Losses, Measure
from quantail.tails.fit_quality import FitQuality, fit_quality


class ComparisonRow(Result):
    """The figures of one model, or the `error` that kept it from giving any."""

    model: Model
    fit: Fit | None = None
    risk: tuple[Risk, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    buffer: Buffer | None = None
    fit_quality: FitQuality | None = None
    warnings: tuple[Caveat, ...] = ()
    error: Failure | None = None


class Comparison(Result):
    measure: Measure
    as_of: date | None
    observations: int
    results: tuple[ComparisonRow, ...]


def compare(
    series: Series,
    models: Sequence[ModelLike],
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    **question: Any,
) -> Comparison:
    """The other keywords are those of `estimate`. Rows follow the order of `models`."""
    asked, losses = Question.parse(question), series.losses(as_of, window)
    losses.require_variation()
    return Comparison(
        measure=losses.measure,
        as_of=losses.last_date,
        observations=len(losses),
        results=tuple(_row(Model.of(model), losses, asked) for model in models),
    )


def _row(model: Model, losses: Losses, question: Question) -> ComparisonRow:
    try:
        fitted = FittedModel.of(model, losses)
        estimate, evidence = answer(fitted, question), fitted.evidence()
    except QuantailError as error:
        return ComparisonRow(model=model, error=Failure.of(error))
    return ComparisonRow(
        model=estimate.model,
        fit=estimate.fit,
        risk=estimate.risk,
        scenarios=estimate.scenarios,
        buffer=estimate.buffer,
        fit_quality=evidence and fit_quality(evidence),
        warnings=estimate.warnings,
    )
