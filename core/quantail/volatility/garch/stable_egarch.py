"""arch's EGARCH, held to parameters under which the filter cannot run away.

If a large move can lower the variance, the next move is larger in its terms and lowers it further.
So the response to a shock, alpha |z| + gamma z, may not fall with the shock's size on either side.
"""

from typing import Any

import numpy as np
from arch.univariate import EGARCH

from quantail.base import Array
from quantail.volatility.garch.coordinates import MOST_PERSISTENCE


class StableEgarch(EGARCH):
    """Its parameters are omega, each alpha, one gamma, and each beta."""

    def constraints(self) -> tuple[Array, Array]:
        """Rows a and limits b, for a x >= b."""
        unit = np.eye(self.num_params)
        alphas, gamma, betas = unit[1 : 1 + self.p], unit[1 + self.p], unit[2 + self.p :]
        rows = np.vstack(
            [alphas[0] + gamma, alphas[0] - gamma, np.cumsum(alphas, 0), -betas.sum(0)]
        )
        return rows, np.append(np.zeros(len(rows) - 1), -MOST_PERSISTENCE)

    def starting_values(self, resids: Any) -> Array:
        start = np.array(super().starting_values(resids))
        start[1] = max(start[1], abs(start[1 + self.p]) + 0.01)
        return start
