"""Tests of expected shortfall (ES), the mean loss on the days that breach VaR.

If VaR and ES are right, loss / ES has a mean of 1 on breach days. McNeil and Frey's test looks at
those days alone, and so asks only whether the breaches are too large. Acerbi and Szekely's divides
by the expected number of breaches, and so also fails a model that has too many.

Both are one-sided: a small p-value says that ES is too low. Their null laws are simulated with a
fixed seed, since there are seldom enough breaches for a normal approximation.
"""

import numpy as np

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.tails.distances import simulated_p_value

# How many samples are simulated. With the observed one they make 1,000, so the least p-value is
# 0.001. The number is a judgement: more would steady the p-values and slow every backtest.
DRAWS = 999
# The most breaches in one simulated sample, or expected in one. It bounds time and memory, on the
# judgement that the standardised statistics' null laws hardly change beyond it.
MOST_DRAWN = 2000
# Fewer breaches give no bootstrap and no regression line. It is a judgement.
FEWEST_BREACHES = 5


class LinearShortfall(Result):
    """ES = slope x VaR + intercept, fitted on breach days, beside the forecast ES on those days."""

    slope: float
    intercept: float
    mean_squared_error: float
    forecast_mean_squared_error: float | None


def mcneil_frey(losses: Array, shortfalls: Array) -> Test | None:
    """The bootstrap t test of McNeil and Frey (2000) that loss / ES - 1 has a mean of zero.

    They divide loss - ES by the forecast volatility. ES stands in for that here, since not every
    forecast comes with one. If some ES is not above zero, loss - ES is tested as it is.

    Args:
        losses: The loss of each breach day. Shape (breaches,).
        shortfalls: The ES that was forecast for those days, in the losses' unit. Shape (breaches,).

    Returns:
        None if there are too few breaches, or if their residuals are all equal.
    """
    residuals = losses / shortfalls - 1 if (shortfalls > 0).all() else losses - shortfalls
    if len(residuals) < FEWEST_BREACHES or not np.ptp(residuals):
        return None
    size = (DRAWS, min(len(residuals), MOST_DRAWN))
    null = _t_statistic(np.random.default_rng(0).choice(residuals - residuals.mean(), size))
    statistic = float(_t_statistic(residuals))
    return Test(statistic=statistic, p_value=simulated_p_value(statistic, null))


def acerbi_szekely(losses: Array, quantiles: Array, shortfalls: Array, level: float) -> Test | None:
    """The second test of Acerbi and Szekely (2014). Z2 is below zero if risk is understated.

        Z2 = 1 - (the sum of loss / ES over the breach days) / (days (1 - level))

    Its null law needs each day's whole tail, and only VaR and ES are known. So a simulated breach
    is VaR + (ES - VaR) E, with E standard exponential and the VaR and ES of a day drawn at random.

    Args:
        losses: What was lost on each day; a gain is negative. Shape (days,).
        quantiles: The VaR that was forecast for each day, in the losses' unit. Shape (days,).
        shortfalls: The ES for each day, likewise.
        level: The confidence of the forecasts, such as 0.99.

    Returns:
        None unless every ES is above zero.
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
    # If fewer days were simulated than observed, narrow the law: Z2's deviation is c / sqrt(days).
    null *= (simulated_days / days) ** 0.5
    return Test(statistic=statistic, p_value=simulated_p_value(-statistic, -null))


def linear_shortfall(
    losses: Array, quantiles: Array, shortfalls: Array | None
) -> LinearShortfall | None:
    """Regress the losses of breach days on their VaR, as a simple rival to the forecast ES.

    Args:
        losses: The loss of each breach day. Shape (breaches,).
        quantiles, shortfalls: The VaR and, if known, the ES of those days, in the losses' unit.
            Shape (breaches,).

    Returns:
        The least-squares line, which is flat if VaR is constant, and the mean squared errors of the
        line and of the forecast ES. None if there are too few breaches.
    """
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
    """The mean over its standard error, mean / (deviation / sqrt(n)), along the last axis.

    Args:
        samples: One sample of shape (n,), or many of shape (draws, n).
    """
    with np.errstate(all="ignore"):
        error = samples.std(axis=-1, ddof=1) / samples.shape[-1] ** 0.5
        return np.asarray(samples.mean(axis=-1) / error)
