"""The constants of the skewed t law of Hansen (1994), with their derivatives in nu and the skew.

The law has mean 0 and variance 1. Its density at z is

    b c (1 + y^2 / (nu - 2))^(-(nu + 1) / 2),

where y = (b z + a) / (1 - skew) if b z + a < 0, and y = (b z + a) / (1 + skew) otherwise, and

    c = Gamma((nu + 1) / 2) / (Gamma(nu / 2) sqrt(pi (nu - 2))),
    a = 4 skew c (nu - 2) / (nu - 1),
    b = sqrt(1 + 3 skew^2 - a^2).

A negative skew lengthens the lower tail of the returns, which is that of the losses. Newton steps
need first and second derivatives, so each number carries its own, as in forward-mode automatic
differentiation.
"""

import math
from typing import NamedTuple

from quantail.compiled import kernel
from quantail.tails.t_kernel import t_constant


class Jet(NamedTuple):
    """A value with its first (n, s) and second (nn, ns, ss) derivatives in nu and the skew."""

    value: float
    n: float
    s: float
    nn: float
    ns: float
    ss: float


class Side(NamedTuple):
    """The map y = slope z + shift, on one side of the mode."""

    slope: Jet
    shift: Jet


@kernel
def _times(x: Jet, y: Jet) -> Jet:
    """The product of two values, with its derivatives by the product rule."""
    return Jet(
        x.value * y.value,
        x.n * y.value + x.value * y.n,
        x.s * y.value + x.value * y.s,
        x.nn * y.value + 2 * x.n * y.n + x.value * y.nn,
        x.ns * y.value + x.n * y.s + x.s * y.n + x.value * y.ns,
        x.ss * y.value + 2 * x.s * y.s + x.value * y.ss,
    )


@kernel
def _through(x: Jet, value: float, slope: float, second: float) -> Jet:
    """f(x) with its derivatives, by the chain rule.

    Args:
        x: The argument, with its own derivatives.
        value, slope, second: f, f' and f'' at x.
    """
    return Jet(
        value,
        slope * x.n,
        slope * x.s,
        slope * x.nn + second * x.n * x.n,
        slope * x.ns + second * x.n * x.s,
        slope * x.ss + second * x.s * x.s,
    )


@kernel
def _side(a: Jet, b: Jet, skew: float, sign: float) -> Side:
    """The map from z to y = (b z + a) / (1 + sign skew).

    Args:
        a, b: Hansen's constants.
        skew: Between -1 and 1.
        sign: -1 below the mode, and 1 above it.
    """
    x = 1 / (1 + sign * skew)
    inverse_width = Jet(x, 0.0, -sign * x * x, 0.0, 0.0, 2 * x * x * x)
    return Side(_times(b, inverse_width), _times(a, inverse_width))


@kernel
def constants(nu: float, skew: float) -> tuple[Jet, Side, Side]:
    """All that the density needs of its two parameters.

    Args:
        nu: The degrees of freedom, above 2. Infinity gives the normal law.
        skew: Between -1 and 1. It must be 0 for the normal law.

    Returns:
        log(b c), which is the log density at the mode, and the maps from z to y below and above the
        mode.
    """
    peak, slope, second, ratio, near, far = -math.log(2 * math.pi) / 2, 0.0, 0.0, 1.0, 0.0, 0.0
    if not math.isinf(nu):
        peak, slope, second = t_constant(nu)
        ratio, near, far = (nu - 2) / (nu - 1), 1 / (nu - 2), 1 / (nu - 1)
    size = 4 * math.exp(peak) * ratio
    log_size = Jet(0.0, slope + near - far, 0.0, second - near * near + far * far, 0.0, 0.0)
    a = _times(_through(log_size, size, size, size), Jet(skew, 0.0, 1.0, 0.0, 0.0, 0.0))
    aa = _times(a, a)
    x = 1 + 3 * skew * skew - aa.value
    square, root = Jet(x, -aa.n, 6 * skew - aa.s, -aa.nn, -aa.ns, 6 - aa.ss), math.sqrt(x)
    b = _through(square, root, 0.5 / root, -0.25 / (root * x))
    own = _through(square, math.log(root), 0.5 / x, -0.5 / (x * x))
    top = Jet(peak + own.value, slope + own.n, own.s, second + own.nn, own.ns, own.ss)
    return top, _side(a, b, skew, -1.0), _side(a, b, skew, 1.0)
