"""Thresholds that the data choose."""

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

MOST_CANDIDATES = 2000
SCAN_BUDGET = 20_000_000  # the longest candidate's excesses times the number of candidates
TESTED_CANDIDATES = 20


class Candidate(Result):
    threshold: float
    exceedances: int
    shape: float
    scale: float
    rmse: float


class ScanThreshold(ThresholdRule):
    """Fit every candidate threshold, and take the one whose quantiles have the least RMSE."""

    is_searched: ClassVar[bool] = True

    method: Literal["scan"] = "scan"
    min_exceedances: int = Field(FEW_EXCEEDANCES, ge=MIN_EXCEEDANCES, le=10**9)

    def choose(self, sample: Array, estimator: Estimator) -> float:
        return self.ranking(sample, estimator)[0].threshold

    def ranking(self, sample: Array, estimator: Estimator) -> list[Candidate]:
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
        fits = fit_each(sample, candidates(sample, self.min_exceedances, TESTED_CANDIDATES), "ml")
        p_values = np.array([pareto_p_value(sample, each) for each in fits])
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
    """At most `most` distinct thresholds, lowest first, each with `fewest` exceedances or more."""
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
    """A threshold that cannot be fitted is no candidate."""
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
    """Anderson-Darling for a maximum-likelihood fit. Its null law depends on the shape alone."""
    excesses = sample[: fit.exceedances] - fit.threshold
    null = _null_statistics(round(min(max(fit.shape, -0.5), 1.0), 1))
    return simulated_p_value(_statistic(excesses, fit.shape, fit.scale), null)


def _most_exceedances(sample: Array) -> int:
    """Candidates reach down through all the losses, and at least through half the sample."""
    return max(1, min(len(sample) - 1, max(len(sample) // 2, int(np.count_nonzero(sample > 0)))))


def _statistic(excesses: Array, shape: float, scale: float) -> float:
    return anderson_darling(ParetoCurve(0, 1, shape, scale).probability_above(excesses))


@cache
def _null_statistics(shape: float) -> Array:
    draws = -np.sort(-np.random.default_rng(0).exponential(size=(999, 200)))
    statistics = []
    for excesses in expm1_over(shape, draws):
        with suppress(FitError):
            statistics.append(_statistic(excesses, *maximum_likelihood(excesses)))
    return np.array(statistics)
