"""The formulas of a generalised Pareto tail."""

from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Numbers
from quantail.tails.box_cox import stretch, unstretch


@dataclass(frozen=True)
class ParetoCurve:
    """P(L > threshold + y) = rate (1 + shape y / scale)^(-1 / shape), for y >= 0.

    Shape and scale may be arrays, to evaluate many candidate tails at once.
    """

    threshold: float
    rate: float
    shape: Numbers
    scale: Numbers

    def loss_at(self, probability: Numbers) -> Array:
        return self.threshold + self.scale * stretch(self.shape, np.log(self.rate / probability))

    def survival(self, loss: Numbers) -> Array:
        return self.rate * np.exp(-unstretch(self.shape, (loss - self.threshold) / self.scale))

    def mean_beyond(self, loss: Numbers) -> Array:
        """E(L | L > loss), which is infinite from shape 1."""
        with np.errstate(all="ignore"):
            local_scale = np.maximum(self.scale + self.shape * (loss - self.threshold), 0)
            mean = loss + local_scale / np.subtract(1, self.shape)
        return np.where(np.less(self.shape, 1), mean, np.inf)

    def quantile(self, level: float) -> Array:
        return self.loss_at(1 - level)

    def shortfall(self, level: float) -> Array:
        return self.mean_beyond(self.quantile(level))


def log_likelihood(excesses: Array, shape: float, scale: float) -> float:
    """Minus infinity where an excess lies past the end point."""
    total = float(unstretch(shape, excesses / scale).sum())
    if not np.isfinite(total):
        return -np.inf
    return float(-len(excesses) * np.log(scale) - (1 + shape) * total)
