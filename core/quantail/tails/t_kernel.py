"""What the likelihoods of Student's t law share, and its own maximum."""

import math

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel

BLOCK = 128


@summing_kernel
def sum_of_logs(values: Array) -> float:
    """One logarithm for each block of values, which is where most of the time would go."""
    total = 0.0
    for first in range(0, len(values), BLOCK):
        block, product = values[first : first + BLOCK], 1.0
        for t in range(len(block)):
            product *= block[t]
        if 1e-200 < product < 1e200:
            total += math.log(product)
        else:
            for t in range(len(block)):
                total += math.log(block[t])
    return total


@kernel
def log_gamma_ratio(nu: float) -> tuple[float, float, float]:
    """log(Gamma((nu + 1) / 2) / Gamma(nu / 2)), and its two derivatives from Stirling's series."""
    x, first, second = nu / 2, 0.0, 0.0
    while x < 15:
        own, following = 1 / x, 1 / (x + 0.5)
        first += own - following
        second += following * following - own * own
        x += 1
    y = 1 / (x * x)
    first += 1 / (2 * x) + y * (1 / 8 - y * (1 / 64 - y / 128))
    second -= y * (1 / 2 + (1 / 4 - y / 16) / x)
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2), first / 2, second / 4


@kernel
def t_constant(nu: float) -> tuple[float, float, float]:
    """At unit variance: the log density at zero, and its two derivatives in nu."""
    value, first, second = log_gamma_ratio(nu)
    reciprocal = 1 / (nu - 2)
    value += math.log(reciprocal / math.pi) / 2
    return value, first - reciprocal / 2, second + reciprocal * reciprocal / 2
