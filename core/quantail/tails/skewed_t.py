"""Hansen's skewed t, as the innovation law of a filter. It is arch's law, read as losses."""

from typing import Any, ClassVar, Literal

import numpy as np

from quantail.base import Array, Result
from quantail.tails.law import Law


class SkewedTFit(Result):
    """Of the return, with mean 0 and variance 1: a negative skew makes losses heavier."""

    type: Literal["skewed_t"] = "skewed_t"
    nu: float
    skew: float


class SkewedTLaw(SkewedTFit, Law):
    shape_parameters: ClassVar[int] = 2

    def loss_at(self, probabilities: Array) -> Array:
        return -np.asarray(_returns().ppf(probabilities, [self.nu, self.skew]))

    def probability_above(self, losses: Array) -> Array:
        return np.asarray(_returns().cdf(-losses, [self.nu, self.skew]))

    def shortfall(self, level: float) -> float:
        below = _returns().partial_moment(1, -self.quantile(level), [self.nu, self.skew])
        return float(-below / (1 - level))


def _returns() -> Any:
    from arch.univariate import SkewStudent  # late: it takes a second to import

    return SkewStudent()
