"""Drawing from any law by inversion, quickly.

The inverse is interpolated in a table, except in the outermost cells, where it is exact.
"""

from collections.abc import Callable

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

CELLS, EXACT_CELLS = 2048, 4
_KNOTS = np.clip(np.arange(CELLS + 1), EXACT_CELLS, CELLS - EXACT_CELLS) / CELLS


class Inverse:
    """A quick stand-in for a law's `loss_at`."""

    def __init__(self, loss_at: Callable[[Array], Array]) -> None:
        self.loss_at, self.table = loss_at, loss_at(_KNOTS)

    def __call__(self, probabilities: Array) -> Array:
        """It overwrites the probabilities, which must be one contiguous array."""
        flat = probabilities.reshape(-1)
        outermost = _interpolate(flat, self.table)
        flat[outermost] = self.loss_at(np.clip(flat[outermost], 1e-16, 1 - 1e-16))
        return probabilities


@kernel
def _interpolate(probabilities: Array, table: Array) -> np.ndarray:
    """In place. It gives the positions that it left for exact evaluation."""
    outermost, count = np.empty(len(probabilities), np.int32), 0
    for i in range(len(probabilities)):
        place = probabilities[i] * CELLS
        cell = int(place)
        if EXACT_CELLS <= cell < CELLS - EXACT_CELLS:
            probabilities[i] = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
        else:
            outermost[count] = i
            count += 1
    return outermost[:count]
