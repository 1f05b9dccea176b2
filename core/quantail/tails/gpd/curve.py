"""The formulas of a generalised Pareto tail."""

from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Numbers
from quantail.tails.box_cox import expm1_over, log1p_over


@dataclass(frozen=True)
class ParetoCurve:
    """P(L > threshold + y) = rate (1 + shape y / scale)^(-1 / shape), and NaN for y < 0.

    Shape and scale may be arrays, to evaluate many tails at once. Clusters above a loss arrive at
    `cluster_share` times its probability each period.
    """

    threshold: Numbers
    rate: Numbers
    shape: Numbers
    scale: Numbers
    cluster_share: float = 1.0

    def loss_at(self, probability: Numbers) -> Array:
        with np.errstate(all="ignore"):
            reduced = np.log(np.divide(self.rate, probability))
            excess = self.scale * expm1_over(self.shape, np.maximum(reduced, 0))
        return np.where(reduced > -1e-12, self.threshold + excess, np.nan)

    def probability_above(self, loss: Numbers) -> Array:
        excess = np.where(np.less(loss, self.threshold), np.nan, loss - self.threshold)
        return self.rate * np.exp(-log1p_over(self.shape, excess / self.scale))

    def mean_beyond(self, loss: Numbers) -> Array:
        """E(L | L > loss), which is infinite from shape 1."""
        with np.errstate(all="ignore"):
            local_scale = np.maximum(self.scale + self.shape * (loss - self.threshold), 0)
            return np.asarray(loss + local_scale / np.maximum(1 - self.shape, 0))

    def quantile(self, level: float) -> Array:
        return self.loss_at(1 - level)

    def shortfall(self, level: float) -> Array:
        return self.mean_beyond(self.quantile(level))

    def return_level(self, periods: float) -> Array:
        return self.loss_at(1 / (periods * self.cluster_share))

    def return_period(self, loss: float) -> Array:
        with np.errstate(all="ignore"):
            return 1 / (self.cluster_share * self.probability_above(loss))
