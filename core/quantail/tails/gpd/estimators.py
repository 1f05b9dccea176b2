"""Estimators of the GPD's shape xi and scale beta.

Each takes the k excesses y(1) >= ... >= y(k) over a threshold u, and gives xi, which has no unit,
and beta, in the losses' unit. All take u, so that they share one signature, but only `hill` and
`moment` use it. Maximum likelihood is the default, and `auto` uses the posterior. The others serve
to reproduce published studies and to check a fit. Call them through `estimate_gpd`, which refuses a
degenerate result.
"""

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
Parameters = tuple[float, float]  # the shape and the scale

# Least squares gives up outside these shapes. They are a judgement, far beyond any real tail.
LEAST_SQUARES_SHAPES = (-5.0, 10.0)


def maximum_likelihood(excesses: Array, threshold: float = 0.0) -> Parameters:
    """The local maximum of the likelihood with xi > -1, by the method of Grimshaw (1993).

    Args:
        excesses: In the losses' unit, in any order. Shape (k,).
        threshold: Not used.

    Raises:
        FitError: If there is no such maximum.
    """
    shape, scale = kernel.maximise(plain(excesses))
    if math.isnan(shape):
        raise FitError(
            "no_likelihood_maximum",
            f"The likelihood of the {len(excesses)} exceedances has no maximum with a shape above "
            "-1: they end too abruptly, or are tied. Lower the threshold or add data.",
        )
    return shape, scale


def posterior_means(excesses: Array, threshold: float) -> Parameters:
    """The posterior means of xi and beta. They describe a `bayes` fit, but do not give its VaR.

    Args:
        excesses: In the losses' unit, in any order. Shape (k,).
        threshold: Not used.
    """
    weights, shapes, scales = posterior(plain(excesses))
    return float(weights @ shapes), float(weights @ scales)


def weighted_moments(excesses: Array, threshold: float) -> Parameters:
    """Probability-weighted moments (Hosking and Wallis, 1987), which need xi < 1.

    Let a0 = mean(y) and a1 = mean(y (1 - F)), where F is the plotting position (i - 0.35) / k of
    the i-th smallest excess. Then

        xi = 2 - a0 / (a0 - 2 a1)        beta = 2 a0 a1 / (a0 - 2 a1)

    Args:
        excesses: Descending, in the losses' unit. Shape (k,).
        threshold: Not used.
    """
    mean = excesses.mean()
    weighted = np.mean(excesses * (np.arange(len(excesses)) + 0.35) / len(excesses))
    return 2 - mean / (mean - 2 * weighted), 2 * mean * weighted / (mean - 2 * weighted)


def least_squares(excesses: Array, threshold: float) -> Parameters:
    """Least squares between the excesses and the GPD's quantiles.

    It minimises sum((beta Q(i) - y(i))^2), where Q(i) = (((k + 1) / i)^xi - 1) / xi is exceeded
    with the probability i / (k + 1) at scale 1. For a given xi, beta = sum(Q y) / sum(Q^2).

    Args:
        excesses: Descending, in the losses' unit. Shape (k,).
        threshold: Not used.
    """
    return _least_squares(
        excesses, lambda standard: float(standard @ excesses / (standard @ standard)), tied=False
    )


def least_squares_through_maximum(excesses: Array, threshold: float) -> Parameters:
    """`least_squares` with beta = y(1) / Q(1), so that the largest excess is fitted exactly.

    Args:
        excesses: Descending, in the losses' unit. Shape (k,).
        threshold: Not used.
    """
    return _least_squares(excesses, lambda standard: excesses[0] / standard[0], tied=True)


def hill(excesses: Array, threshold: float) -> Parameters:
    """The estimator of Hill (1975): xi = mean(log(L / u)) over the exceedances, and beta = xi u.

    It assumes a pure power law above u, so its shape is always positive.

    Args:
        excesses: L - u, in the losses' unit. Shape (k,).
        threshold: u, in the losses' unit. It must be positive.
    """
    shape = _log_ratios(excesses, threshold).mean()
    return shape, shape * threshold


def pickands(excesses: Array, threshold: float) -> Parameters:
    """The estimator of Pickands (1975), from three order statistics.

    Count the threshold as y(k + 1) = 0, and let m = floor((k + 1) / 4). Then

        xi   = log2((y(m) - y(2m)) / (y(2m) - y(4m)))
        beta = (y(2m) - y(4m)) xi / (2^xi - 1) - xi y(4m)

    The first term of beta is the scale above y(4m), and the second moves it to the threshold.

    Args:
        excesses: Descending, in the losses' unit. Shape (k,).
        threshold: Not used.
    """
    quarter = (len(excesses) + 1) // 4
    high, middle, low = np.append(excesses, 0)[[quarter - 1, 2 * quarter - 1, 4 * quarter - 1]]
    shape = np.log2((high - middle) / (middle - low))
    return shape, float((middle - low) / expm1_over(shape, math.log(2)) - shape * low)


def moment(excesses: Array, threshold: float) -> Parameters:
    """The moment estimator of Dekkers, Einmahl and de Haan (1989), for a shape of either sign.

    Let M1 and M2 be the means of log(L / u) and of its square, so that M1 is Hill's estimate. Then

        d = 1 - M2 / (2 (M2 - M1^2))        xi = M1 + d        beta = u M1 (1 - d)

    Args:
        excesses: L - u, in the losses' unit. Shape (k,).
        threshold: u, in the losses' unit. It must be positive.
    """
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
    """The shape xi, and the scale beta in the losses' unit, by a named estimator.

    Args:
        estimator: A key of `ESTIMATORS`.
        excesses: Losses less the threshold, descending. Shape (k,).
        threshold: u, in the losses' unit.

    Raises:
        FitError: If the excesses are all equal, or the estimator has no finite answer with a
            positive scale.
    """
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
    """The standard exponential quantiles log((k + 1) / i), for i = 1, ..., k. Shape (k,).

    `expm1_over` turns them into the quantiles of a GPD at the plotting positions i / (k + 1).

    Args:
        count: The number of excesses, k.
    """
    return np.log((count + 1) / np.arange(1, count + 1))


def _least_squares(excesses: Array, scale_for: Callable[[Array], float], tied: bool) -> Parameters:
    """Minimise sum((beta Q - y)^2) over xi alone, with beta as a function of the quantiles Q.

    It walks downhill from xi = 0 until the gradient changes sign, and then finds the gradient's
    root by Brent's method.

    Args:
        excesses: The y, descending, in the losses' unit. Shape (k,).
        scale_for: Gives beta from Q, the quantiles at scale 1, which have the shape (k,).
        tied: Whether beta is y(1) / Q(1). Otherwise it is the best for each xi, so that its own
            change with xi drops out of the gradient.

    Returns:
        xi and beta, which are NaN if there is no minimum within `LEAST_SQUARES_SHAPES`.
    """
    reduced = reduced_variates(len(excesses))

    def gradient(shape: float) -> float:
        """The derivative of the sum of squares in xi, over 2 beta."""
        if abs(shape) < 1e-7:  # Q and dQ/dxi as series, since their closed forms cancel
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
    """log(L / u) for each exceedance. Shape (k,).

    Args:
        excesses: L - u, in the losses' unit. Shape (k,).
        threshold: u, in the losses' unit. It is a `FitError` if that is not positive.
    """
    if threshold <= 0:
        raise FitError(
            "threshold_not_positive",
            f"This estimator takes logarithms, so it needs a threshold above zero, not "
            f"{threshold:.6g}. Raise the threshold, or use ml.",
        )
    return np.log1p(excesses / threshold)
