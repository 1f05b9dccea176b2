"""What a book is worth, and which of its exposures are money.

A share, a bond and cash are worth their quantity at the day's price. A future, a P&L series, a list
of sensitivities and a holding without prices are worth what their source states, if it does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic import Field

from quantail.base import Array, Result
from quantail.errors import Caveat
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.legs import Role, is_price_in_points
from quantail.portfolio.books.snapshot import Snapshot


class BookValue(Result):
    net_value: float | None = Field(None, description="Of all positions, to tie to a statement.")
    gross_value: float | None = Field(None, description="The same, with shorts counted as longs.")
    unvalued: tuple[int, ...] = Field(
        (), description="Positions that are in neither, since they state no `market_value`."
    )
    coverage: float | None = Field(
        1.0,
        description="The share of the gross value that has prices of its own. Null if a holding "
        "has neither prices nor a value.",
    )


class Values(NamedTuple):
    """In the book's currency.

    Attributes:
        of_legs: Each leg's exposure in money; 0 if it has none, as a yield has not. Shape (legs,).
        exposures: Each position's, which for P&L and absolute changes is in units.
            Shape (positions,).
        values: What each position is worth, or NaN. Shape (positions,).
    """

    holdings: Holdings
    of_legs: Array
    exposures: Array
    values: Array

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Values":
        market, holdings, exposures = snapshot.market, snapshot.holdings, snapshot.exposures
        own = [market.instruments[row] for row in snapshot.rows.tolist()]
        in_points = np.array([is_price_in_points(x.kind, x.change, x.unit) for x in own], bool)
        prices = market.is_relative[snapshot.rows].astype(np.float64)
        prices[in_points] = market.levels(snapshot.rows[in_points], snapshot.column)
        is_relative = np.append(market.is_relative[snapshot.rows], True)[snapshot.places]
        is_priced = np.append(in_points, False)[snapshot.places] & holdings.is_quantity
        in_money = exposures * np.append(prices, 1)[snapshot.places]
        return cls._of_legs(
            holdings, exposures, np.where(is_relative | is_priced, in_money, np.nan)
        )

    @classmethod
    def of_cash(cls, holdings: Holdings) -> "Values":
        """Of a book that holds no instrument."""
        return cls._of_legs(holdings, holdings.amounts, holdings.amounts)

    @classmethod
    def _of_legs(cls, holdings: Holdings, exposures: Array, in_money: Array) -> "Values":
        """Add the legs up.

        Args:
            holdings: Their positions.
            exposures: In money or in units. Shape (legs,).
            in_money: The same in money, or NaN. Shape (legs,).
        """
        roles, is_money = holdings.roles, ~np.isnan(in_money)
        is_own = (roles == Role.HOLDING) | (roles == Role.FUTURE)
        counted = np.where(is_money & (is_own | (roles == Role.DELTA)), in_money, 0)
        is_asset = is_money & (roles == Role.HOLDING)
        has_value = holdings.by_position(is_asset * 1.0) > 0
        values = np.where(
            has_value, holdings.by_position(counted * is_asset), holdings.stated_values
        )
        return cls(
            holdings, counted, holdings.by_position(np.where(is_own, exposures, counted)), values
        )

    @property
    def summary(self) -> BookValue:
        gross, unpriced = np.nansum(np.abs(self.values)), self.values[[*self.holdings.unpriced]]
        share = np.abs(unpriced).sum() / (gross or 1)
        return BookValue(
            net_value=np.nansum(self.values),
            gross_value=gross,
            unvalued=tuple(np.flatnonzero(np.isnan(self.values)).tolist()),
            coverage=None if np.isnan(share) else max(1 - share, 0),
        )


def coverage_caveats(values: Values) -> Iterator[Caveat]:
    """Name the holdings without prices."""
    if not (holdings := values.holdings).unpriced:
        return
    coverage, with_legs = values.summary.coverage, {*holdings.owners.tolist()}
    fates = {
        "left out": [each for each in holdings.unpriced if each not in with_legs],
        "held in a proxy": [each for each in holdings.unpriced if each in with_legs],
    }
    share = "An unknown share" if coverage is None else f"{100 * (1 - coverage):.3g}%"
    told = "; ".join(f"{fate}: {holdings.listing(own)}" for fate, own in fates.items() if own)
    message = f"{share} of the book's gross value has no prices of its own. These are {told}."
    if np.any(values.values[[*holdings.unpriced]] == 0):
        message += " Some state a value of zero, as futures do, and may bear much more of the risk."
    message += " Once their prices are stored, send the positions again."
    yield Caveat(code="unpriced_holdings", message=message)
