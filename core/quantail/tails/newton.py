"""Damped Newton steps inside a box, for the kernels that maximise a likelihood.

`derivatives` holds the Hessian and, in its last row, the score. `bounds` has the lower and upper.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

LOWER, UPPER = 0, 1
SCORE = RIGHT_SIDE = -1


@kernel
def _solve(derivatives: Array, point: Array, bounds: Array, damping: float, step: Array) -> float:
    """Fill in the step, and give the gain that it promises; NaN if it needs more damping.

    A coordinate that would leave the box is pinned to its wall, and the others are solved again.
    """
    size = len(point)
    system, pinned = np.empty((size, size + 1)), 0  # a bit for each coordinate
    for i in range(size):
        if point[i] == (bounds[UPPER, i] if derivatives[SCORE, i] > 0 else bounds[LOWER, i]):
            pinned |= 1 << i
        step[i] = 0.0
    for _ in range(size + 1):
        for i in range(size):
            is_free = not pinned >> i & 1
            for j in range(size):
                system[i, j] = -derivatives[i, j] if is_free else 0.0
            system[i, i] += damping * (abs(derivatives[i, i]) + 1e-3) + 1e-9 if is_free else 1.0
            system[i, RIGHT_SIDE] = derivatives[SCORE, i] if is_free else step[i]
        for i in range(size):  # Gauss-Jordan: positive pivots show that the model is concave
            if not system[i, i] > 0:
                return math.nan
            for row in range(size):
                factor = 0.0 if row == i else system[row, i] / system[i, i]
                for j in range(size + 1):
                    system[row, j] -= factor * system[i, j]
        first, fraction = -1, 1.0
        for i in range(size):
            if not pinned >> i & 1:
                step[i] = system[i, RIGHT_SIDE] / system[i, i]
                to_bound = (bounds[UPPER, i] if step[i] > 0 else bounds[LOWER, i]) - point[i]
                if abs(to_bound) < fraction * abs(step[i]):
                    first, fraction = i, to_bound / step[i]
        if first < 0:
            break
        pinned |= 1 << first
        step[first] *= fraction
    gain = 0.0
    for i in range(size):
        gain += step[i] * derivatives[SCORE, i]
        for j in range(size):
            gain += step[i] * derivatives[i, j] * step[j] / 2
    return gain if gain > -1e-12 else math.nan


@kernel
def propose(
    derivatives: Array, point: Array, bounds: Array, damping: float, trial: Array
) -> tuple[float, float]:
    """Fill in the next point to try. It gives the promised gain, or NaN, and the damping used."""
    gain = _solve(derivatives, point, bounds, damping, trial)
    while math.isnan(gain) and damping < 1e12:
        damping = max(4 * damping, 0.001)
        gain = _solve(derivatives, point, bounds, damping, trial)
    for i in range(len(point)):
        trial[i] += point[i]
        for side in range(2):
            if abs(trial[i] - bounds[side, i]) < 1e-14:
                trial[i] = bounds[side, i]
    return gain, damping


@kernel
def next_damping(damping: float, has_gained: bool) -> float:
    if has_gained:
        return damping / 10 if damping > 1e-2 else 0.0
    return max(8 * damping, 0.02)


@kernel
def copy_into(target: Array, source: Array) -> None:
    """As `target[:] = source`, which takes numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
