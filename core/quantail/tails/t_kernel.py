"""The parts that every likelihood of Student's t law needs, here and in the GARCH filters.

The log density of a t law with nu degrees of freedom and scale 1 is

    log(Gamma((nu + 1) / 2) / Gamma(nu / 2)) - log(nu pi) / 2 - (nu + 1) / 2 log(1 + z^2 / nu)

Summed over a sample, the last term's logarithms take most of the time. Newton's method also needs
two derivatives of the first term, and compiled code has no digamma function to give them.
"""

import math

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel

# How many values are multiplied before a logarithm is taken. It is a judgement: a longer block
# saves more logarithms, but overflows sooner. This one allows a geometric mean of up to 36.
BLOCK = 128


@summing_kernel
def sum_of_logs(values: Array) -> float:
    """The sum of log(values), taken as one logarithm of each block's product.

    A block whose product comes near to overflow or underflow is summed term by term.

    Args:
        values: Positive numbers. Shape (n,).
    """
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
    """log(Gamma((nu + 1) / 2) / Gamma(nu / 2)), and its first and second derivatives in nu.

    The derivatives are differences of digamma and trigamma functions at x = nu / 2. The recurrence
    digamma(x) = digamma(x + 1) - 1 / x raises x to at least 15, where a few terms of Stirling's
    series leave an error below 1e-9.

    Args:
        nu: The degrees of freedom, above 0.
    """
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
    """The log density at zero of a t law of variance 1, and its two derivatives in nu.

        log(Gamma((nu + 1) / 2) / Gamma(nu / 2)) - log(pi (nu - 2)) / 2

    Args:
        nu: The degrees of freedom, above 2.
    """
    value, first, second = log_gamma_ratio(nu)
    reciprocal = 1 / (nu - 2)
    value += math.log(reciprocal / math.pi) / 2
    return value, first - reciprocal / 2, second + reciprocal * reciprocal / 2
