"""Risk figures in money."""

import numpy as np

from quantail.base import Result, finite_or_none
from quantail.forecast import Forecast
from quantail.losses import Change

# A midpoint rule in the cube root of the tail share, which crowds the nodes where losses are worst.
_EDGES = np.linspace(0, 1, 4001) ** 3
_SHARES, _WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)


class Money(Result):
    value_at_risk: float
    expected_shortfall: float | None


def in_money(
    forecast: Forecast, level: float, exposure: float, change: Change | None, origin: float
) -> Money:
    """A log loss L costs exposure (1 - exp(-L)); any other loss costs exposure L.

    The log shortfall averages the money lost, which is less than the money of the average loss.
    """
    if change == "log":
        losses = np.array([origin, forecast.quantile(level), *forecast.beyond(level, _SHARES)])
        base, quantile, *beyond = -np.expm1(-np.maximum(losses, -300))
        shortfall = max(np.dot(_WEIGHTS, beyond), quantile)
    else:
        base, quantile, shortfall = origin, forecast.quantile(level), forecast.shortfall(level)
    return Money(
        value_at_risk=exposure * (quantile - base),
        expected_shortfall=finite_or_none(exposure * (shortfall - base)),
    )
