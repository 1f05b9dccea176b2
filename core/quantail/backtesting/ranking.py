"""Scoring forecasts of VaR and ES, and ranking models by their scores.

A count of breaches cannot rank two models that both have the right number. A consistent score can:
its expected value is lowest for the true VaR, or the true VaR and ES. Models are ranked by their
mean quantile loss. Two tests then say whether a difference is more than chance: that of Diebold and
Mariano (1995) for a pair, and the model confidence set of Hansen, Lunde and Nason (2011) for all.
"""

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.errors import Caveat, InputError

# With fewer days, neither test is run. With fewer expected breaches, the ranking warns that it is
# weak. Both are rules of thumb for where the tests' approximations start to hold.
FEWEST_DAYS, FEWEST_BREACHES = 30, 10
# The size of the model confidence set's test. It is the customary one, at which the set holds the
# best model nine times in ten.
SIGNIFICANCE = 0.1
# Resamples times scores in the set's bootstrap, which then takes from 100 to 500 resamples. It is a
# judgement that trades steady p-values against the time of a long backtest of many models.
RESAMPLED_VALUES = 20_000_000


class Rank(Result):
    model: int = Field(
        description="Its position in `results`. In a validation, rivals count from 1."
    )
    quantile_loss: float
    diebold_mariano: Test | None = Field(description="Against the first; two-sided.")
    confidence_set_p_value: float | None
    in_confidence_set: bool | None = Field(description="The 90% model confidence set.")


class Ranking(Result):
    """Best first, by quantile loss on the days that every model forecast."""

    level: float
    days: int
    ranks: tuple[Rank, ...]
    warnings: tuple[Caveat, ...] = ()


def quantile_losses(losses: Array, quantiles: Array, level: float) -> Array:
    """Each day's quantile loss, (level - [loss <= VaR]) (loss - VaR), in the losses' unit.

    It is the check function of Koenker and Bassett (1978). [x] is 1 if x holds, and else 0.

    Args:
        losses: What was lost on each day; a gain is negative. Shape (days,).
        quantiles: The VaR for each day, in the losses' unit. Shape (days,) or (models, days), which
            is also the shape of the result.
        level: The confidence of the forecasts, such as 0.99.
    """
    return (level - (losses <= quantiles)) * (losses - quantiles)


def fz0_losses(losses: Array, quantiles: Array, shortfalls: Array, level: float) -> Array:
    """Each day's FZ0 loss, the joint score of VaR and ES of Patton, Ziegel and Chen (2019).

        max(loss - VaR, 0) / ((1 - level) ES) + VaR / ES + log ES - 1

    A change of unit adds a constant to it, so only differences between models have a meaning.

    Args:
        losses: What was lost on each day; a gain is negative. Shape (days,).
        quantiles: The VaR that was forecast for each day, in the losses' unit. Shape (days,).
        shortfalls: The ES for each day, likewise. Each must be above zero.
        level: The confidence of the forecasts, such as 0.99.
    """
    beyond = np.maximum(losses - quantiles, 0) / (1 - level)
    return np.asarray((beyond + quantiles) / shortfalls + np.log(shortfalls) - 1)


def diebold_mariano(differences: Array, least_variance: float = 0.0) -> Test | None:
    """The two-sided test of Diebold and Mariano (1995) that two scores have the same mean.

    The statistic is sum(d) / sqrt(V), and is taken as standard normal. V is the variance of that
    sum by Newey and West (1987), with the 4 (days / 100)^(2 / 9) lags of Newey and West (1994).

    Args:
        differences: d, one model's score less the other's on each day. Shape (days,).
        least_variance: A floor for V, in the square of the scores' unit.

    Returns:
        None if there are too few days, or if d is constant and V has no floor.
    """
    days = len(differences)
    if days < FEWEST_DAYS or not (np.ptp(differences) > 1e-100 or least_variance > 1e-200):
        return None
    centred, lags = differences - differences.mean(), int(4 * (days / 100) ** (2 / 9))
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    statistic = float(differences.sum() / np.sqrt(max(variance, least_variance)))
    return Test(statistic=statistic, p_value=2 * special.ndtr(-abs(statistic)))


