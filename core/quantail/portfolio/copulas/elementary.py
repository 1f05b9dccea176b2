"""exp and log over an array, as polynomials that the compiler spreads over the vector units.

numpy is as quick only on processors with AVX-512. On others, its functions make an estimate through
a Gumbel vine miss the target of `benchmarks/copulas.py`.

Both functions split off a power of two by working on the bits of a double, and take a short series
for the rest:

    exp(x) = 2^k exp(r), where k is the whole number nearest to x / log 2, and r = x - k log 2
    log(x) = k log 2 + 2 atanh((f - 1) / (f + 1)), where x = 2^k f and sqrt(1/2) <= f < sqrt(2)

They are right to a few units in the last place, but check nothing: an argument must be finite, and
that of log must be positive and not subnormal.
"""

import math
from functools import partial

import numpy as np

from quantail.base import Array
from quantail.compiled import inlined_kernel, recursing_kernel

# log 2 in two parts. The first has so few bits that k times it is exact.
LN2_HIGH, LN2_LOW = 0.693145751953125, 1.4286068203094173e-06
# A double's bits of mantissa and its exponent's bias (IEEE 754), and the largest whole x for which
# exp(x) and exp(-x) are both normal doubles.
MANTISSA, BIAS, LARGEST_POWER = 52, 1023, 708.0
WHOLE = 2.0**MANTISSA  # added to a number, it leaves the nearest whole one in the lowest bits
# The bits of `WHOLE` and of sqrt(1/2), read as integers.
BITS_OF_WHOLE, BITS_OF_ROOT_HALF = np.array([WHOLE, 0.5**0.5]).view(np.int64).tolist()
# Taylor coefficients, highest first, of expm1(r) / r in r and of 2 atanh(s) / s in s^2. The first
# term left out is below a double's precision for |r| <= 0.35 and |s| <= 0.172.
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, 0, -1))
ATANH_SERIES = tuple(2 / n for n in range(21, 0, -2))  # 2/21, 2/19, ..., 2


@inlined_kernel
def exp_less(x: float, less: float) -> float:
    """exp(x) - less, without cancellation where `less` is 1 and x is near 0.

    Args:
        x: It is clipped to plus or minus `LARGEST_POWER`.
        less: 0 for exp, or 1 for expm1.
    """
    x = min(max(x, -LARGEST_POWER), LARGEST_POWER)
    biased = x * (1 / math.log(2)) + (WHOLE + BIAS)
    k = biased - (WHOLE + BIAS)
    rest, series = x - k * LN2_HIGH - k * LN2_LOW, 0.0
    for term in EXP_SERIES:
        series = series * rest + term
    power = np.int64(np.float64(biased).view(np.int64) << MANTISSA).view(np.float64)
    return float(power * rest * series + (power - less))


@inlined_kernel
def _log_plus(x: float, plus: float) -> float:
    """log(x + plus), with a first-order correction for what the sum loses to rounding.

    Args:
        x: Above -plus.
        plus: 0 for log, or 1 for log1p.
    """
    total = x + plus
    bits = np.float64(total).view(np.int64)
    biased = (bits - BITS_OF_ROOT_HALF + (BIAS << MANTISSA)) >> MANTISSA
    fraction = np.int64(bits - ((biased - BIAS) << MANTISSA)).view(np.float64)
    k = np.int64(biased | BITS_OF_WHOLE).view(np.float64) - (WHOLE + BIAS)
    ratio, series = (fraction - 1) / (fraction + 1), 0.0
    for term in ATANH_SERIES:
        series = series * (ratio * ratio) + term
    rounded_away = (x - (total - plus)) / total
    return float(k * math.log(2) + (ratio * series + rounded_away))


@recursing_kernel
def _exps(values: Array, less: float, found: Array) -> None:
    """Write exp(values) - less into `found`.

    Args:
        values, found: Shape (n,).
        less: 0 for exp, or 1 for expm1.
    """
    for i in range(len(values)):
        found[i] = exp_less(values[i], less)


@recursing_kernel
def _logs(values: Array, plus: float, found: Array) -> None:
    """Write log(values + plus) into `found`.

    Args:
        values, found: Shape (n,).
        plus: 0 for log, or 1 for log1p.
    """
    for i in range(len(values)):
        found[i] = _log_plus(values[i], plus)


def exp(values: Array, less: float = 0.0) -> Array:
    """exp(values) - less.

    Args:
        values: Finite and contiguous. Shape (n,).
        less: 0 for exp, or 1 for expm1.
    """
    _exps(values, less, found := np.empty(len(values)))
    return found


def log(values: Array, plus: float = 0.0) -> Array:
    """log(values + plus).

    Args:
        values: Above -plus, and contiguous. Shape (n,).
        plus: 0 for log, or 1 for log1p.
    """
    _logs(values, plus, found := np.empty(len(values)))
    return found


expm1, log1p = partial(exp, less=1.0), partial(log, plus=1.0)
