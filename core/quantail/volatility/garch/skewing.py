"""The constants of Hansen's skewed t, with their derivatives in nu and the skew.

Its density is b times that of a t law at y = (b z + a) / (1 + skew), or where y is below zero at
(b z + a) / (1 - skew).
"""

import math
from typing import NamedTuple

from quantail.compiled import kernel
from quantail.tails.t_kernel import t_constant


class Jet(NamedTuple):
    """A value with its derivatives in nu (n) and the skew (s)."""

    value: float
    n: float
    s: float
    nn: float
    ns: float
    ss: float


class Side(NamedTuple):
    """y = slope z + shift."""

    slope: Jet
    shift: Jet


@kernel
def _times(x: Jet, y: Jet) -> Jet:
    return Jet(
        x.value * y.value,
        x.n * y.value + x.value * y.n,
        x.s * y.value + x.value * y.s,
        x.nn * y.value + 2 * x.n * y.n + x.value * y.nn,
        x.ns * y.value + x.n * y.s + x.s * y.n + x.value * y.ns,
        x.ss * y.value + 2 * x.s * y.s + x.value * y.ss,
    )


@kernel
def _through(x: Jet, value: float, slope: float, bend: float) -> Jet:
    """A function of x, which has this value and these derivatives."""
    return Jet(
        value,
        slope * x.n,
        slope * x.s,
        slope * x.nn + bend * x.n * x.n,
        slope * x.ns + bend * x.n * x.s,
        slope * x.ss + bend * x.s * x.s,
    )


@kernel
def _side(a: Jet, b: Jet, skew: float, sign: float) -> Side:
    x = 1 / (1 + sign * skew)
    narrowing = Jet(x, 0.0, -sign * x * x, 0.0, 0.0, 2 * x * x * x)
    return Side(_times(b, narrowing), _times(a, narrowing))


@kernel
def constants(nu: float, skew: float) -> tuple[Jet, Side, Side]:
    """The log density at the mode, and the sides below and above it. A normal law has no skew."""
    peak, slope, bend, ratio, near, far = -math.log(2 * math.pi) / 2, 0.0, 0.0, 1.0, 0.0, 0.0
    if not math.isinf(nu):
        peak, slope, bend = t_constant(nu)
        ratio, near, far = (nu - 2) / (nu - 1), 1 / (nu - 2), 1 / (nu - 1)
    size = 4 * math.exp(peak) * ratio
    log_size = Jet(0.0, slope + near - far, 0.0, bend - near * near + far * far, 0.0, 0.0)
    a = _times(_through(log_size, size, size, size), Jet(skew, 0.0, 1.0, 0.0, 0.0, 0.0))
    aa = _times(a, a)
    x = 1 + 3 * skew * skew - aa.value
    square, root = Jet(x, -aa.n, 6 * skew - aa.s, -aa.nn, -aa.ns, 6 - aa.ss), math.sqrt(x)
    b = _through(square, root, 0.5 / root, -0.25 / (root * x))
    own = _through(square, math.log(root), 0.5 / x, -0.5 / (x * x))
    top = Jet(peak + own.value, slope + own.n, own.s, bend + own.nn, own.ns, own.ss)
    return top, _side(a, b, skew, -1.0), _side(a, b, skew, 1.0)
