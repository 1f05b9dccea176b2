"""Scoring forecasts, and ranking models by their scores."""

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test

FEWEST_DAYS = 30
SIGNIFICANCE = 0.1  # of the model confidence set, which so holds the best model nine times in ten
RESAMPLED_VALUES = 20_000_000


class Rank(Result):
    model: int = Field(description="Its position in `results`.")
    quantile_loss: float
    diebold_mariano: Test | None = Field(description="Against the first; two-sided.")
    confidence_set_p_value: float | None
    in_confidence_set: bool | None = Field(description="The 90% model confidence set.")


class Ranking(Result):
    """Best first, by quantile loss on the days that every model forecast."""

    level: float
    days: int
    ranks: tuple[Rank, ...]


def quantile_losses(losses: Array, quantiles: Array, level: float) -> Array:
    return (level - (losses <= quantiles)) * (losses - quantiles)


def fz0_losses(losses: Array, quantiles: Array, shortfalls: Array, level: float) -> Array:
    """Patton, Ziegel and Chen's joint score of VaR and ES. It needs ES above zero."""
    beyond = np.maximum(losses - quantiles, 0) / (1 - level)
    return np.asarray((beyond + quantiles) / shortfalls + np.log(shortfalls) - 1)


def diebold_mariano(differences: Array) -> Test | None:
    """With a Newey-West variance. None where the two scores do not differ."""
    days = len(differences)
    if days < FEWEST_DAYS or not np.ptp(differences) > 1e-100:
        return None
    centred, lags = differences - differences.mean(), int(4 * (days / 100) ** (2 / 9))
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    statistic = float(differences.sum() / np.sqrt(variance))
    return Test(statistic=statistic, p_value=2 * special.ndtr(-abs(statistic)))


def rank(losses: Array, quantiles: dict[int, Array], level: float) -> Ranking:
    scores = np.array([quantile_losses(losses, each, level) for each in quantiles.values()])
    scores = scores[:, ~np.isnan(scores).any(axis=0)]
    order, p_values = np.argsort(scores.mean(axis=1), kind="stable"), _confidence_set(scores)
    ranks = [
        Rank(
            model=list(quantiles)[row],
            quantile_loss=scores[row].mean(),
            diebold_mariano=diebold_mariano(scores[row] - scores[order[0]]),
            confidence_set_p_value=None if p_values is None else p_values[row],
            in_confidence_set=None if p_values is None else bool(p_values[row] >= SIGNIFICANCE),
        )
        for row in order
    ]
    return Ranking(level=level, days=scores.shape[1], ranks=tuple(ranks))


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
