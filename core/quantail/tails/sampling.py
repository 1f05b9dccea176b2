"""Drawing from any law by inversion, quickly.

If U is uniform, the loss S^-1(U) has the survival function S. A simulation needs millions of draws,
and S^-1 can be slow, as for a t law or a posterior average. So it is evaluated once on an even grid
of probabilities and interpolated linearly. In the outermost cells, where it curves most and where
the risk lies, it is evaluated exactly.
"""

from collections.abc import Callable

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

# The grid's cells, and how many at each end are exact: the outer 0.2% of each tail. They are
# judgements, which trade the error of interpolation against the number of exact evaluations.
CELLS, EXACT_CELLS = 2048, 4
# The grid's probabilities. The unused outer ones are moved inwards, as S^-1 may be infinite there.
_KNOTS = np.clip(np.arange(CELLS + 1), EXACT_CELLS, CELLS - EXACT_CELLS) / CELLS


class Inverse:
    """An interpolated stand-in for a law's `loss_at`."""

    def __init__(self, loss_at: Callable[[Array], Array]) -> None:
        """Tabulate the function.

        Args:
            loss_at: The exact inverse survival function.
        """
        self.loss_at, self.table = loss_at, loss_at(_KNOTS)

    def __call__(self, probabilities: Array) -> Array:
        """Turn probabilities into losses, in place, and return the same array.

        Args:
            probabilities: Exceedance probabilities, in one contiguous array of any shape.
        """
        flat = probabilities.reshape(-1)
        outermost = _interpolate(flat, self.table)
        flat[outermost] = self.loss_at(np.clip(flat[outermost], 1e-16, 1 - 1e-16))
        return probabilities


@kernel
def _interpolate(probabilities: Array, table: Array) -> np.ndarray:
    """Replace each probability by its interpolated loss, unless it lies in an exact cell.

    Args:
        probabilities: Exceedance probabilities, which are overwritten. Shape (m,).
        table: The losses at `_KNOTS`, in the losses' unit. Shape (CELLS + 1,).

    Returns:
        The indices of the probabilities that were left as they were.
    """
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
