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
    found = np.exp(bisect(lambda middle: loss_at(np.exp(middle)) > losses, lower, upper))
    return np.where(found > 2 * SMALLEST_PROBABILITY, found, 0.0)


def bisect(is_too_low: Callable[[Array], np.ndarray], lower: Array, upper: Array) -> Array:
    for _ in range(55):
        middle = (lower + upper) / 2
        too_low = is_too_low(middle)
        lower, upper = np.where(too_low, middle, lower), np.where(too_low, upper, middle)
    return upper
