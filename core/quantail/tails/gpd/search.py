"""Thresholds that the data choose. Both rules fit a GPD above each of many candidates.

`scan` takes the candidate whose fitted quantiles, at the plotting positions i / (k + 1), have the
least root mean squared error against its k excesses. It needs a floor on k, since a few points are
always fitted well.

`goodness_of_fit` follows Bader, Yan and Zhang (2018). It tests the GPD above each candidate by
Anderson-Darling, from the lowest up, and gets the p-values p(1), p(2), ... The ForwardStop rule of
G'Sell, Wager, Chouldechova and Tibshirani (2016) rejects the first j, for the largest j with

    -(log(1 - p(1)) + ... + log(1 - p(j))) / j <= significance

and the next candidate is the threshold. The rule allows for the many tests by aiming at a false
discovery rate of `significance`.
"""

from contextlib import suppress
from functools import cache
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, Result
from quantail.errors import FitError
from quantail.tails.box_cox import expm1_over
from quantail.tails.distances import anderson_darling, simulated_p_value
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.gpd.estimators import (
    Estimator,
    estimate_gpd,
    maximum_likelihood,
    reduced_variates,
)
from quantail.tails.gpd.thresholds import (
    FEW_EXCEEDANCES,
    MIN_EXCEEDANCES,
    ThresholdRule,
    excesses_over,
)

# The most that a scan fits. It is a judgement that bounds its time, and lets it try every candidate
# in some 4,000 days of returns.
MOST_CANDIDATES = 2000
# A limit on the number of candidates times the excesses of the lowest one. It is a judgement that
# keeps the scan of a long series quick; docs/benchmarks.md times one of 100,000 values.
SCAN_BUDGET = 20_000_000
# The most that are tested. It is a judgement: closer thresholds share most of their excesses, so
# their tests would add time and say little more.
TESTED_CANDIDATES = 20


class Candidate(Result):
    threshold: float  # u, in the losses' unit
    exceedances: int  # k
    shape: float  # xi, which has no unit
    scale: float  # beta, in the losses' unit
    rmse: float  # of the fitted quantiles against the excesses, in the losses' unit


