"""No filter: every day has the same law."""

from datetime import date
from typing import Literal

import numpy as np

from quantail.losses import Losses
from quantail.tails.law import Scaling
from quantail.volatility.filter import Filter, Track, Volatility

UNCHANGED = Track(location=np.zeros(1), scale=np.ones(1))


class NoFilter(Filter):
    type: Literal["none"] = "none"

    def forecast(self, day: date | None) -> Scaling:
        return Scaling()


class NoVolatility(Volatility):
    """The tail is fitted to the losses themselves."""

    type: Literal["none"] = "none"

    def fit(self, losses: Losses) -> tuple[NoFilter, Track]:
        return NoFilter(), UNCHANGED
