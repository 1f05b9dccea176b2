"""Averaging laws by their quantiles, which averages their shortfalls too."""

from collections.abc import Callable

import numpy as np

from quantail.base import Array

SMALLEST_PROBABILITY = 1e-300


def averaged_survival(loss_at: Callable[[Array], Array], losses: Array, each: Array) -> Array:
    """Invert the averaged quantile function by bisection, between `each` law's own answer."""
    if len(each) == 1:
        return np.asarray(each[0])
    lower, upper = np.log(
        np.clip([each.min(axis=0), each.max(axis=0)], SMALLEST_PROBABILITY, 1 - 1e-16)
    )
    for _ in range(50):
        middle = (lower + upper) / 2
        too_rare = loss_at(np.exp(middle)) > losses
        lower, upper = np.where(too_rare, middle, lower), np.where(too_rare, upper, middle)
    return np.where(np.exp(upper) > 2 * SMALLEST_PROBABILITY, np.exp(upper), 0.0)
