"""Estimators of the GEV's location mu, scale sigma and shape xi, from block maxima.

Maximum likelihood is the default, and has profile intervals. Probability-weighted moments can still
answer where the likelihood has no maximum, but cannot give a shape of 1 or more.
"""

import math
from typing import Literal

import numpy as np
import scipy
from scipy import special

from quantail.base import Array
from quantail.errors import FitError
from quantail.series.losses import is_constant
from quantail.tails.box_cox import expm1_over
from quantail.tails.gev.likelihood import GevLikelihood

Estimator = Literal["ml", "pwm"]


def estimate_gev(estimator: Estimator, maxima: Array) -> tuple[float, float, float]:
    """The location and the scale, in the losses' unit, and the shape.

    Args:
        estimator: "ml" for maximum likelihood, or "pwm" for probability-weighted moments.
        maxima: The largest loss of each block, in any order. Shape (m,).

    Raises:
        FitError: If the maxima are all equal, or the estimator has no answer.
    """
    if is_constant(maxima):
        raise FitError("degenerate_fit", "All the block maxima are equal. Change the blocks.")
    if estimator == "pwm":
        return _weighted_moments(maxima)
    location, scale, shape = GevLikelihood(maxima).parameters.tolist()
    return location, scale, shape


def _weighted_moments(maxima: Array) -> tuple[float, float, float]:
    """Probability-weighted moments (Hosking, Wallis and Wood, 1985).

    Let b0, b1 and b2 be the unbiased estimates of E(X), E(X H(X)) and E(X H(X)^2). Then

        (3^xi - 1) / (2^xi - 1) = (3 b2 - b0) / (2 b1 - b0)
        sigma = (2 b1 - b0) xi / ((2^xi - 1) Gamma(1 - xi))
        mu    = b0 - sigma (Gamma(1 - xi) - 1) / xi

    The maxima are centred first, so that b0 drops out of the first two lines. The first is solved
    by Brent's method, for xi from -10 to just under 1, where the mean ceases to exist.

    Args:
        maxima: The X, in the losses' unit and in any order. Shape (m,).

    Returns:
        mu and sigma, in the losses' unit, and xi.
    """
    centred = np.sort(maxima) - maxima.mean()
    rank, count = np.arange(len(maxima)), len(maxima)
    first = np.mean(centred * rank / (count - 1))
    second = np.mean(centred * rank * (rank - 1) / ((count - 1) * (count - 2)))

    def mismatch(shape: float) -> float:
        ratio = expm1_over(shape, math.log(3)) / expm1_over(shape, math.log(2))
        return float(ratio - 3 * second / (2 * first))

    if not mismatch(-10) < 0 < mismatch(0.999999):
        raise FitError("degenerate_fit", "All the block maxima but one are equal, or nearly so.")
    shape = float(scipy.optimize.brentq(mismatch, -10, 0.999999))
    scale = float(2 * first / (expm1_over(shape, math.log(2)) * special.gamma(1 - shape)))
    log_gamma = special.gammaln(1 - shape) / shape if abs(shape) > 1e-8 else np.euler_gamma
    return float(maxima.mean() - scale * expm1_over(shape, log_gamma)), scale, shape
