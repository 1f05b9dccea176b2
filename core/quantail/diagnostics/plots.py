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

MOST_POINTS = 400
MOST_DAYS = 5000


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
    kept = _thinned(len(evidence.observed))
    return QqPlot(
        fitted=fitted_quantiles(evidence)[kept].tolist(), observed=evidence.observed[kept].tolist()
    )


def tail_plot(fitted: FittedModel, residuals: Array) -> TailPlot:
    ranks = _thinned(max(2, len(residuals) // 5))
    losses = descending(residuals)[ranks]
    return TailPlot(
        losses=losses.tolist(),
        observed=((ranks + 1) / (len(residuals) + 1)).tolist(),
        fitted=fitted.pairs[0].tail.probability_above(losses).tolist(),
    )


def profile_plot(fitted: FittedModel, level: float) -> ProfilePlot | None:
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
    losses = fitted.losses[-MOST_DAYS:]
    scale = np.broadcast_to(fitted.pairs[0].track.scale[-MOST_DAYS:], len(losses))
    return VolatilityPlot(
        dates=None if losses.dates is None else losses.dates.tolist(),
        losses=losses.values.tolist(),
        scale=scale.tolist(),
    )


def _thinned(count: int) -> Indices:
    """Ranks, close together at both ends."""
    if count <= MOST_POINTS:
        return np.arange(count)
    half = np.geomspace(1, count / 2, MOST_POINTS // 2).round().astype(np.int64)
    return np.unique([half - 1, count - half])
