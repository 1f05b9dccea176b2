"""A book at one day's close: what it holds, how much risk each holding bears, and its own days.

Legs in the same instrument are netted, and the square of a move counts as an instrument of its own.
An instrument's stand-alone risk is the size of its net exposure times its volatility. Those risks
decide which instruments matter: a date is one of the book's days if enough of the risk trades on
it, so that a tiny position that trades at weekends does not add weekends to the book.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantail.base import Array, Indices
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.market import NO_ROW, Market

# A day counts if the first share of the risk trades on it, among the series that had begun by then.
# Those must bear the second share of all the risk, so that a tiny old position adds no history.
# Both are judgements: 5% of the risk is too little to change a day's loss much.
LEAST_OPEN, LEAST_BEGUN = 0.05, 0.001
LONGEST_DAY = 3  # calendar days from one value to the next in a daily series: a weekend
ALIKE_PERIODS = 0.3  # spacings whose logs differ by less are one period, as 28 and 31 days are
ENDED_AFTER = 2.5  # periods without a value, after which a series has ended: two were missed
RECENT_PERIODS = 12  # from which slow series' usual dates are read: a year of a monthly one
MEAN_SQUARE = 2.0  # of a daily move, over its squared mean size: about that of a t law with 5 df


def leg_volatilities(market: Market, rows: Indices, is_squared: np.ndarray, column: int) -> Array:
    """A snapshot's `volatilities`.

    Args:
        market, rows, is_squared, column: As in the snapshot.
    """
    sizes = market.volatilities(rows, column)
    return np.where(is_squared, MEAN_SQUARE * sizes**2, sizes)


@dataclass(frozen=True)
class Snapshot:
    """The positions at one day's close.

    Attributes:
        column: That day, among the market's.
        rows: The market's rows of its instruments, proxies included. Shape (instruments,).
        is_squared: Whether each is the square of its row's move. Shape (instruments,).
        places: Each leg's index in `rows`; cash is one past the end. Shape (legs,).
        exposures: In the book's currency, or for P&L in units. Shape (legs,).
        net_exposures: Their sum in each instrument. Shape (instruments,).
        volatilities: The mean size of a day's loss on one unit of exposure. Shape (instruments,).
    """

    market: Market
    holdings: Holdings
    currency: str | None
    column: int
    rows: Indices
    is_squared: np.ndarray
    places: Indices
    exposures: Array
    net_exposures: Array
    volatilities: Array

    @cached_property
    def risks(self) -> Array:
        """Stand-alone risks, in money. If there are none, all are 1: such a book has days too."""
        risks = np.abs(self.net_exposures) * self.volatilities
        return risks if risks.any() else np.ones(len(risks))

    @cached_property
    def period(self) -> float:
        """In calendar days: the longest spacing such that slower series bear `LEAST_OPEN`."""
        spacings = self.market.spacings[self.rows]
        if spacings.max(initial=1) <= LONGEST_DAY:
            return 1.0
        order = np.argsort(-spacings)
        is_enough = self.risks[order].cumsum() >= LEAST_OPEN * self.risks.sum()
        return float(spacings[order][is_enough.argmax()])

    def holders(self, places: Indices | list[int]) -> list[int]:
        """The positions in some of its instruments.

        Args:
            places: Those instruments, by their index in `rows`.
        """
        return self.holdings.holders(np.isin(self.places, places))

    def of_legs(self, per_unit: Array) -> Array:
        """Each leg's exposure times its instrument's figure, along the last axis. Cash has 0.

        Args:
            per_unit: For one unit of exposure. Shape (..., instruments).
        """
        padded = np.pad(per_unit, [(0, 0)] * (per_unit.ndim - 1) + [(0, 1)])
        return np.asarray(padded[..., self.places] * self.exposures)

    def listing(self, which: np.ndarray) -> str:
        """The names of the positions in some of its instruments, for a message.

        Args:
            which: Indices in `rows`, or a truth value for each instrument.
        """
        return self.holdings.listing(self.holders(np.arange(len(self.rows))[which]))

    def are_book_days(self, first: int) -> np.ndarray:
        """Whether each of the market's days, from `first` to the snapshot's own, is the book's.

        Args:
            first: A column of the market.
        """
        market, columns = self.market, slice(first, self.column + 1)
        is_open, days = market.is_open[self.rows, columns], market.days[columns]
        if is_open.all():
            return np.ones(len(days), bool)
        if self.period > LONGEST_DAY:
            return self._ends_of_periods(is_open, days)
        starts, proxies = market.first_days[self.rows], market.proxies[self.rows]
        for place in np.flatnonzero(proxies != NO_ROW).tolist():
            is_open[place] |= market.is_open[proxies[place], columns] & (days <= starts[place])
            starts[place] = min(starts[place], market.first_days[proxies[place]])
        begun = np.bincount(days.searchsorted(starts, "right"), self.risks, len(days) + 1).cumsum()
        trading = self.risks @ is_open
        return np.asarray(trading >= np.maximum(LEAST_OPEN * begun[:-1], LEAST_BEGUN * begun[-1]))

    def _ends_of_periods(self, is_open: np.ndarray, days: Indices) -> np.ndarray:
        """The days of a weekly or monthly book.

        They are the dates of the slow series whose period ends last, so that each of the others has
        its value by then. Before that series began, they are those of the next latest.

        Args:
            is_open: Whether each instrument has a move on each day. Shape (instruments, days).
            days: Counted from 1970. Shape (days,).
        """
        market = self.market
        is_slow = np.abs(np.log(market.spacings[self.rows] / self.period)) < ALIKE_PERIODS
        since = market.column_of(days[-1] - RECENT_PERIODS * self.period) + 1
        lately = slice(since, self.column + 1)
        seen = {
            place: market.days[lately][market.is_open[self.rows[place], lately]]
            for place in np.flatnonzero(is_slow & (self.risks > 0)).tolist()
        }
        first = next((each for each in seen.values() if each.size), days[-1:])

        def lateness(place: int) -> float:
            own = seen[place]
            if not own.size or days[-1] - own[-1] > ENDED_AFTER * self.period:
                return -np.inf
            gaps = own[:, None] - first
            nearest = np.take_along_axis(gaps, np.abs(gaps).argmin(axis=1)[:, None], 1)
            return float(nearest[np.abs(nearest) < self.period / 2].sum())

        is_kept, until = np.zeros(len(days), bool), np.inf
        for place in sorted(seen, key=lateness, reverse=True):
            if (start := market.first_days[self.rows[place]]) < until:
                is_kept, until = is_kept | (is_open[place] & (days <= until)), start
        return is_kept
