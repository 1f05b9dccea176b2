"""Location, scale and shape of a GEV, from block maxima."""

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
    if is_constant(maxima):
        raise FitError("degenerate_fit", "All the block maxima are equal. Change the blocks.")
    if estimator == "pwm":
        return _weighted_moments(maxima)
    location, scale, shape = GevLikelihood(maxima).parameters.tolist()
    return location, scale, shape


def _weighted_moments(maxima: Array) -> tuple[float, float, float]:
    """Hosking, Wallis and Wood: match the first three L-moments."""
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
