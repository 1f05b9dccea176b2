"""The GPD's likelihood region.

At a fixed tilt, with g the best scale and r = g / scale, the log-likelihood is its profile less
k (r - 1 - log r). So the region's boundary is known in closed form.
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
    """Minus infinity where an excess lies past the end point."""
    return kernel.log_likelihood(plain(excesses), float(shape), float(scale))


def standard_errors(excesses: Array, shape: float, scale: float) -> dict[str, float] | None:
    """At the maximum. None where it is not regular."""
    by_shape, crossed, by_scale = kernel.information(excesses, shape, scale)
    if not (by_shape > 0 and 0 < (determinant := by_shape * by_scale - crossed**2) < math.inf):
        return None
    return {
        "shape": math.sqrt(by_scale / determinant),
        "scale": scale * math.sqrt(by_shape / determinant),
    }


class GpdLikelihood(Likelihood):
    """`fitted` gives the threshold and the rates, which are taken as known."""

    def __init__(self, excesses: Array, fitted: ParetoCurve) -> None:
        self.excesses, self.fitted = plain(excesses), fitted
        self.largest = float(excesses.max())
        shape, scale = kernel.maximise(self.excesses)
        self.log1p_theta = math.log1p(shape / scale * self.largest)
        self.parameters = np.array([shape, scale])
        self.steps = STEP * np.array([1, scale])

    def log_likelihood(self, parameters: Array) -> float:
        return log_likelihood(self.excesses, *parameters.tolist())

    def information(self) -> Array:
        """In closed form, but by differences near shape 0, as stored models have had it."""
        shape, scale = self.parameters.tolist()
        if abs(shape) < 0.01:
            return super().information()
        by_shape, crossed, by_scale = kernel.information(self.excesses, shape, scale)
        return np.multiply(STEP**2, [[by_shape, crossed], [crossed, by_scale]])

    def curve(self, parameters: Array) -> ParetoCurve:
        return replace(self.fitted, shape=parameters[0], scale=parameters[1])

    def profile(self, log1p_theta: float) -> float:
        theta = math.expm1(log1p_theta)
        g = kernel.profile_scale(self.excesses, self.largest, theta)[0]
        scale = g if theta * g > -1 else -1 / theta
        return -len(self.excesses) * (math.log(scale) + theta * g + g / scale)

    def boundary(self, log1p_thetas: Array, across: Array, cutoff: float) -> Array:
        thetas = np.expm1(log1p_thetas)
        g = np.array([kernel.profile_scale(self.excesses, self.largest, t)[0] for t in thetas])
        slack = -(np.log(g) + thetas * g + 1) - cutoff / len(self.excesses)
        scales = g[:, None] / rate_ratios(slack)
        scales /= np.maximum(1, -thetas[:, None] * scales)  # no shape below -1
        return np.stack([thetas[:, None] * scales, self.largest * scales])[:, :, None, :]
