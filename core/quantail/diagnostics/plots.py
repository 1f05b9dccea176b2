"""The points of a fitted model's plots. Long ones are thinned, but never in the far tail."""

from datetime import date

import numpy as np
from pydantic import Field

from quantail.base import Array, Indices, Result
from quantail.estimates.intervals import Figure
from quantail.models.fitted import FittedModel
from quantail.tails.empirical import descending
from quantail.tails.fit_quality import fitted_quantiles
from quantail.tails.law import Evidence

# The most points in a QQ or tail plot, and the most days in a volatility plot (twenty years). Both
# are judgements, of the detail that a chart can show against the size of a reply.
MOST_POINTS, MOST_DAYS = 400, 5000


class QqPlot(Result):
    fitted: list[float]
    observed: list[float]


class TailPlot(Result):
    """Exceedance probabilities of the largest residuals, which are losses if there is no filter."""

    losses: list[float]
    observed: list[float]
    fitted: list[float]


class ProfilePlot(Result):
    """The profile log-likelihood of VaR, less its maximum. The 95% interval lies above -1.92."""

    level: float
    value_at_risk: list[float]
    log_likelihood: list[float]


class VolatilityPlot(Result):
    dates: list[date] | None
    losses: list[float]
    scale: list[float] = Field(description="As forecast the day before.")


def qq_plot(evidence: Evidence) -> QqPlot:
    """The i-th largest of k values against the fitted law's quantile at 1 - i / (k + 1)."""
    kept = _thinned(len(evidence.observed))
    return QqPlot(
        fitted=fitted_quantiles(evidence)[kept].tolist(), observed=evidence.observed[kept].tolist()
    )


def tail_plot(fitted: FittedModel, residuals: Array) -> TailPlot:
    """The observed and fitted probabilities of exceeding the largest fifth of the residuals.

    The observed probability of the i-th largest of n is i / (n + 1).

    Args:
        fitted: The model, whose first pair's tail law is plotted.
        residuals: That pair's standardised losses, or the losses if it has no filter. Shape (n,).
    """
    ranks = _thinned(max(2, len(residuals) // 5))
    losses = descending(residuals)[ranks]
    return TailPlot(
        losses=losses.tolist(),
        observed=((ranks + 1) / (len(residuals) + 1)).tolist(),
        fitted=fitted.pairs[0].tail.probability_above(losses).tolist(),
    )


def profile_plot(fitted: FittedModel, level: float) -> ProfilePlot | None:
    """The profile log-likelihood of VaR: the highest of any tail parameters that give that VaR.

    The curve is traced by its heights. For nine values of z from 0.3 to 2.7, it finds the two VaRs
    at which the log-likelihood is z^2 / 2 below its maximum. That passes z = 1.96, the ends of the
    95% interval. The filter's forecast is held fixed.

    Args:
        fitted: The model, whose first pair is plotted.
        level: The VaR's confidence, such as 0.99.

    Returns:
        VaRs in the losses' unit, ascending, without those that are unbounded. None if the tail law
        has no likelihood.
    """
    part = fitted.forecast().parts[0]
    likelihood, figure = part.law.likelihood(), Figure("quantile", level)
    if likelihood is None:
        return None
    points = [(float(figure.read(likelihood.curve(likelihood.parameters))), 0.0)]
    for drop in (np.linspace(0.3, 2.7, 9) ** 2 / 2).tolist():
        points += [(each, -drop) for each in likelihood.profile_bounds([figure.read], drop)[0]]
    points = sorted(point for point in points if abs(point[0]) < 1e120)
    return ProfilePlot(
        level=level,
        value_at_risk=[part.scaling.loss(point[0]) for point in points],
        log_likelihood=[point[1] for point in points],
    )


def volatility_plot(fitted: FittedModel) -> VolatilityPlot:
    """The latest losses and the first pair's forecast scale for each, both in the losses' unit."""
    losses = fitted.losses[-MOST_DAYS:]
    scale = np.broadcast_to(fitted.pairs[0].track.scale[-MOST_DAYS:], len(losses))
    return VolatilityPlot(
        dates=None if losses.dates is None else losses.dates.tolist(),
        losses=losses.values.tolist(),
        scale=scale.tolist(),
    )


def _thinned(count: int) -> Indices:
    """The positions to plot in a sorted sample, spaced geometrically from each end to the middle.

    Args:
        count: The sample's size.

    Returns:
        At most `MOST_POINTS` ascending positions, from 0.
    """
    if count <= MOST_POINTS:
        return np.arange(count)
    half = np.geomspace(1, count / 2, MOST_POINTS // 2).round().astype(np.int64)
    return np.unique([half - 1, count - half])
