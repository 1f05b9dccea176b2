"""The one conversion of losses to money, for series and books alike.

A loss L costs

    cost(L) = exposure (1 - exp(-c L)) / c,    which is exposure x L at c = 0.

c is the degree of compounding: 1 for the log losses of a long position, -1 for those of a short
one, and 0 for simple returns or P&L. A book's lies in between.

The cost rises with L, so VaR in money is the cost of VaR. ES in money is the mean cost beyond VaR,
which is not the cost of the mean loss. With Q the quantile function of L and p the level,

    ES = integral of cost(Q(1 - (1 - p) u)) over the tail share u, from 0 to 1.

For c < 0 the cost grows exponentially, and has no mean under any heavy tail. So u is taken as at
least `RAREST_RISE`, and the result as at least the cost of L's own ES.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from quantail.base import Array, Numbers, Result, finite_or_none
from quantail.models.forecast import Forecast
from quantail.series.losses import Losses
from quantail.tails.law import Law

LARGEST_EXPONENT = 300  # its exponential, times any exposure, is still finite
LARGEST_SHARE = 0.999  # of an exposure that one period is taken to lose, so that its log is finite
RAREST_RISE = 1e-3  # a judgement: at 99% it is the rise of one day in 100,000
# Points of each rule for the integral. A test holds the results to scipy's quadrature.
SMOOTH_POINTS, STEPPED_POINTS = 48, 20_000


class Money(Result):
    value_at_risk: float
    expected_shortfall: float | None


@cache
def tail_rule(is_short: bool, is_discrete: bool = False) -> tuple[Array, Array]:
    """The quadrature for ES in money: tail shares u, rising, and weights that add up to 1.

    Args:
        is_short: Whether c is below 0, so that u is held at `RAREST_RISE` or more.
        is_discrete: The steps of a sample's law take many evenly spaced points. A smooth law takes
            Gauss-Legendre in the fourth root of u, so that they crowd where the losses are worst.
    """
    nodes, weights = np.polynomial.legendre.leggauss(SMOOTH_POINTS)
    shares, weights = ((nodes + 1) / 2) ** 4, 2 * ((nodes + 1) / 2) ** 3 * weights
    if is_discrete:
        shares = (np.arange(STEPPED_POINTS) + 0.5) / STEPPED_POINTS
        weights = np.full(STEPPED_POINTS, 1 / STEPPED_POINTS)
    return np.maximum(shares, RAREST_RISE * is_short), weights


@dataclass(frozen=True)
class Valuation:
    """What a loss costs. By default losses are money already."""

    exposure: float = 1.0  # the money that a small loss costs, for each unit of loss. Not negative
    compounding: float = 0.0  # c, for each unit of loss
    is_bounded: bool = False  # all is held long in logs, so that ES is finite under any tail

    @classmethod
    def of(cls, losses: Losses, exposure: float = 1.0) -> "Valuation":
        """Of a position in one series.

        Args:
            losses: The position's. They say whether they are logs, short, or in % or bp.
            exposure: Its value in money, or for P&L its number of units. The sign is not read.
        """
        side = (losses.change == "log") * (-1 if losses.is_short else 1)
        return cls(abs(exposure) * losses.unit_share, side * losses.unit_share, side > 0)

    def cost(self, losses: Numbers) -> Array:
        """exposure (1 - exp(-c L)) / c, in money.

        Args:
            losses: L, in the losses' unit. Any shape.
        """
        if not (c := self.compounding):
            return np.asarray(self.exposure * losses)
        return np.asarray(-self.exposure / c * np.expm1(np.minimum(-c * losses, LARGEST_EXPONENT)))

    def losses(self, costs: Array) -> Array:
        """The inverse of `cost`: -ln(1 - c cost / exposure) / c.

        Args:
            costs: In money. Any shape.
        """
        c, shares = self.compounding, costs / self.exposure
        return np.asarray(-np.log1p(-np.minimum(c * shares, LARGEST_SHARE)) / c if c else shares)

    def shortfall(
        self, quantile: Numbers, shortfall: Numbers, beyond: Array, weights: Array
    ) -> Array:
        """ES in money, for c other than 0. It is infinite where the cost has no mean.

        Args:
            quantile, shortfall: VaR and ES in the losses' unit: numbers, or of shape (levels,).
            beyond: The losses at the tail shares of `tail_rule`. Shape (k,) or (levels, k).
            weights: Theirs. Shape (k,).
        """
        least = self.cost(shortfall if self.compounding < 0 else quantile)
        mean = np.maximum(self.cost(beyond) @ weights, least)
        return np.where(np.isinf(shortfall) & (not self.is_bounded), np.inf, mean)


class CostLaw(Law):
    """The law of what a forecast's loss costs, in money."""

    forecast: Forecast
    valuation: Valuation

    def loss_at(self, probabilities: Array) -> Array:
        return self.valuation.cost(self.forecast.loss_at(probabilities))

    def probability_above(self, losses: Array) -> Array:
        return np.array([*map(self.forecast.survival, self.valuation.losses(losses))])

    def quantile(self, level: float) -> float:
        return float(self.valuation.cost(self.forecast.quantile(level)))

    def shortfall(self, level: float) -> float:
        forecast, valuation = self.forecast, self.valuation
        if not valuation.compounding:
            return float(valuation.cost(forecast.shortfall(level)))
        is_discrete = all(part.law.is_discrete for part in forecast.parts)
        shares, weights = tail_rule(valuation.compounding < 0, is_discrete)
        figures = (
            forecast.quantile(level),
            forecast.shortfall(level),
            forecast.beyond(level, shares),
        )
        return float(valuation.shortfall(*figures, weights))

    def monte_carlo_errors(self, level: float) -> tuple[float, float] | None:
        """The forecast's, times the exposure."""
        errors = self.forecast.monte_carlo_errors(level)
        return errors and (self.valuation.exposure * errors[0], self.valuation.exposure * errors[1])


def in_money(forecast: Forecast, level: float, valuation: Valuation, origin: float) -> Money:
    """VaR and ES in money.

    Args:
        forecast: The law of the loss.
        level: The confidence, such as 0.99.
        valuation: What a loss costs.
        origin: A loss whose cost is taken off both, in the losses' unit: 0 or the mean.
    """
    law, base = CostLaw(forecast=forecast, valuation=valuation), float(valuation.cost(origin))
    return Money(
        value_at_risk=law.quantile(level) - base,
        expected_shortfall=finite_or_none(law.shortfall(level) - base),
    )
