"""The skewed t law of Hansen (1994), as the innovation law of a filter.

The standardised return Z has mean 0 and variance 1, and the loss is -Z. Let T have the t law with
nu degrees of freedom, and let c = sqrt((nu - 2) / nu), so that c T has variance 1. Then Y = b Z + a
joins two half t laws at its mode, zero:

    Y = -(1 - skew) c |T|    with probability (1 - skew) / 2
    Y = +(1 + skew) c |T|    with probability (1 + skew) / 2

The constants a and b are the mean and the standard deviation of Y. The parameters are those of
arch's `SkewStudent`.
"""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from quantail.base import Array, Result
from quantail.tails.law import Law
from quantail.tails.student_t import mean_above


class SkewedTFit(Result):
    """Of the return, with mean 0 and variance 1: a negative skew makes losses heavier."""

    type: Literal["skewed_t"] = "skewed_t"
    nu: float  # the degrees of freedom, above 2
    skew: float  # Hansen's lambda, between -1 and 1


class SkewedTLaw(SkewedTFit, Law):
    """The law of the loss -Z = (a - Y) / b. F is the distribution function of T."""

    shape_parameters: ClassVar[int] = 2

    def loss_at(self, probabilities: Array) -> Array:
        """(a - y) / b, where y is the q-quantile of Y.

        Below the mode y = w c F^-1(q / w), for w = 1 - skew. Above it,
        y = -w c F^-1((1 - q) / w), for w = 1 + skew.
        """
        a, b, t_scale = self._constants()
        is_low = probabilities < (1 - self.skew) / 2
        side_scale = np.where(is_low, 1 - self.skew, -1 - self.skew)
        shares = np.where(is_low, probabilities, probabilities - 1) / side_scale
        return np.asarray((a - side_scale * t_scale * special.stdtrit(self.nu, shares)) / b)

    def probability_above(self, losses: Array) -> Array:
        """P(Y < y) at y = a - b x. Below the mode that is w F(y / (w c)), for w = 1 - skew."""
        a, b, t_scale = self._constants()
        from_mode = (a - b * losses) / t_scale
        side_scale = np.where(from_mode < 0, 1 - self.skew, -1 - self.skew)
        return np.asarray(
            (from_mode >= 0) + side_scale * special.stdtr(self.nu, from_mode / side_scale)
        )

    def shortfall(self, level: float) -> float:
        """(a - E(Y; Y < y) / (1 - p)) / b, at y = a - b VaR."""
        a, b, t_scale = self._constants()
        from_mode = (a - b * self.quantile(level)) / t_scale
        side_scale = 1 - self.skew if from_mode < 0 else 1 + self.skew
        # The mean of b Z + a is a, so past the mode it is what the upper side leaves.
        below = a * (from_mode >= 0) - side_scale**2 * t_scale * mean_above(
            self.nu, from_mode / side_scale
        )
        return float(a - below / (1 - level)) / b

    def _constants(self) -> tuple[float, float, float]:
        """Hansen's a = 2 skew c E|T| and b = sqrt(1 + 3 skew^2 - a^2), and then c."""
        t_scale = math.sqrt(1 - 2 / self.nu)
        a = 4 * self.skew * t_scale * float(mean_above(self.nu, 0.0))
        return a, math.sqrt(1 + 3 * self.skew**2 - a * a), t_scale
