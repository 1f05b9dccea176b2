"""The formulas of a generalised Pareto tail.

With the threshold u, the rate r = P(L > u), the shape xi and the scale beta,

    P(L > x) = r (1 + xi (x - u) / beta)^(-1 / xi)    for x >= u
    VaR      = u + beta (((1 - p) / r)^(-xi) - 1) / xi
    ES       = (VaR + beta - xi u) / (1 - xi)         for xi < 1

These are the formulas of McNeil and Frey (2000), with r estimated by k / n. They go through
`box_cox`, so they also hold at xi = 0.
"""

from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Numbers
from quantail.tails.box_cox import expm1_over, log1p_over


@dataclass(frozen=True)
class ParetoCurve:
    """One GPD tail, or many: the first four fields may be arrays that broadcast together.

    Attributes:
        threshold: u, in the losses' unit.
        rate: r, the probability of exceeding u.
        shape: xi, which has no unit.
        scale: beta, in the losses' unit.
        cluster_share: c, such that clusters above x arrive at the rate c P(L > x) in each period.
            It is the extremal index, times the share of all periods that the sample counts.
    """

    threshold: Numbers
    rate: Numbers
    shape: Numbers
    scale: Numbers
    cluster_share: float = 1.0

    def loss_at(self, probability: Numbers) -> Array:
        """The loss that is exceeded with the probability q: u + beta ((r / q)^xi - 1) / xi.

        Args:
            probability: q, which broadcasts with the fields.

        Returns:
            Losses, in the losses' unit. NaN where q is above r by more than rounding.
        """
        with np.errstate(all="ignore"):
            reduced = np.log(np.divide(self.rate, probability))
            excess = self.scale * expm1_over(self.shape, np.maximum(reduced, 0))
        return np.where(reduced > -1e-12, self.threshold + excess, np.nan)

    def probability_above(self, loss: Numbers) -> Array:
        """P(L > x), which is NaN below the threshold and 0 beyond an end point.

        Args:
            loss: x, in the losses' unit. It broadcasts with the fields.
        """
        excess = np.where(np.less(loss, self.threshold), np.nan, loss - self.threshold)
        return self.rate * np.exp(-log1p_over(self.shape, excess / self.scale))

    def mean_beyond(self, loss: Numbers) -> Array:
        """E(L | L > x) = x + (beta + xi (x - u)) / (1 - xi), which is infinite for xi >= 1.

        Args:
            loss: x, at or above the threshold, in the losses' unit. It broadcasts with the fields.
        """
        with np.errstate(all="ignore"):
            local_scale = np.maximum(self.scale + self.shape * (loss - self.threshold), 0)
            return np.asarray(loss + local_scale / np.maximum(1 - self.shape, 0))

    def quantile(self, level: float) -> Array:
        """VaR: the loss that is exceeded with the probability 1 - p."""
        return self.loss_at(1 - level)

    def shortfall(self, level: float) -> Array:
        """ES: the mean loss beyond VaR."""
        return self.mean_beyond(self.quantile(level))

    def return_level(self, periods: float) -> Array:
        """The loss that is exceeded with the probability 1 / (c T), for a return period T."""
        return self.loss_at(1 / (periods * self.cluster_share))

    def return_period(self, loss: float) -> Array:
        """1 / (c P(L > x)) periods."""
        with np.errstate(all="ignore"):
            return 1 / (self.cluster_share * self.probability_above(loss))
