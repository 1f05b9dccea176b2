"""Student's t law for millions of values, from piecewise polynomials.

scipy's distribution and quantile functions would take most of the time of a draw from a t copula.
So for each number of degrees of freedom nu they are evaluated at about a thousand points, and
interpolated between them. With T the distribution function, the two tables hold

    log T(-x) against a = asinh(x), for x >= 0
    asinh(-T^-1(p)) against b = -log(2 p), for p <= 1/2

and symmetry gives the other half. A t law's tail is a power, so in these coordinates it is nearly a
line, and small probabilities keep their relative accuracy. The tests hold it to 1e-10.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from quantail.base import Array
from quantail.compiled import kernel, plain

# The cells of a table, and the coefficients of each polynomial. They are a judgement: more are
# slower to build and to evaluate, and these meet the accuracy above.
CELLS, TERMS = 128, 9
# Chebyshev's nodes on (0, 1), which keep the error of interpolation even across a cell.
_NODES = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
# It turns the values at the nodes into a polynomial's coefficients about the cell's middle.
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES - 0.5))


class _Table:
    """A smooth function on [0, end), as a polynomial on each of `CELLS` equal cells."""

    def __init__(self, function: Callable[[Array], Array], end: float) -> None:
        """Interpolate the function at each cell's Chebyshev nodes.

        Args:
            function: The exact function, which acts on each element of an array.
            end: Where the table ends. From there on the exact function is called.
        """
        self.function, self.end = function, end
        values = function((np.arange(CELLS)[:, None] + _NODES) * (end / CELLS))
        # Each cell's first value is taken out and put back, so that the product keeps its digits.
        self.coefficients = plain((values - values[:, :1]) @ _TO_COEFFICIENTS.T)
        self.coefficients[:, -1] += values[:, 0]

    def __call__(self, points: Array) -> Array:
        """The function's values, in the shape of `points`.

        Args:
            points: At least 0. Any shape.
        """
        flat = plain(points.ravel())
        found = _evaluate(self.coefficients, flat, CELLS / self.end)
        if (beyond := np.flatnonzero(~(flat < self.end))).size:
            with np.errstate(divide="ignore"):
                found[beyond] = self.function(flat[beyond])
        return found.reshape(points.shape)


@kernel
def _evaluate(coefficients: Array, points: Array, cells_per_unit: float) -> Array:
    """Evaluate the polynomial of each point's cell, by Horner's rule.

    Args:
        coefficients: Highest power first, of the distance from the cell's middle in cell widths.
            Shape (CELLS, TERMS).
        points: At least 0. Shape (n,).
        cells_per_unit: One over a cell's width.

    Returns:
        Shape (n,). A point past the table gets the value at 0, which the caller replaces.
    """
    found = np.empty(len(points))
    for i in range(len(points)):
        place = points[i] * cells_per_unit if points[i] * cells_per_unit < CELLS else 0.0
        cell, total = np.uint64(place), 0.0
        for term in range(TERMS):
            total = total * (place - cell - 0.5) + coefficients[cell, term]
        found[i] = total
    return found


class TabulatedT:
    """The t law with location 0 and scale 1. Each table is built when it is first used."""

    def __init__(self, nu: float) -> None:
        """Choose the law.

        Args:
            nu: The degrees of freedom, which need not be whole.
        """
        self.nu = nu

    def cdf(self, values: Array) -> Array:
        """P(X <= values), in the shape of `values`.

        Args:
            values: Of the t variable X, whose variance is nu / (nu - 2) and not 1. Any shape.
        """
        tail = np.exp(self._log_tail(np.arcsinh(np.abs(values))))
        return np.where(values < 0, tail, 1 - tail)

    def quantile(self, probabilities: Array) -> Array:
        """The x at which P(X <= x) is each probability, in the shape of `probabilities`.

        Args:
            probabilities: Between 0 and 1. Any shape.
        """
        b = -np.log(2 * np.minimum(probabilities, 1 - probabilities))
        return np.copysign(np.sinh(self._asinh_quantile(b)), probabilities - 0.5)

    @cached_property
    def _log_tail(self) -> _Table:
        """log T(-sinh a). It ends at a = 12, or x = 81,000, which a draw almost never passes."""
        return _Table(lambda a: np.log(special.stdtr(self.nu, -np.sinh(a))), 12.0)

    @cached_property
    def _asinh_quantile(self) -> _Table:
        """asinh(-T^-1(exp(-b) / 2)). It ends at b = 23, or p = 5e-11, below any clipped rank."""
        return _Table(lambda b: -np.arcsinh(special.stdtrit(self.nu, np.exp(-b) / 2)), 23.0)
