"""The formulas of a generalised extreme value law, for a block and for one period.

The maximum of a block of b periods has the law H(x) = exp(-t(x)), with the intensity

    t(x) = (1 + xi (x - mu) / sigma)^(-1 / xi)

which is the expected number of clusters of losses above x in a block. The block behaves as N
independent losses, where N is b times the extremal index. So one period's loss has the law
H^(1 / N). Hence

    VaR at the level p          H^-1(p^N) = mu + sigma ((-N log p)^(-xi) - 1) / xi
    return level of T periods   H^-1(1 - b / T)
    return period of a loss x   b / (1 - H(x)) periods

Return levels need no extremal index, since observed maxima already contain the clustering.
"""

import math
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Numbers
from quantail.tails.box_cox import expm1_over, log1p_over


@dataclass(frozen=True)
class GevCurve:
    """One GEV, or many: the fields that are `Numbers` may be arrays that broadcast together.

    With the defaults a period is a whole block, so the methods describe H itself.

    Attributes:
        location, scale: mu and sigma, in the losses' unit.
        shape: xi, which has no unit.
        periods: b, the length of a block in periods of the series.
        effective_size: N, the number of independent losses that a block is worth.
        power: Return levels and periods use H^power. It is 1 unless the spec asks for
            `double_count_clustering`.
    """

    location: Numbers
    scale: Numbers
    shape: Numbers
    periods: float = 1.0
    effective_size: Numbers = 1.0
    power: float = 1.0

    def intensity(self, loss: Numbers) -> Array:
        """t(x) = -log H(x). It is 0 above an upper end point, and infinite below a lower one.

        Args:
            loss: x, in the losses' unit. It broadcasts with the fields.
        """
        with np.errstate(over="ignore"):
            return np.exp(-log1p_over(self.shape, (loss - self.location) / self.scale))

    def at_intensity(self, intensity: Numbers) -> Array:
        """The loss with a given intensity, in the losses' unit: mu + sigma (t^(-xi) - 1) / xi.

        Args:
            intensity: t, a positive number with no unit. It broadcasts with the fields.
        """
        with np.errstate(all="ignore"):
            return self.location + self.scale * expm1_over(self.shape, -np.log(intensity))

    def loss_at(self, probability: Numbers) -> Array:
        """The loss that one period exceeds with the probability q: that at t = -N log(1 - q).

        Args:
            probability: q, which broadcasts with the fields.
        """
        return self.at_intensity(-self.effective_size * np.log1p(np.negative(probability)))

    def probability_above(self, loss: Numbers) -> Array:
        """The probability that one period's loss exceeds x: 1 - exp(-t(x) / N).

        Args:
            loss: x, in the losses' unit. It broadcasts with the fields.
        """
        return -np.expm1(-self.intensity(loss) / self.effective_size)

    def quantile(self, level: float) -> Array:
        """One period's VaR, H^-1(p^N)."""
        return self.loss_at(1 - level)

    def shortfall(self, level: float) -> Array:
        """One period's ES, which is infinite for xi >= 1.

        The integral of VaR over the levels above p is an incomplete gamma function. It is written
        as a power series in a = -log p, which has no singularity at xi = 0:

            ES = VaR - (sigma + xi (VaR - mu)) / (1 - p) * sum over j >= 1 of (-a)^j / (j! (j - xi))

        A level is above 0.5, so a < 0.7, and 17 terms reach machine precision.
        """
        quantile, minus_log_level = self.quantile(level), -math.log(level)
        with np.errstate(all="ignore"):
            local_scale = self.scale + self.shape * (quantile - self.location)
            series = sum(
                -((-minus_log_level) ** j) / math.factorial(j) / np.subtract(j, self.shape)
                for j in range(1, 18)
            )
            mean = quantile + local_scale * series / (1 - level)
        return np.where(np.less(self.shape, 1), mean, np.inf)

    def return_level(self, periods: float) -> Array:
        """The x with H(x)^power = 1 - b / T, for a return period T that is longer than a block."""
        return self.at_intensity(-math.log1p(-self.periods / periods) / self.power)

    def return_period(self, loss: float) -> Array:
        """b / (1 - H(x)^power) periods."""
        with np.errstate(all="ignore"):
            return self.periods / np.abs(np.expm1(-self.power * self.intensity(loss)))
