"""No filter: the location is 0 and the scale 1, so the residuals are the losses themselves.

Every day then has the same law, and the tail's parameters are in the losses' unit.
"""

from typing import ClassVar, Literal, Self

import numpy as np

from quantail.base import Array, Days
from quantail.series.losses import Losses
from quantail.tails.law import Scaling
from quantail.volatility.filter import Filter, Track, Volatility
from quantail.volatility.rolling import Rolled, Windows, blank

UNCHANGED = Track(location=np.zeros(1), scale=np.ones(1))  # residual = loss


class NoFilter(Filter):
    is_conditional: ClassVar[bool] = False

    engine: Literal["none"] = "none"

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling()

    def run(self, later: Losses) -> tuple[Self, Track]:
        return self, UNCHANGED

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        return residuals


NO_FILTER = NoFilter()


class NoVolatility(Volatility):
    """The tail is fitted to the losses themselves."""

    is_conditional: ClassVar[bool] = False

    type: Literal["none"] = "none"

    def fit(self, losses: Losses) -> tuple[NoFilter, Track]:
        return NO_FILTER, UNCHANGED

    def roll(self, losses: Losses, windows: Windows) -> Rolled:
        residuals, location, scale = blank(windows)
        for row, (start, end, _) in enumerate(np.transpose(windows).tolist()):
            residuals[row, : end - start] = losses.values[start:end]
        location[:], scale[:] = 0.0, 1.0
        return Rolled(residuals, location, scale, lambda _: NO_FILTER.innovations())
