"""arch's EGARCH, held to parameters under which the filter cannot run away.

A residual z adds alpha |z| + gamma z to the log variance. If alpha < |gamma|, a large move of one
sign lowers the variance. The next such move is then a larger residual, and lowers it further,
without end. So the constraints are

    alpha_1 >= |gamma|,    alpha_1 + ... + alpha_i >= 0 for each i,    sum of the betas <= 0.9995.
"""

from typing import Any

import numpy as np
from arch.univariate import EGARCH

from quantail.base import Array
from quantail.volatility.garch.coordinates import MOST_PERSISTENCE


class StableEgarch(EGARCH):
    """Its parameters are omega, each alpha, one gamma, and each beta."""

    def constraints(self) -> tuple[Array, Array]:
        """The constraints above as a matrix A and a vector b, for A parameters >= b."""
        unit = np.eye(self.num_params)
        alphas, gamma, betas = unit[1 : 1 + self.p], unit[1 + self.p], unit[2 + self.p :]
        rows = np.vstack(
            [alphas[0] + gamma, alphas[0] - gamma, np.cumsum(alphas, 0), -betas.sum(0)]
        )
        return rows, np.append(np.zeros(len(rows) - 1), -MOST_PERSISTENCE)

    def starting_values(self, resids: Any) -> Array:
        """arch's starting parameters, with alpha_1 raised to just inside its constraint.

        Args:
            resids: The shocks of the standardised returns. Shape (n,).
        """
        start = np.array(super().starting_values(resids))
        start[1] = max(start[1], abs(start[1 + self.p]) + 0.01)
        return start
