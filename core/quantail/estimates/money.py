"""Risk figures in money."""

import numpy as np

from quantail.base import Array, Result, finite_or_none
from quantail.models.forecast import Forecast
from quantail.series.losses import Change


def _smooth_rule() -> tuple[Array, Array]:
    """Gauss-Legendre in the fourth root of the tail share: nodes crowd where losses are worst."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    roots = (nodes + 1) / 2
    return roots**4, 2 * roots**3 * weights


_SMOOTH = _smooth_rule()
_STEPPED = (np.arange(20_000) + 0.5) / 20_000, np.full(20_000, 1 / 20_000)  # for a sample's law


class Money(Result):
    value_at_risk: float
    expected_shortfall: float | None


def share_lost(log_losses: Array) -> Array:
    return -np.expm1(-np.maximum(log_losses, -300))


def in_money(
    forecast: Forecast, level: float, exposure: float, change: Change | None, origin: float
) -> Money:
    """A log loss L costs exposure (1 - exp(-L)); any other loss costs exposure L.

    The log shortfall averages the money lost, which is less than the money of the average loss.
    """
    if change == "log":
        stepped = all(part.law.is_discrete for part in forecast.parts)
        shares, weights = _STEPPED if stepped else _SMOOTH
        base, quantile = share_lost(np.array([origin, forecast.quantile(level)])).tolist()
        shortfall = max(float(weights @ share_lost(forecast.beyond(level, shares))), quantile)
    else:
        base, quantile, shortfall = origin, forecast.quantile(level), forecast.shortfall(level)
    return Money(
        value_at_risk=exposure * (quantile - base),
        expected_shortfall=finite_or_none(exposure * (shortfall - base)),
    )
