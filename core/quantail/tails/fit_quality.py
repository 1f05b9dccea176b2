"""How closely a law follows the values that it was fitted to.

The i-th largest of m values is compared with the fitted quantile S^-1(i / (m + 1)). That gives the
QQ line, the bias and the root mean squared errors.

The Kolmogorov-Smirnov and Anderson-Darling tests are too lenient when the parameters come from the
same values. Their p-values are therefore found by a parametric bootstrap: draw a sample from the
fitted law, fit the model to it, and measure its distance from its own fit.
"""

import math
from contextlib import suppress

import numpy as np
import scipy
from pydantic import Field

from quantail.base import Array, Result
from quantail.errors import FitError
from quantail.tails.distances import anderson_darling, kolmogorov_smirnov, simulated_p_value
from quantail.tails.law import Evidence

# Samples in the bootstrap, so that p-values move in steps of 1 / 200. It is a judgement, since each
# sample costs a fit.
REPLICATES = 199
# A longer sample is compared with replicates of this size, to save time. It is a judgement that
# sqrt(m) D and A^2 are close enough to their limit laws by then.
LARGEST_REPLICATE = 1000


class DistanceTest(Result):
    statistic: float
    p_value: float | None = Field(description="As if the parameters were known: too lenient.")
    bootstrap_p_value: float | None = Field(description="Allows for their being estimated.")

    @property
    def best_p_value(self) -> float | None:
        return self.bootstrap_p_value or self.p_value


class QqLine(Result):
    """Observed on fitted quantiles, by least squares."""

    slope: float
    intercept: float
    r2: float
    r2_diagonal: float = Field(description="R2 about the 45-degree line.")


class FitQuality(Result):
    """Errors are fitted less observed quantiles at i / (k + 1), in residuals under a filter."""

    points: int
    kolmogorov_smirnov: DistanceTest
    anderson_darling: DistanceTest
    qq: QqLine
    bias: float
    rmse: float
    rmse_top_10_percent: float
    rmse_top_5_percent: float
    rmse_top_1_percent: float


def fitted_quantiles(evidence: Evidence) -> Array:
    """The law's quantiles at the plotting positions, S^-1(i / (m + 1)) for i = 1, ..., m.

    They are capped at 1e120, so that their squares stay finite.

    Args:
        evidence: The m observed values and their fitted law.

    Returns:
        Losses, descending as the observed ones are, in the losses' unit. Shape (m,).
    """
    count = len(evidence.observed)
    return np.minimum(evidence.loss_at(np.arange(1, count + 1) / (count + 1)), 1e120)


def fit_quality(evidence: Evidence) -> FitQuality:
    """The two tests, the QQ line and the errors of the quantiles.

    Args:
        evidence: The observed values and their fitted law.
    """
    observed, expected = evidence.observed, fitted_quantiles(evidence)
    count, errors = len(observed), expected - observed
    probabilities = evidence.probability_above(observed)
    ks, ad = kolmogorov_smirnov(probabilities), anderson_darling(probabilities)
    null = _null_statistics(evidence)
    # Both axes are scaled to a range of 1, so that no sum of squares overflows.
    line = scipy.stats.linregress(expected / np.ptp(expected), observed / np.ptp(observed))
    slope = line.slope * np.ptp(observed) / np.ptp(expected)

    def rmse(share: float) -> float:
        """The root mean squared error over this share of the values, from the largest down."""
        return math.sqrt(np.mean(errors[: math.ceil(share * count)] ** 2))

    return FitQuality(
        points=count,
        kolmogorov_smirnov=DistanceTest(
            statistic=ks,
            p_value=float(scipy.stats.kstwo.sf(ks, count)),
            bootstrap_p_value=simulated_p_value(ks * count**0.5, null[:, 0]) if null.size else None,
        ),
        anderson_darling=DistanceTest(
            statistic=ad,
            p_value=None,
            bootstrap_p_value=simulated_p_value(ad, null[:, 1]) if null.size else None,
        ),
        qq=QqLine(
            slope=slope,
            intercept=observed.mean() - slope * expected.mean(),
            r2=line.rvalue**2,
            r2_diagonal=max(1 - rmse(1) ** 2 / float(observed.var()), -1e300),
        ),
        bias=errors.mean(),
        rmse=rmse(1),
        rmse_top_10_percent=rmse(0.1),
        rmse_top_5_percent=rmse(0.05),
        rmse_top_1_percent=rmse(0.01),
    )


def _null_statistics(evidence: Evidence) -> Array:
    """The bootstrap's statistics, each from a sample that is drawn from the law and refitted.

    The seed is fixed, so that the same data always get the same p-values.

    Args:
        evidence: The observed values and their fitted law.

    Returns:
        A row of sqrt(size) D and A^2 for each sample that could be fitted. Shape (samples, 2). It
        is empty for a law that has no `refit`.
    """
    if evidence.refit is None:
        return np.empty((0, 2))
    rng, size = np.random.default_rng(0), min(len(evidence.observed), LARGEST_REPLICATE)
    rows = []
    for _ in range(REPLICATES):
        drawn = np.minimum(evidence.loss_at(np.sort(rng.random(size))), 1e120)
        with suppress(FitError):
            probabilities = evidence.refit(drawn)
            ks = kolmogorov_smirnov(probabilities)
            rows.append([ks * size**0.5, anderson_darling(probabilities)])
    return np.array(rows)
