"""All the evidence on one fitted model, gathered from the other modules of this package.

The tail's tests and plots are of the filter's residuals, which are the losses themselves where
there is no filter. A part that cannot be computed is null, with a warning that says why.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar, TypeVar

import numpy as np
from pydantic import Field

from quantail.base import Result
from quantail.diagnostics import plots
from quantail.diagnostics.dependence import Autocorrelation, autocorrelation
from quantail.diagnostics.extremal_index import ExtremalIndexQuestion, IndexByMethod, index_table
from quantail.diagnostics.innovations import InnovationCheck, innovation_check
from quantail.diagnostics.thresholds import ThresholdRow, threshold_rows
from quantail.errors import Caveat, QuantailError, first_of_each
from quantail.estimates.questions import Question
from quantail.estimates.recurrence import ReturnLevel, return_levels, shortest_years
from quantail.formatting import Row, Tabular, columns
from quantail.models.fitted import FittedModel, require_fitted
from quantail.series.checks import year_caveats
from quantail.tails.adaptive import MIN_FOR_T
from quantail.tails.empirical import descending
from quantail.tails.fit_quality import FitQuality, fit_quality
from quantail.tails.gpd.search import candidates
from quantail.tails.gpd.thresholds import MIN_EXCEEDANCES

Part = TypeVar("Part")


class Autocorrelations(Result):
    losses: Autocorrelation
    squared_losses: Autocorrelation
    residuals: Autocorrelation | None
    squared_residuals: Autocorrelation | None


class Diagnostics(Tabular, Result):
    """The evidence for judging a fit. A part that does not apply is null.

    For a combination of models, it is the evidence on the first pair of filter and tail.
    """

    goodness_of_fit: FitQuality | None
    autocorrelation: Autocorrelations
    qq: plots.QqPlot | None
    tail: plots.TailPlot
    thresholds: tuple[ThresholdRow, ...] | None = Field(description="The threshold explorer.")
    return_levels: tuple[ReturnLevel, ...] | None
    profile: plots.ProfilePlot | None
    extremal_index: IndexByMethod | None
    innovations: InnovationCheck | None
    volatility: plots.VolatilityPlot | None
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("test",)

    def _title(self) -> str:
        return "Tests of the fit. A small p-value speaks against the model."

    def _rows(self) -> Iterator[Row]:
        if quality := self.goodness_of_fit:
            for name in ("kolmogorov_smirnov", "anderson_darling"):
                test = getattr(quality, name)
                yield {"test": name, "statistic": test.statistic, "p_value": test.best_p_value}
        lagged = self.autocorrelation
        squares = lagged.squared_residuals or lagged.squared_losses
        yield {"test": "ljung_box_on_squares", **columns(squares.ljung_box)}
        if self.innovations and self.innovations.is_used:
            yield {"test": "innovations_chi_square", **columns(self.innovations.chi_square)}


def diagnose(fitted: FittedModel, level: float = 0.99) -> Diagnostics:
    """Gather the evidence for judging a fit.

    Args:
        fitted: A model from `fit`.
        level: Of the VaR in the profile and in the threshold explorer.

    Returns:
        Tests of the fit and of the residuals, and the points of every plot.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> found = quantail.diagnose(quantail.fit(series, "normal"))
        >>> found.goodness_of_fit.kolmogorov_smirnov.bootstrap_p_value < 0.01
        True
    """
    Question.parse({"levels": [level]})
    losses, conditional = require_fitted(fitted).losses, fitted.is_conditional
    track = fitted.pairs[0].track
    if len(residuals := track.residuals(losses)) < MIN_FOR_T:  # as in a very still account
        residuals = losses.with_values(track.every_residual(losses))
    ordered, evidence = descending(residuals.values), fitted.evidence()
    caveats = list(first_of_each(fitted.caveats()))

    def attempt(name: str, compute: Callable[[], Part]) -> Part | None:
        try:
            return compute()
        except QuantailError as error:
            caveats.append(Caveat(code=f"no_{name}", message=error.message))
            return None

    def explorer() -> tuple[ThresholdRow, ...]:
        # 50 thresholds, which is the default of `explore_thresholds`.
        return threshold_rows(ordered, candidates(ordered, MIN_EXCEEDANCES, 50), "ml", level)

    def clusters() -> IndexByMethod:
        return index_table(residuals, ExtremalIndexQuestion(methods=("intervals",))).methods[0]

    def levels(multiple: int) -> tuple[ReturnLevel, ...]:
        # Twelve return periods, evenly spaced in logs. They start at this multiple of the shortest
        # that the law has, and end at four times the years observed.
        observed = len(losses) / losses.periods_per_year
        shortest = shortest_years(fitted) * multiple
        years = np.minimum(np.geomspace(shortest, max(4 * observed, 2 * shortest), 12), 1e6)
        caveats.extend(year_caveats(losses))
        return return_levels(fitted, years.tolist()).return_levels

    multiple = None if conditional else fitted.pairs[0].tail.extrapolates_from
    return Diagnostics(
        goodness_of_fit=evidence and fit_quality(evidence),
        autocorrelation=Autocorrelations(
            losses=autocorrelation(losses.values),
            squared_losses=autocorrelation(losses.values**2),
            residuals=autocorrelation(residuals.values) if conditional else None,
            squared_residuals=autocorrelation(residuals.values**2) if conditional else None,
        ),
        qq=evidence and plots.qq_plot(evidence),
        tail=plots.tail_plot(fitted, residuals.values),
        thresholds=attempt("thresholds", explorer),
        return_levels=attempt("return_levels", partial(levels, multiple)) if multiple else None,
        profile=plots.profile_plot(fitted, level),
        extremal_index=attempt("extremal_index", clusters),
        innovations=innovation_check(
            fitted.pairs[0].volatility,
            residuals.values,
            fitted.model.pairs[0].tail.uses_innovations,
        ),
        volatility=plots.volatility_plot(fitted) if conditional else None,
        warnings=tuple(caveats),
    )
