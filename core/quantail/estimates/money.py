"""Risk figures in money."""

import math

import numpy as np

from quantail.base import Array, Result, finite_or_none
from quantail.models.forecast import Forecast
from quantail.series.losses import Losses

LARGEST_EXPONENT = 300
# exp(L) has no mean under any heavy tail, so a short's shortfall caps L at this share of the tail.
RAREST_RISE = 1e-3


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


def share_lost(losses: Array, like: Losses) -> Array:
    """Of the exposure. A log loss L costs 1 - exp(-L), or if short exp(L) - 1; others cost L."""
    scaled = like.unit_share * losses
    if like.change != "log":
        return scaled
    if like.is_short:
        return np.expm1(np.minimum(scaled, LARGEST_EXPONENT))
    return -np.expm1(-np.maximum(scaled, -LARGEST_EXPONENT))


def in_money(
    forecast: Forecast, level: float, exposure: float, like: Losses, origin: float
) -> Money:
    """The log shortfall averages the money lost, which is not the money of the average loss."""
    figures = np.array([origin, forecast.quantile(level), forecast.shortfall(level)])
    base, quantile, shortfall = share_lost(figures, like).tolist()
    if like.change == "log":
        shares, weights = (
            _STEPPED if all(part.law.is_discrete for part in forecast.parts) else _SMOOTH
        )
        if like.is_short:
            shares = np.maximum(shares, RAREST_RISE)
        mean = float(weights @ share_lost(forecast.beyond(level, shares), like))
        shortfall = max(mean, shortfall if like.is_short else quantile)
        shortfall = math.inf if like.is_short and math.isinf(figures[-1]) else shortfall
    return Money(
        value_at_risk=abs(exposure) * (quantile - base),
        expected_shortfall=finite_or_none(abs(exposure) * (shortfall - base)),
    )
