"""The formulas of a generalised extreme value law."""

import math
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Numbers
from quantail.tails.box_cox import expm1_over, log1p_over


@dataclass(frozen=True)
class GevCurve:
    """H(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape)) for the maximum of a block.

    A block lasts `periods` and holds `independent` losses' worth of extremes, so that one period's
    loss has the law H^(1 / independent). Return levels use H^power.
    """

    location: Numbers
    scale: Numbers
    shape: Numbers
    periods: float = 1.0
    effective_size: Numbers = 1.0
    power: float = 1.0

    def intensity(self, loss: Numbers) -> Array:
        """-log H."""
        with np.errstate(over="ignore"):
            return np.exp(-log1p_over(self.shape, (loss - self.location) / self.scale))

    def at_intensity(self, intensity: Numbers) -> Array:
        with np.errstate(all="ignore"):
            return self.location + self.scale * expm1_over(self.shape, -np.log(intensity))

    def loss_at(self, probability: Numbers) -> Array:
        return self.at_intensity(-self.effective_size * np.log1p(np.negative(probability)))

    def probability_above(self, loss: Numbers) -> Array:
        return -np.expm1(-self.intensity(loss) / self.effective_size)

    def quantile(self, level: float) -> Array:
        return self.loss_at(1 - level)

    def shortfall(self, level: float) -> Array:
        """The incomplete gamma function as its power series, which stays exact at shape 0."""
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
        return self.at_intensity(-math.log1p(-self.periods / periods) / self.power)

    def return_period(self, loss: float) -> Array:
        with np.errstate(all="ignore"):
            return self.periods / np.abs(np.expm1(-self.power * self.intensity(loss)))
