"""The GEV's likelihood, and its region for profile intervals.

Take theta, the rate and the intensity from `kernel`. At a fixed theta and rate, let r be the
intensity over its best value. The log-likelihood of the m maxima is then its best less

    m (r - 1 - log r)

So the region's boundary is traced by theta, then across the rates that `cross_sections` gives, and
lastly by the two roots r of `rate_ratios`.
"""

import math
from dataclasses import replace

import numpy as np

from quantail.base import Array, Numbers
from quantail.compiled import plain
from quantail.errors import FitError
from quantail.tails.box_cox import expm1_over, log1p_over
from quantail.tails.gev import kernel
from quantail.tails.gev.curve import GevCurve
from quantail.tails.likelihood import STEP, Likelihood, rate_ratios


def log_likelihood(maxima: Array, location: float, scale: float, shape: float) -> float:
    """-m log(sigma) - sum((1 + xi) y + exp(-y)), for y = log(1 + xi (x - mu) / sigma) / xi.

    Args:
        maxima: The x, in the losses' unit. Shape (m,).
        location, scale: mu and sigma, in the losses' unit.
        shape: xi, which has no unit.

    Returns:
        The log-likelihood. It is minus infinity if a maximum lies outside the support, or so low
        that exp(-y) would overflow.
    """
    reduced = log1p_over(shape, (maxima - location) / scale)
    if not -700 < reduced.min() <= reduced.max() < math.inf:
        return -math.inf
    return float(-len(maxima) * math.log(scale) - np.sum((1 + shape) * reduced + np.exp(-reduced)))


class GevLikelihood(Likelihood):
    """The likelihood of (location, scale, shape). The extremal index is taken as known."""

    def __init__(self, maxima: Array, fitted: GevCurve | None = None) -> None:
        """Find the maximum. It is a `FitError` if there is none with a shape above -1.

        Args:
            maxima: In the losses' unit, and not all equal. Shape (m,).
            fitted: Gives the block's length, its effective size and the power, but not the three
                parameters. Without it, figures are those of one block.
        """
        self.maxima, self.fitted = maxima, fitted or GevCurve(0, 1, 0)
        self.least, self.spread = float(maxima.min()), float(np.ptp(maxima))
        self.scaled = plain((maxima - self.least) / self.spread)
        self.log1p_theta = kernel.best_log1p_theta(self.scaled)
        if math.isnan(self.log1p_theta):
            raise FitError(
                "no_likelihood_maximum",
                f"The likelihood of the {len(maxima)} maxima has no maximum with a shape above -1: "
                "they end too abruptly, or many are tied. Change the blocks, or use pwm.",
            )
        theta = math.expm1(self.log1p_theta)
        transformed = kernel.to_gumbel(self.scaled, theta)
        rate = kernel.profile_rate(transformed)
        self.parameters = gev_parameters(
            self.least,
            self.spread,
            theta,
            rate,
            kernel.gumbel_likelihood(transformed, theta, rate)[1],
        )
        self.steps = STEP * np.array([self.parameters[1], self.parameters[1], 1])

    def log_likelihood(self, parameters: Array) -> float:
        return log_likelihood(self.maxima, *parameters.tolist())

    def curve(self, parameters: Array) -> GevCurve:
        location, scale, shape = parameters
        return replace(self.fitted, location=location, scale=scale, shape=shape)

    def profile(self, log1p_theta: float) -> float:
        """The Gumbel likelihood at the best rate, or else at the rate whose shape is -1."""
        theta = math.expm1(log1p_theta)
        transformed = kernel.to_gumbel(self.scaled, theta)
        rate = max(kernel.profile_rate(transformed), -theta)
        return len(transformed) * kernel.gumbel_likelihood(transformed, theta, rate)[0]

    def boundary(self, log1p_thetas: Array, across: Array, cutoff: float) -> Array:
        thetas = np.expm1(log1p_thetas)
        rates, best, slack = kernel.cross_sections(
            self.scaled, thetas, across, cutoff / len(self.scaled)
        )
        intensities = best[..., None] * rate_ratios(slack)
        return gev_parameters(
            self.least, self.spread, thetas[:, None, None], rates[..., None], intensities
        )


def gev_parameters(
    least: Numbers, spread: Numbers, theta: Numbers, rate: Numbers, intensity: Numbers
) -> Array:
    """Turn the parameters of `kernel` into the GEV's usual ones.

    With the Gumbel location c = log(intensity) / rate,

        mu    = least + spread (exp(theta c) - 1) / theta
        sigma = spread exp(theta c) / rate
        xi    = theta / rate

    The product theta c is capped at 200, so that nothing overflows at the edge of a wide region.

    Args:
        least, spread: The least maximum and the maxima's range, in the losses' unit.
        theta, rate, intensity: They have no unit. All five arguments broadcast together.

    Returns:
        mu and sigma, in the losses' unit, and xi, along a new first axis. Shape (3, ...).
    """
    gumbel_location = np.minimum(np.log(intensity) / rate, 200 / np.maximum(theta, 1e-9))
    location = least + spread * expm1_over(theta, gumbel_location)
    scale = spread * np.exp(theta * gumbel_location) / rate
    return np.stack(np.broadcast_arrays(location, scale, theta / rate))