class ScanThreshold(ThresholdRule):
    """Fit every candidate threshold, and take the one whose quantiles have the least RMSE."""

    is_searched: ClassVar[bool] = True

    method: Literal["scan"] = "scan"
    min_exceedances: int = Field(FEW_EXCEEDANCES, ge=MIN_EXCEEDANCES, le=10**9)

    def choose(self, sample: Array, estimator: Estimator) -> float:
        """The candidate with the least RMSE."""
        return self.ranking(sample, estimator)[0].threshold

    def ranking(self, sample: Array, estimator: Estimator) -> list[Candidate]:
        """The candidates that could be fitted, from the least RMSE to the greatest.

        Args:
            sample: The losses, descending. Shape (n,).
            estimator: How each candidate is fitted.
        """
        most = int(np.clip(SCAN_BUDGET // _most_exceedances(sample), 10, MOST_CANDIDATES))
        fits = fit_each(sample, candidates(sample, self.min_exceedances, most), estimator)
        if not fits:
            raise FitError(
                "no_threshold_found",
                f"The {estimator} estimator fits none of the candidate thresholds.",
            )
        return sorted(fits, key=lambda candidate: candidate.rmse)


class GoodnessOfFitThreshold(ThresholdRule):
    """The lowest threshold that ordered Anderson-Darling tests accept, by the ForwardStop rule."""

    is_searched: ClassVar[bool] = True

    method: Literal["goodness_of_fit"] = "goodness_of_fit"
    significance: float = Field(0.05, ge=0.005, le=0.5)
    min_exceedances: int = Field(FEW_EXCEEDANCES, ge=MIN_EXCEEDANCES, le=10**9)

    def choose(self, sample: Array, estimator: Estimator) -> float:
        """The lowest candidate that ForwardStop does not reject. The tests always fit by `ml`."""
        fits = fit_each(sample, candidates(sample, self.min_exceedances, TESTED_CANDIDATES), "ml")
        p_values = np.array([pareto_p_value(sample, each) for each in fits])
        # ForwardStop's statistic. The cap keeps a p-value of 1 from making it infinite.
        running = np.cumsum(-np.log1p(-np.minimum(p_values, 0.999))) / np.arange(1, len(fits) + 1)
        rejected = int(np.max(np.flatnonzero(running <= self.significance) + 1, initial=0))
        if rejected == len(fits):
            raise FitError(
                "no_threshold_found",
                "The Anderson-Darling tests reject a GPD above every candidate threshold, as "
                "happens with heavily rounded data. Set the threshold yourself.",
            )
        return fits[rejected].threshold


def candidates(sample: Array, fewest: int, most: int) -> Array:
    """Distinct losses to try as thresholds, lowest first, in the losses' unit.

    If there are too many, those are kept whose numbers of exceedances are evenly spaced in logs.

    Args:
        sample: The losses, descending. Shape (n,).
        fewest: The least number of exceedances that a candidate must leave.
        most: The greatest number of candidates.
    """
    depth = _most_exceedances(sample)
    counts = np.flatnonzero(np.diff(sample[: depth + 1]) < 0) + 1
    counts = counts[counts >= fewest]
    if not counts.size:
        raise FitError(
            "too_few_exceedances",
            f"No threshold leaves {fewest} exceedances among these {len(sample)} losses. "
            "Lower min_exceedances or add data.",
        )
    if len(counts) > most:
        wanted = np.geomspace(counts[0], counts[-1], most).round()
        counts = np.unique(counts[np.searchsorted(counts, wanted)])
    return sample[counts[::-1]]


def fit_each(sample: Array, thresholds: Array, estimator: Estimator) -> list[Candidate]:
    """Fit a GPD above each threshold, and measure the RMSE of its quantiles.

    A threshold is left out if its fit fails, or if its errors are too large to square.

    Args:
        sample: The losses, descending. Shape (n,).
        thresholds: In the losses' unit. Shape (m,).
        estimator: How each is fitted.
    """
    fits = []
    for threshold in thresholds.tolist():
        with suppress(FitError):
            excesses = excesses_over(sample, threshold)
            shape, scale = estimate_gpd(estimator, excesses, threshold)
            errors = scale * expm1_over(shape, reduced_variates(len(excesses))) - excesses
            if np.abs(errors).max() < 1e150:
                fits.append(
                    Candidate(
                        threshold=threshold,
                        exceedances=len(excesses),
                        shape=shape,
                        scale=scale,
                        rmse=np.sqrt(errors @ errors / len(errors)),
                    )
                )
    return fits


def pareto_p_value(sample: Array, fit: Candidate) -> float:
    """The Anderson-Darling p-value of a GPD that was fitted by maximum likelihood.

    In large samples the statistic's null law depends on the shape alone. It is simulated for the
    fitted shape, rounded to a tenth and kept between -0.5 and 1, so that 16 tables serve all fits.

    Args:
        sample: The losses, descending. Shape (n,).
        fit: A candidate that was fitted to them by `ml`.
    """
    excesses = sample[: fit.exceedances] - fit.threshold
    null = _null_statistics(round(min(max(fit.shape, -0.5), 1.0), 1))
    return simulated_p_value(_statistic(excesses, fit.shape, fit.scale), null)


def _most_exceedances(sample: Array) -> int:
    """The rank of the lowest candidate: all the positive losses, and at least half the sample.

    Args:
        sample: The losses, descending. Shape (n,).
    """
    return max(1, min(len(sample) - 1, max(len(sample) // 2, int(np.count_nonzero(sample > 0)))))


def _statistic(excesses: Array, shape: float, scale: float) -> float:
    """The Anderson-Darling statistic of excesses against a GPD.

    Args:
        excesses: Descending, in the losses' unit. Shape (k,).
        shape, scale: xi (no unit) and beta (in the losses' unit).
    """
    return anderson_darling(ParetoCurve(0, 1, shape, scale).probability_above(excesses))


@cache
def _null_statistics(shape: float) -> Array:
    """The statistic in 999 seeded samples of 200 GPD excesses, each against its own `ml` fit.

    The sizes are judgements: p-values move in steps of 0.001, and 200 stands for every k.

    Args:
        shape: The xi from which the samples are drawn.

    Returns:
        One statistic for each sample that could be fitted.
    """
    draws = -np.sort(-np.random.default_rng(0).exponential(size=(999, 200)))
    statistics = []
    for excesses in expm1_over(shape, draws):
        with suppress(FitError):
            statistics.append(_statistic(excesses, *maximum_likelihood(excesses)))
    return np.array(statistics)
