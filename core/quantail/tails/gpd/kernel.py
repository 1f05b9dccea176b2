"""GPD maximum likelihood as a search in one variable (Grimshaw, 1993).

Scale the excesses to a largest of 1, and let tilt = shape / scale. At a given tilt the best scale
is g = mean(log(1 + tilt z)) / tilt, and the mean log-likelihood is -(log g + tilt g + 1). The
search runs in log(1 + tilt), where every real number is inside the support.
"""

import math

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel

MIN_LOG1P_THETA, MAX_LOG1P_THETA = -30.0, 100.0  # of log(1 + tilt)
BLOCK = 128


@summing_kernel
def _sums(excesses: Array, largest: float, theta: float) -> tuple[float, float, float]:
    """Of log(1 + tilt z), of z / (1 + tilt z), and of its square."""
    logs = first = second = 0.0
    for start in range(0, len(excesses), BLOCK):
        block, product = excesses[start : start + BLOCK], 1.0
        for t in range(len(block)):
            z = block[t] / largest
            r = z / (1 + theta * z)
            product, first, second = (product * (1 + theta * z), first + r, second + r * r)
        if abs(theta) > 0.05 and 1e-200 < product < 1e200:  # one logarithm will do
            logs += math.log(product)
        else:
            for t in range(len(block)):
                logs += math.log1p(theta * (block[t] / largest))
    return logs, first, second


@kernel
def profile_scale(excesses: Array, largest: float, theta: float) -> tuple[float, float, float]:
    """g, and its first two derivatives in the tilt."""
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
    """Newton's method from the exponential law, kept inside the bracket found so far."""
    log1p_theta, lower, upper = 0.0, MIN_LOG1P_THETA, MAX_LOG1P_THETA
    for _ in range(2000):
        theta = math.expm1(log1p_theta)
        g, g1, g2 = profile_scale(excesses, largest, theta)
        if theta * g <= -1:
            break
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
    """Shape and scale at the likelihood's maximum with shape above -1; NaN where it has none."""
    largest = 0.0
    for excess in excesses:
        largest = max(largest, excess)
    shape, scale = _newton_search(excesses, largest, 1.0)
    if math.isnan(shape):  # a long step can pass over a shallow maximum
        shape, scale = _newton_search(excesses, largest, 0.05)
    return shape, scale


@kernel
def information(excesses: Array, shape: float, scale: float) -> tuple[float, float, float]:
    """Observed, in the shape, in both, and in the scale as a share of itself."""
    shape = math.copysign(max(abs(shape), 1e-5), shape)  # the closed form cancels at zero
    logs, first, second = _sums(excesses, scale, shape)
    by_shape = 2 * (logs / shape - first) / (shape * shape) - (1 + 1 / shape) * second
    by_scale = (1 + shape) * (2 * first - shape * second) - len(excesses)
    return by_shape, (1 + shape) * second - first, by_scale


@kernel
def log_likelihood(excesses: Array, shape: float, scale: float) -> float:
    """Minus infinity where an excess lies past the end point."""
    for excess in excesses:
        if shape * (excess / scale) <= -1:
            return -math.inf
    logs, first, _ = _sums(excesses, scale, shape)
    return -len(excesses) * math.log(scale) - (1 + shape) * (logs / shape if shape else first)
