"""The GPD's standard errors, and its likelihood region for profile intervals.

Take theta, the best scale g and the profile l(theta) from `kernel`. At a fixed theta and any scale,
let r = g / scale. The log-likelihood of the k excesses is then

    k (l(theta) - (r - 1 - log r))

So each slice of the region is an interval of scales, whose ends are the two roots that
`rate_ratios` gives. No search over the scale is needed.
"""

import math
from dataclasses import replace

import numpy as np

from quantail.base import Array
from quantail.compiled import plain
from quantail.tails.gpd import kernel
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.likelihood import STEP, Likelihood, rate_ratios


def log_likelihood(excesses: Array, shape: float, scale: float) -> float:
    """`kernel.log_likelihood`, with its arguments cast to the types that it is compiled for.

    Args:
        excesses: Losses less the threshold, in the losses' unit. Shape (k,).
        shape, scale: xi (no unit) and beta (in the losses' unit).
    """
    return kernel.log_likelihood(plain(excesses), float(shape), float(scale))


def standard_errors(excesses: Array, shape: float, scale: float) -> dict[str, float] | None:
    """The square roots of the diagonal of the inverse observed information.

    Args:
        excesses: Losses less the threshold, in the losses' unit. Shape (k,).
        shape, scale: The maximum-likelihood xi (no unit) and beta (in the losses' unit).

    Returns:
        The errors of "shape" and "scale", in their units. None if the information is not finite and
        positive definite.
    """
    by_shape, crossed, by_scale = kernel.information(excesses, shape, scale)
    if not (by_shape > 0 and 0 < (determinant := by_shape * by_scale - crossed**2) < math.inf):
        return None
    return {
        "shape": math.sqrt(by_scale / determinant),
        "scale": scale * math.sqrt(by_shape / determinant),
    }


class GpdLikelihood(Likelihood):
    """The likelihood of (shape, scale). The threshold and the rates are taken as known."""

    def __init__(self, excesses: Array, fitted: ParetoCurve) -> None:
        """Find the maximum. Where there is none, `log1p_theta` and `parameters` are NaN.

        Args:
            excesses: Losses less the threshold, in the losses' unit. Shape (k,).
            fitted: Gives the threshold, the rate and the cluster share, but not xi or beta.
        """
        self.excesses, self.fitted = plain(excesses), fitted
        self.largest = float(excesses.max())
        shape, scale = kernel.maximise(self.excesses)
        self.log1p_theta = math.log1p(shape / scale * self.largest)
        self.parameters = np.array([shape, scale])
        self.steps = STEP * np.array([1, scale])

    def log_likelihood(self, parameters: Array) -> float:
        return log_likelihood(self.excesses, *parameters.tolist())

    def information(self) -> Array:
        """The closed form, except within 0.01 of shape 0, where it loses digits.

        Central differences are used there, and the intervals of stored models depend on that.
        """
        shape, scale = self.parameters.tolist()
        if abs(shape) < 0.01:
            return super().information()
        by_shape, crossed, by_scale = kernel.information(self.excesses, shape, scale)
        return np.multiply(STEP**2, [[by_shape, crossed], [crossed, by_scale]])

    def curve(self, parameters: Array) -> ParetoCurve:
        return replace(self.fitted, shape=parameters[0], scale=parameters[1])

    def profile(self, log1p_theta: float) -> float:
        """-k (log(s) + theta g + g / s), at s = g or else at the scale whose shape is -1."""
        theta = math.expm1(log1p_theta)
        g = kernel.profile_scale(self.excesses, self.largest, theta)[0]
        scale = g if theta * g > -1 else -1 / theta
        return -len(self.excesses) * (math.log(scale) + theta * g + g / scale)

    def boundary(self, log1p_thetas: Array, across: Array, cutoff: float) -> Array:
        """The two scales g / r of each slice, where r - 1 - log r = l(theta) - cutoff / k."""
        thetas = np.expm1(log1p_thetas)
        g = np.array([kernel.profile_scale(self.excesses, self.largest, t)[0] for t in thetas])
        slack = -(np.log(g) + thetas * g + 1) - cutoff / len(self.excesses)
        scales = g[:, None] / rate_ratios(slack)
        scales /= np.maximum(1, -thetas[:, None] * scales)  # no shape below -1
        return np.stack([thetas[:, None] * scales, self.largest * scales])[:, :, None, :]
