"""Scoring forecasts, and ranking models by their scores."""

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.errors import Caveat, InputError

FEWEST_DAYS, FEWEST_BREACHES = 30, 10
SIGNIFICANCE = 0.1  # of the model confidence set, which so holds the best model nine times in ten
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
    return (level - (losses <= quantiles)) * (losses - quantiles)


def fz0_losses(losses: Array, quantiles: Array, shortfalls: Array, level: float) -> Array:
    """Patton, Ziegel and Chen's joint score of VaR and ES. It needs ES above zero."""
    beyond = np.maximum(losses - quantiles, 0) / (1 - level)
    return np.asarray((beyond + quantiles) / shortfalls + np.log(shortfalls) - 1)


def diebold_mariano(differences: Array, least_variance: float = 0.0) -> Test | None:
    """With a Newey-West variance of the sum. None where the two scores do not differ."""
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
    """Diebold-Mariano on quantile loss, above zero if `first` is the worse.

    Between breaches the lower VaR gains a little each day, so a sample with few of them shows it
    winning with hardly any variance. The variance is therefore at least what breaches at the
    stated rate would give.
    """
    differences = quantile_losses(losses, first, level) - quantile_losses(losses, second, level)
    return diebold_mariano(differences, level * (1 - level) * float(np.sum((first - second) ** 2)))


def rank(losses: Array, quantiles: dict[int, Array], level: float) -> Ranking:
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
        if p_values is not None:  # the set's bootstrap has the same fault, so both must reject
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
    """Hansen, Lunde and Nason. Models whose scores differ by a constant are tested as one."""
    days = scores.shape[1]
    if days < FEWEST_DAYS:
        return None
    means, tiny = scores.mean(axis=1), 1e-9 * scores.max()
    twins = [
        next(j for j in np.argsort(means, kind="stable") if np.ptp(row - scores[j]) <= tiny)
        for row in scores
    ]
    distinct, copies = np.unique(twins, return_inverse=True)
    p_values = np.ones(1)
    if len(distinct) > 1:
        from arch.bootstrap import MCS  # late: it takes a second to import

        resamples = int(np.clip(RESAMPLED_VALUES // scores.size, 100, 500))
        found = MCS(scores[distinct].T / scores.max(), SIGNIFICANCE, reps=resamples, seed=0)
        found.compute()
        p_values = found.pvalues.sort_index().to_numpy()[:, 0]
    return np.where(means - means[twins] > tiny, 0.0, p_values[copies])
