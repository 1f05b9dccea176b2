"""Averaging laws by their quantiles.

The average of m laws has the inverse survival function (S1^-1(q) + ... + Sm^-1(q)) / m. Its VaR is
the mean of their VaRs. So is its ES the mean of theirs, since ES is an integral of quantiles; a
mixture of the laws has neither property. Its survival function has no closed form, and is found by
bisection.
"""

from collections.abc import Callable

import numpy as np

from quantail.base import Array

# It stands for zero in a search over log probabilities, and is near the least normal float.
SMALLEST_PROBABILITY = 1e-300


def averaged_survival(loss_at: Callable[[Array], Array], losses: Array, each: Array) -> Array:
    """P(L > x) under the average: the q at which `loss_at(q)` equals x.

    That q lies between the least and the greatest of the laws' own answers. The bisection runs in
    log q, so that a tiny probability is as precise as a large one.

    Args:
        loss_at: The averaged inverse survival function.
        losses: The points x, in the losses' unit. Shape (points,).
        each: Each law's own P(L > x). Shape (laws, points).

    Returns:
        Probabilities. Shape (points,).
    """
    if len(each) == 1:
        return np.asarray(each[0])
    lower, upper = np.log(
        np.clip([each.min(axis=0), each.max(axis=0)], SMALLEST_PROBABILITY, 1 - 1e-16)
    )
    found = np.exp(bisect(lambda middle: loss_at(np.exp(middle)) > losses, lower, upper))
    return np.where(found > 2 * SMALLEST_PROBABILITY, found, 0.0)


def bisect(is_too_low: Callable[[Array], np.ndarray], lower: Array, upper: Array) -> Array:
    """Many bisections at once. Its 55 halvings exhaust the 53 bits of a float.

    Args:
        is_too_low: Says, for an array of trial points, which are below their roots.
        lower, upper: The brackets of the roots, in the roots' unit. They share any one shape.

    Returns:
        The upper ends of the final brackets, in that shape.
    """
    for _ in range(55):
        middle = (lower + upper) / 2
        too_low = is_too_low(middle)
        lower, upper = np.where(too_low, middle, lower), np.where(too_low, upper, middle)
    return upper
