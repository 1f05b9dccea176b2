"""Damped Newton steps inside a box, for the kernels that maximise a likelihood.

With the score g and the Hessian H at the present point, the step s solves

    (-H + damping D) s = g

for a diagonal D close to |diag(H)|, as in the Levenberg-Marquardt method. With no damping it is
Newton's step. More damping gives a shorter step that is nearer to the scaled gradient, and makes
the matrix positive definite where the likelihood is not concave. The quadratic model predicts a
gain of g.s + s.H.s / 2 in log-likelihood, which tells the caller when to stop.

The caller owns the loop: it calls `propose`, evaluates the trial point, keeps it if it is better,
and calls `next_damping`. The factors by which the damping moves are judgements, which trade wasted
trials against needlessly short steps. Below, d is the number of parameters.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

LOWER, UPPER = 0, 1  # the rows of `bounds`
SCORE = RIGHT_SIDE = -1  # the last row of `derivatives`, and the last column of a linear system


@kernel
def _solve(derivatives: Array, point: Array, bounds: Array, damping: float, step: Array) -> float:
    """Solve for the step at one damping, keeping it inside the box.

    A coordinate is pinned if it lies on a bound and its score points outwards. If the step would
    cross a bound, the first coordinate to do so is pinned there and the others are solved again.

    Args:
        derivatives: The log-likelihood's Hessian, and below it the score. Shape (d + 1, d).
        point: The present parameters, inside the box. Shape (d,).
        bounds: The lower and the upper bounds. Shape (2, d).
        damping: Zero or more, with no unit.
        step: Receives the step. Shape (d,).

    Returns:
        The predicted gain in log-likelihood. NaN asks for more damping: the matrix is not positive
        definite, or the step is predicted to lose.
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
            # The small constants keep the pivot positive where the Hessian's diagonal is zero.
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
    """Find the next point to try, raising the damping until there is a step uphill.

    A coordinate that ends within rounding of a bound is put exactly on it.

    Args:
        derivatives: The log-likelihood's Hessian, and below it the score. Shape (d + 1, d).
        point: The present parameters, inside the box. Shape (d,).
        bounds: The lower and the upper bounds. Shape (2, d).
        damping: The first to try: zero or more, with no unit.
        trial: Receives the next point. Shape (d,).

    Returns:
        The predicted gain in log-likelihood, or NaN if no damping helps; and the damping used.
    """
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
    """Less damping after a success, down to none at all, and more after a failure.

    Args:
        damping: That of the last trial, with no unit.
        has_gained: Whether that trial raised the likelihood.
    """
    if has_gained:
        return damping / 10 if damping > 1e-2 else 0.0
    return max(8 * damping, 0.02)


@kernel
def copy_into(target: Array, source: Array) -> None:
    """Do `target[:] = source`, which as a slice takes numba seconds to compile.

    Args:
        target, source: Vectors of the same length.
    """
    for i in range(len(source)):
        target[i] = source[i]
