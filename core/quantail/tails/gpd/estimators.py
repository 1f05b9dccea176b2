"""Shape and scale of a GPD, from its excesses (largest first) and its threshold."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
import scipy

from quantail.base import Array
from quantail.compiled import plain
from quantail.errors import FitError
from quantail.tails.box_cox import expm1_over
from quantail.tails.gpd import kernel
from quantail.tails.gpd.posterior import posterior

Estimator = Literal["ml", "bayes", "pwm", "ols", "ols_max", "hill", "pickands", "moment"]
Parameters = tuple[float, float]

LEAST_SQUARES_SHAPES = (-5.0, 10.0)


def maximum_likelihood(excesses: Array, threshold: float = 0.0) -> Parameters:
    shape, scale = kernel.maximise(plain(excesses))
    if math.isnan(shape):
        raise FitError(
            "no_likelihood_maximum",
            f"The likelihood of the {len(excesses)} exceedances has no maximum with a shape above "
            "-1: they end too abruptly, or are tied. Lower the threshold or add data.",
        )
    return shape, scale


def posterior_means(excesses: Array, threshold: float) -> Parameters:
    weights, shapes, scales = posterior(plain(excesses))
    return float(weights @ shapes), float(weights @ scales)


def weighted_moments(excesses: Array, threshold: float) -> Parameters:
    """Hosking and Wallis, with the plotting position (i - 0.35) / k."""
    mean = excesses.mean()
    weighted = np.mean(excesses * (np.arange(len(excesses)) + 0.35) / len(excesses))
    return 2 - mean / (mean - 2 * weighted), 2 * mean * weighted / (mean - 2 * weighted)


def least_squares(excesses: Array, threshold: float) -> Parameters:
    """The sorted excesses against the quantiles at i / (k + 1)."""
    return _least_squares(
        excesses, lambda standard: float(standard @ excesses / (standard @ standard)), tied=False
    )


def least_squares_through_maximum(excesses: Array, threshold: float) -> Parameters:
    """The same, with the top quantile tied to the largest excess."""
    return _least_squares(excesses, lambda standard: excesses[0] / standard[0], tied=True)


def hill(excesses: Array, threshold: float) -> Parameters:
    """The mean log ratio to the threshold. Its shape is always positive."""
    shape = _log_ratios(excesses, threshold).mean()
    return shape, shape * threshold


def pickands(excesses: Array, threshold: float) -> Parameters:
    """From the m-th, 2m-th and 4m-th largest losses, for the largest m that there is room for."""
    quarter = (len(excesses) + 1) // 4
    high, middle, low = np.append(excesses, 0)[[quarter - 1, 2 * quarter - 1, 4 * quarter - 1]]
    shape = np.log2((high - middle) / (middle - low))
    return shape, float((middle - low) / expm1_over(shape, math.log(2)) - shape * low)


def moment(excesses: Array, threshold: float) -> Parameters:
    """Dekkers, Einmahl and de Haan: Hill's estimate plus a term that can be negative."""
    logs = _log_ratios(excesses, threshold)
    negative_part = 1 - np.mean(logs**2) / (2 * logs.var())
    return logs.mean() + negative_part, threshold * logs.mean() * (1 - negative_part)


ESTIMATORS: dict[Estimator, Callable[[Array, float], Parameters]] = {
    "ml": maximum_likelihood,
    "bayes": posterior_means,
    "pwm": weighted_moments,
    "ols": least_squares,
    "ols_max": least_squares_through_maximum,
    "hill": hill,
    "pickands": pickands,
    "moment": moment,
}


def estimate_gpd(estimator: Estimator, excesses: Array, threshold: float) -> Parameters:
    if estimator == "ml":  # compiled, so it needs no errstate, which costs as much as the search
        shape, scale = maximum_likelihood(excesses)
    else:
        with np.errstate(all="ignore"):
            shape, scale = ESTIMATORS[estimator](excesses, threshold)
    if not (math.isfinite(shape) and 0 < scale < math.inf and excesses[0] > excesses[-1]):
        raise FitError(
            "degenerate_fit",
            f"The {estimator} estimator has no answer for these {len(excesses)} exceedances, as "
            "happens when they are tied. Change the threshold or the estimator.",
        )
    return float(shape), float(scale)


def reduced_variates(count: int) -> Array:
    """Minus the log survival probabilities at the plotting positions i / (k + 1), largest first."""
    return np.log((count + 1) / np.arange(1, count + 1))


def _least_squares(excesses: Array, scale_for: Callable[[Array], float], tied: bool) -> Parameters:
    """The scale follows from the shape, which leaves a root of the slope to find."""
    reduced = reduced_variates(len(excesses))

    def gradient(shape: float) -> float:
        if abs(shape) < 1e-7:
            standard, derivative = reduced * (1 + shape * reduced / 2), reduced**2 / 2
        else:
            standard = np.expm1(shape * reduced) / shape
            derivative = reduced * standard + (reduced - standard) / shape
        if tied:
            derivative -= standard * derivative[0] / standard[0]
        return float((scale_for(standard) * standard - excesses) @ derivative)

    lowest, highest = LEAST_SQUARES_SHAPES
    inner, outer = 0.0, -math.copysign(0.25, gradient(0.0))
    while gradient(outer) * outer < 0:
        inner, outer = outer, outer + math.copysign(0.5, outer)
        if not lowest < outer < highest:
            return math.nan, math.nan
    shape = float(scipy.optimize.brentq(gradient, inner, outer, xtol=1e-10))
    return shape, scale_for(expm1_over(shape, reduced))


def _log_ratios(excesses: Array, threshold: float) -> Array:
    if threshold <= 0:
        raise FitError(
            "threshold_not_positive",
            f"This estimator takes logarithms, so it needs a threshold above zero, not "
            f"{threshold:.6g}. Raise the threshold, or use ml.",
        )
    return np.log1p(excesses / threshold)