def compare_quantiles(losses: Array, first: Array, second: Array, level: float) -> Test | None:
    """The Diebold-Mariano test on quantile loss. Its statistic is above zero if `first` is worse.

    On each day without a breach, the lower VaR scores a little better. A sample with few breaches
    thus shows it winning with hardly any variance. So the variance is given the floor level (1 -
    level) sum((first - second)^2), which is what breaches at the stated rate would give.

    Args:
        losses: What was lost on each day; a gain is negative. Shape (days,).
        first, second: The two models' VaR for each day, in the losses' unit. Shape (days,).
        level: The confidence of the forecasts, such as 0.99.
    """
    differences = quantile_losses(losses, first, level) - quantile_losses(losses, second, level)
    return diebold_mariano(differences, level * (1 - level) * float(np.sum((first - second) ** 2)))


def rank(losses: Array, quantiles: dict[int, Array], level: float) -> Ranking:
    """Order models by their mean quantile loss, on the days that have a loss and every forecast.

    Args:
        losses: What was lost on each day, or NaN if that is unknown. Shape (days,).
        quantiles: For each model's number, its VaR in the losses' unit, or NaN. Shape (days,).
        level: The confidence of the forecasts, such as 0.99.
    """
    table = np.array(list(quantiles.values()))
    known = ~(np.isnan(table).any(axis=0) | np.isnan(losses))
    losses, table = losses[known], table[:, known]
    if not known.any():
        raise InputError("no_common_dates", "There is no day that all the forecasts have.")
    scores = quantile_losses(losses, table, level)
    order, p_values = np.argsort(scores.mean(axis=1), kind="stable"), _confidence_set(scores)
    ranks = []
    for row in order:
        test, p_value = compare_quantiles(losses, table[row], table[order[0]], level), None
        if p_values is not None:  # few breaches mislead the bootstrap too, so both must reject
            p_value = max(p_values[row], test.p_value if test else 0.0)
        ranks.append(
            Rank(
                model=list(quantiles)[row],
                quantile_loss=scores[row].mean(),
                diebold_mariano=test,
                confidence_set_p_value=p_value,
                in_confidence_set=None if p_value is None else bool(p_value >= SIGNIFICANCE),
            )
        )
    expected = len(losses) * (1 - level)
    message = (
        f"With {expected:.2g} breaches expected, these days cannot tell good models apart: the "
        "lower VaR tends to come first. Go by the confidence set, or add days."
    )
    is_weak = len(ranks) > 1 and expected < FEWEST_BREACHES
    warnings = (Caveat(code="too_few_breaches_to_rank", message=message),) * is_weak
    return Ranking(level=level, days=len(losses), ranks=tuple(ranks), warnings=warnings)


def _confidence_set(scores: Array) -> Array | None:
    """Each model's p-value in the model confidence set of Hansen, Lunde and Nason (2011).

    arch's bootstrap divides by the variance of a difference of scores. So models whose scores
    differ only by a constant are tested as one, and any that is worse by that constant gets 0.

    Args:
        scores: Each model's quantile loss on each day. Shape (models, days).

    Returns:
        The p-values, of shape (models,), or None if there are too few days.
    """
    days = scores.shape[1]
    if days < FEWEST_DAYS:
        return None
    means, tiny = scores.mean(axis=1), 1e-9 * scores.max()
    equivalents = [
        next(j for j in np.argsort(means, kind="stable") if np.ptp(row - scores[j]) <= tiny)
        for row in scores
    ]
    distinct, copies = np.unique(equivalents, return_inverse=True)
    p_values = np.ones(1)
    if len(distinct) > 1:
        from arch.bootstrap import MCS  # late: it takes a second to import

        resamples = int(np.clip(RESAMPLED_VALUES // scores.size, 100, 500))
        found = MCS(scores[distinct].T / scores.max(), SIGNIFICANCE, reps=resamples, seed=0)
        found.compute()
        p_values = found.pvalues.sort_index().to_numpy()[:, 0]
    return np.where(means - means[equivalents] > tiny, 0.0, p_values[copies])
