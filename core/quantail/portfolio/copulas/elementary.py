"""exp and log over an array, as polynomials that the compiler spreads over the vector units.

numpy does so only on processors with AVX-512, and elsewhere takes three to five times as long.
These are right to a few units in the last place, for finite arguments and logs of normal numbers.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import inlined_kernel, recursing_kernel

LN2_HIGH, LN2_LOW = 0.693145751953125, 1.4286068203094173e-06  # a multiple of the first is exact
MANTISSA, BIAS, LARGEST_POWER = 52, 1023, 708.0
WHOLE = 2.0**MANTISSA  # added to a number, it leaves the nearest whole one in the lowest bits
BITS_OF_WHOLE, BITS_OF_ROOT_HALF = np.array([WHOLE, 0.5**0.5]).view(np.int64).tolist()
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, 0, -1))
ATANH_SERIES = tuple(2 / n for n in range(21, 0, -2))


@inlined_kernel
def exp_less(x: float, less: float) -> float:
    """exp(x) - less, from x = k log 2 + rest."""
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
    """log(x + plus), from a sum of 2^k times a fraction near one."""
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
    for i in range(len(values)):
        found[i] = exp_less(values[i], less)


@recursing_kernel
def _logs(values: Array, plus: float, found: Array) -> None:
    for i in range(len(values)):
        found[i] = _log_plus(values[i], plus)


def exp(values: Array, less: float = 0.0) -> Array:
    _exps(values, less, found := np.empty(len(values)))
    return found


def log(values: Array, plus: float = 0.0) -> Array:
    _logs(values, plus, found := np.empty(len(values)))
    return found


def expm1(values: Array) -> Array:
    return exp(values, less=1.0)


def log1p(values: Array) -> Array:
    return log(values, plus=1.0)
