"""Averaging laws by their quantiles, which averages their shortfalls too."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from quantail.base import Array

SMALLEST_PROBABILITY = 1e-300


def averaged_survival(
    loss_at: Callable[[Array], Array], loss: float, survivals: Sequence[float]
) -> float:
    """Invert the averaged quantile function. The answer lies between the laws' own `survivals`."""
    lowest, highest = max(min(survivals), SMALLEST_PROBABILITY), min(max(survivals), 1 - 1e-16)
    if highest <= lowest:
        return max(survivals)

    def overshoot(log_probability: float) -> float:
        return min(float(loss_at(np.array([math.exp(log_probability)]))[0]) - loss, 1e300)

    if overshoot(math.log(lowest)) <= 0:
        return min(survivals)
    if overshoot(math.log(highest)) >= 0:
        return highest
    return math.exp(optimize.bisect(overshoot, math.log(lowest), math.log(highest)))
