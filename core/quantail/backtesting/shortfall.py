"""Tests of expected shortfall. Each is one-sided: a small p-value says that ES is too low."""

import numpy as np

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.tails.distances import simulated_p_value

DRAWS = 999
MOST_DRAWN = 2000  # breaches in one simulated history; the statistics are standardised
FEWEST_BREACHES = 5


class LinearShortfall(Result):
    """ES = slope x VaR + intercept, fitted on breach days, beside the forecast ES on those days."""

    slope: float
    intercept: float
    mean_squared_error: float
    forecast_mean_squared_error: float | None


def mcneil_frey(losses: Array, shortfalls: Array) -> Test | None:
    """Do the losses of breach days average their ES? A bootstrap t test of loss / ES - 1."""
    residuals = losses / shortfalls - 1 if (shortfalls > 0).all() else losses - shortfalls
    if len(residuals) < FEWEST_BREACHES or not np.ptp(residuals):
        return None
    size = (DRAWS, min(len(residuals), MOST_DRAWN))
    null = _t_statistic(np.random.default_rng(0).choice(residuals - residuals.mean(), size))
    statistic = float(_t_statistic(residuals))
    return Test(statistic=statistic, p_value=simulated_p_value(statistic, null))


def acerbi_szekely(losses: Array, quantiles: Array, shortfalls: Array, level: float) -> Test | None:
    """Their Z2, which is below zero when risk is understated.

    Its null law is simulated with an exponential tail through each day's VaR and ES.
    """
    if not (shortfalls > 0).all():
        return None
    days, chance, rng = len(losses), 1 - level, np.random.default_rng(0)
    statistic = 1 - float(np.sum(losses / shortfalls, where=losses > quantiles)) / (days * chance)
    simulated_days = min(days, int(MOST_DRAWN / chance))
    counts = rng.binomial(simulated_days, chance, DRAWS)
    ratios = rng.choice(quantiles / shortfalls, counts.sum())
    terms = ratios + (1 - ratios) * rng.exponential(size=counts.sum())
    null = 1 - np.bincount(np.repeat(np.arange(DRAWS), counts), terms, DRAWS) / (
        simulated_days * chance
    )
    null *= (simulated_days / days) ** 0.5
    return Test(statistic=statistic, p_value=simulated_p_value(-statistic, -null))


def linear_shortfall(
    losses: Array, quantiles: Array, shortfalls: Array | None
) -> LinearShortfall | None:
    """The arguments are those of the breach days."""
    if len(losses) < FEWEST_BREACHES:
        return None
    centred = quantiles - quantiles.mean()
    slope = float(centred @ losses / (centred @ centred)) if np.ptp(quantiles) > 1e-100 else 0.0
    return LinearShortfall(
        slope=slope,
        intercept=losses.mean() - slope * quantiles.mean(),
        mean_squared_error=np.mean((losses - losses.mean() - slope * centred) ** 2),
        forecast_mean_squared_error=(
            None if shortfalls is None else float(np.mean((losses - shortfalls) ** 2))
        ),
    )


def _t_statistic(samples: Array) -> Array:
    with np.errstate(all="ignore"):
        error = samples.std(axis=-1, ddof=1) / samples.shape[-1] ** 0.5
        return np.asarray(samples.mean(axis=-1) / error)
