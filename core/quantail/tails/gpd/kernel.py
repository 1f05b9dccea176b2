"""GPD maximum likelihood as a search in one variable (Grimshaw, 1993).

For k excesses y, the shape xi and the scale beta, the log-likelihood is

    -k log(beta) - (1 + 1 / xi) sum(log(1 + xi y / beta))

Divide the excesses by the largest, so that z = y / max(y) is at most 1. In that unit let
theta = xi / beta. (Grimshaw's shape and theta have the opposite sign, and this theta is not the
extremal index.) At a given theta the best scale has a closed form, and leaves a profile:

    g(theta) = mean(log(1 + theta z)) / theta    the best scale, with the shape theta g
    l(theta) = -(log g + theta g + 1)            the mean log-likelihood there

The data are inside the support when theta > -1. So the search runs in log1p_theta = log(1 + theta),
where every real number is allowed. The likelihood is unbounded for xi < -1, so the estimate is a
local maximum with xi > -1, and there may be none.
"""

import math

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel

# The search's first bracket. Below it, 1 + theta is under 1e-13 and mostly rounding. The top is a
# judgement, far above any real tail: log1p_theta is about xi log(k).
MIN_LOG1P_THETA, MAX_LOG1P_THETA = -30.0, 100.0
# How many terms are multiplied before a logarithm is taken. It is a judgement: a longer block saves
# more logarithms, but overflows sooner.
BLOCK = 128


@summing_kernel
def _sums(excesses: Array, largest: float, theta: float) -> tuple[float, float, float]:
    """The sums of log(1 + theta z), of r = z / (1 + theta z), and of r^2.

    Each block takes one logarithm of its product, unless that product nears overflow or underflow,
    or theta is so small that 1 + theta z would lose digits.

    Args:
        excesses: The y, in the losses' unit. Shape (k,).
        largest: The divisor in z = y / largest, in the losses' unit. With the scale in its place,
            `theta` is the shape.
        theta: It has no unit, and must keep every 1 + theta z positive.
    """
    logs = first = second = 0.0
    for start in range(0, len(excesses), BLOCK):
        block, product = excesses[start : start + BLOCK], 1.0
        for t in range(len(block)):
            z = block[t] / largest
            r = z / (1 + theta * z)
            product, first, second = product * (1 + theta * z), first + r, second + r * r
        if abs(theta) > 0.05 and 1e-200 < product < 1e200:  # one logarithm will do
            logs += math.log(product)
        else:
            for t in range(len(block)):
                logs += math.log1p(theta * (block[t] / largest))
    return logs, first, second


@kernel
def profile_scale(excesses: Array, largest: float, theta: float) -> tuple[float, float, float]:
    """The best scale at a given theta, g = mean(log(1 + theta z)) / theta.

    Args:
        excesses: The y, in the losses' unit and in any order. Shape (k,).
        largest: The greatest of them.
        theta: xi largest / beta, which is above -1 and has no unit.

    Returns:
        g as a share of `largest`, and its first and second derivatives in theta.
    """
    g = g1 = g2 = 0.0
    count = len(excesses)
    if abs(theta) < 1e-3:  # the closed forms cancel near zero, so use their series
        for excess in excesses:
            z = excess / largest
            x = theta * z
            g += z * (1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5))))
            g1 -= z * z * (1 / 2 - x * (2 / 3 - x * (3 / 4 - x * 4 / 5)))
            g2 += z * z * z * (2 / 3 - x * (3 / 2 - x * 12 / 5))
        return g / count, g1 / count, g2 / count
    g, g1, g2 = _sums(excesses, largest, theta)
    g /= count * theta
    g1 = (g1 / count - g) / theta
    return g, g1, (-g2 / count - 2 * g1) / theta


