"""Hansen's skewed t, as the innovation law of a filter. It is arch's law, read as losses."""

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
    nu: float
    skew: float


class SkewedTLaw(SkewedTFit, Law):
    shape_parameters: ClassVar[int] = 2

    def loss_at(self, probabilities: Array) -> Array:
        a, b, unit = self._constants()
        is_low = probabilities < (1 - self.skew) / 2
        width = np.where(is_low, 1 - self.skew, -1 - self.skew)
        shares = np.where(is_low, probabilities, probabilities - 1) / width
        return np.asarray((a - width * unit * special.stdtrit(self.nu, shares)) / b)

    def probability_above(self, losses: Array) -> Array:
        a, b, unit = self._constants()
        from_mode = (a - b * losses) / unit
        width = np.where(from_mode < 0, 1 - self.skew, -1 - self.skew)
        return np.asarray((from_mode >= 0) + width * special.stdtr(self.nu, from_mode / width))

    def shortfall(self, level: float) -> float:
        a, b, unit = self._constants()
        from_mode = (a - b * self.quantile(level)) / unit
        width = 1 - self.skew if from_mode < 0 else 1 + self.skew
        # The mean of b Z + a is a, so past the mode it is what the upper side leaves.
        below = a * (from_mode >= 0) - width**2 * unit * mean_above(self.nu, from_mode / width)
        return float(a - below / (1 - level)) / b

    def _constants(self) -> tuple[float, float, float]:
        """Hansen's a and b, and the scale that gives a t law unit variance."""
        unit = math.sqrt(1 - 2 / self.nu)
        a = 4 * self.skew * unit * float(mean_above(self.nu, 0.0))
        return a, math.sqrt(1 + 3 * self.skew**2 - a * a), unit
