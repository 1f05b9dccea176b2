"""Student's t law for millions of values, from piecewise polynomials that are right to 1e-11."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from quantail.base import Array
from quantail.compiled import kernel, plain

CELLS, TERMS = 128, 9
_NODES = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES - 0.5))


class _Table:
    """A smooth function from 0 on. Past `end` it is evaluated exactly."""

    def __init__(self, function: Callable[[Array], Array], end: float) -> None:
        self.function, self.end = function, end
        values = function((np.arange(CELLS)[:, None] + _NODES) * (end / CELLS))
        self.coefficients = plain((values - values[:, :1]) @ _TO_COEFFICIENTS.T)
        self.coefficients[:, -1] += values[:, 0]

    def __call__(self, points: Array) -> Array:
        flat = plain(points.ravel())
        found = _evaluate(self.coefficients, flat, CELLS / self.end)
        if (beyond := np.flatnonzero(~(flat < self.end))).size:
            with np.errstate(divide="ignore"):
                found[beyond] = self.function(flat[beyond])
        return found.reshape(points.shape)


@kernel
def _evaluate(coefficients: Array, points: Array, density: float) -> Array:
    found = np.empty(len(points))
    for i in range(len(points)):
        place = points[i] * density if points[i] * density < CELLS else 0.0
        cell, total = np.uint64(place), 0.0
        for term in range(TERMS):
            total = total * (place - cell - 0.5) + coefficients[cell, term]
        found[i] = total
    return found


class TabulatedT:
    """Both tables are in logarithms, where a tail is nearly a line."""

    def __init__(self, nu: float) -> None:
        self.nu = nu

    def cdf(self, values: Array) -> Array:
        tail = np.exp(self._log_tail(np.arcsinh(np.abs(values))))
        return np.where(values < 0, tail, 1 - tail)

    def quantile(self, chances: Array) -> Array:
        rarity = -np.log(2 * np.minimum(chances, 1 - chances))
        return np.copysign(np.sinh(self._stretched_size(rarity)), chances - 0.5)

    @cached_property
    def _log_tail(self) -> _Table:
        return _Table(lambda stretched: np.log(special.stdtr(self.nu, -np.sinh(stretched))), 12.0)

    @cached_property
    def _stretched_size(self) -> _Table:
        return _Table(
            lambda rarity: -np.arcsinh(special.stdtrit(self.nu, np.exp(-rarity) / 2)), 23.0
        )