@kernel
def _newton_search(excesses: Array, largest: float, longest_descent: float) -> tuple[float, float]:
    """Maximise the profile l by Newton's method in log1p_theta, from the exponential law at 0.

    Where l is not concave the step is 2 uphill. The sign of each score narrows a bracket, and a
    step that would leave the bracket is replaced by bisection.

    Args:
        excesses: The y, in the losses' unit and in any order. Shape (k,).
        largest: The greatest of them.
        longest_descent: The longest step downwards in log1p_theta. Upwards it is 2.

    Returns:
        The shape, and the scale in the losses' unit. Both are NaN if the search reaches a shape of
        -1, or an end of its first bracket.
    """
    log1p_theta, lower, upper = 0.0, MIN_LOG1P_THETA, MAX_LOG1P_THETA
    for _ in range(2000):
        theta = math.expm1(log1p_theta)
        g, g1, g2 = profile_scale(excesses, largest, theta)
        if theta * g <= -1:
            break
        # The first and second derivatives of l in log1p_theta.
        score = -(g1 / g + g + theta * g1) * (1 + theta)
        hessian = score - (g2 / g - (g1 / g) ** 2 + 2 * g1 + theta * g2) * (1 + theta) ** 2
        step = -score / hessian if hessian < 0 else math.copysign(2.0, score)
        if score > 0:
            lower = log1p_theta
        else:
            upper = log1p_theta
        if abs(step) < 1e-10:
            return theta * g, g * largest
        if upper - lower < 1e-10:
            if lower > MIN_LOG1P_THETA and upper < MAX_LOG1P_THETA:
                return theta * g, g * largest
            break
        log1p_theta += min(max(step, -longest_descent), 2.0)
        if not lower < log1p_theta < upper:
            log1p_theta = (lower + upper) / 2
    return math.nan, math.nan


@kernel
def maximise(excesses: Array) -> tuple[float, float]:
    """The maximum-likelihood shape and scale.

    The search is tried with long steps, which are quick, and then with short ones, which are safe.
    Their lengths are judgements.

    Args:
        excesses: Losses less the threshold, all positive, in any order. Shape (k,).

    Returns:
        xi, and beta in the losses' unit. Both are NaN if no maximum with xi > -1 is found.
    """
    largest = 0.0
    for excess in excesses:
        largest = max(largest, excess)
    shape, scale = _newton_search(excesses, largest, 1.0)
    if math.isnan(shape):  # a long step can pass over a shallow maximum
        shape, scale = _newton_search(excesses, largest, 0.05)
    return shape, scale


@kernel
def information(excesses: Array, shape: float, scale: float) -> tuple[float, float, float]:
    """The observed information, which is minus the Hessian of the log-likelihood.

    Each derivative in beta is multiplied by beta, so no entry has a unit. With z = y / beta, and
    the sums A of log(1 + xi z), B of z / (1 + xi z) and C of the latter's square, the entries are

        in xi twice       2 (A / xi - B) / xi^2 - (1 + 1 / xi) C
        in xi and beta    (1 + xi) C - B
        in beta twice     (1 + xi) (2 B - xi C) - k

    Args:
        excesses: The y, in the losses' unit. Shape (k,).
        shape, scale: xi (no unit) and beta (in the losses' unit).
    """
    shape = math.copysign(max(abs(shape), 1e-5), shape)  # the closed form cancels at zero
    logs, first, second = _sums(excesses, scale, shape)
    by_shape = 2 * (logs / shape - first) / (shape * shape) - (1 + 1 / shape) * second
    by_scale = (1 + shape) * (2 * first - shape * second) - len(excesses)
    return by_shape, (1 + shape) * second - first, by_scale


@kernel
def log_likelihood(excesses: Array, shape: float, scale: float) -> float:
    """-k log(beta) - (1 + 1 / xi) sum(log(1 + xi y / beta)), or its limit at xi = 0.

    Args:
        excesses: The y, in the losses' unit. Shape (k,).
        shape, scale: xi (no unit) and beta (in the losses' unit).

    Returns:
        The log-likelihood, which is minus infinity if an excess is at or past the end point.
    """
    for excess in excesses:
        if shape * (excess / scale) <= -1:
            return -math.inf
    logs, first, _ = _sums(excesses, scale, shape)
    return -len(excesses) * math.log(scale) - (1 + shape) * (logs / shape if shape else first)
