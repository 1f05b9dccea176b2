"""A book that is ready to be valued on any day: its market, and each revision of its positions."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from itertools import islice

import numpy as np

from quantail.base import Indices, Result
from quantail.errors import InputError
from quantail.portfolio.books.holdings import Expansion, Holdings, Revision, netted
from quantail.portfolio.books.market import Market, day_number
from quantail.portfolio.books.rates import Stated, book_currency
from quantail.portfolio.books.replay import LONGEST_CARRY, squared
from quantail.portfolio.books.snapshot import Snapshot, leg_volatilities
from quantail.portfolio.books.stress_tests import Explanations
from quantail.series.schedule import Rhythm, is_daily

MOST_WAITED = 3  # days for a late price. A judgement: after that an old figure is the greater harm
MATERIAL = 0.01  # of the risk. A judgement: a late price that bears less cannot move a figure much
RECENT = 60  # moves that show on which days a series trades: enough to see each weekday often


class Ledger(Result):
    market: Market
    revisions: tuple[Holdings, ...]  # by effective date; the first also holds before its own
    currency: str | None = None
    kept: Explanations = Explanations()

    @cached_property
    def _effective_days(self) -> list[int]:
        return [day_number(each.effective_date or date.min) for each in self.revisions]

    @cached_property
    def _rows(self) -> dict[int, tuple[Indices, np.ndarray, Indices]]:
        """Each revision's `Holdings.distinct`, once it has been needed."""
        return {}

    def held_on(self, day: int) -> Holdings:
        """At its close."""
        return self.revisions[max(bisect_right(self._effective_days, day) - 1, 0)]

    def snapshot(self, column: int, holdings: Holdings | None = None) -> Snapshot:
        """The book at the close of that day of the market, by default as it was held then."""
        holdings = holdings or self.held_on(self.market.days[column])
        rows, is_squared, places = self._rows_of(holdings)
        exposures = holdings.exposures(self.market, column)
        return Snapshot(
            market=self.market,
            holdings=holdings,
            currency=self.currency,
            column=column,
            rows=rows,
            is_squared=is_squared,
            places=places,
            exposures=exposures,
            net_exposures=netted(places, exposures, len(rows)),
            volatilities=leg_volatilities(self.market, rows, is_squared, column),
        )

    def only(self, holdings: Holdings, market: Market | None = None) -> "Ledger":
        """These positions on every day."""
        return self._with(market or self.market, (holdings,))

    def with_trades(self, trades: Revision) -> "Ledger":
        currency = book_currency(self.currency, map(Stated.of, trades.positions))
        if currency != self.currency:
            raise InputError("currency_required", "A trade's currency needs the book's.")
        expansion = Expansion.of(trades, currency)
        market, rows = self.market.with_legs(expansion.legs, expansion.label_of)
        added = Holdings.of(expansion, rows)
        revisions = tuple(each.followed_by(added) for each in self.revisions)
        return self._with(market, revisions)

    def _with(self, market: Market, revisions: tuple[Holdings, ...]) -> "Ledger":
        return Ledger(market=market, revisions=revisions, currency=self.currency, kept=self.kept)

    def days_back(self, column: int) -> Iterator[int]:
        """The book's days up to that column, latest first. Each goes by its own positions."""
        for each in range(column, -1, -1):
            day = self.market.days[each]
            if self._trades_on(each, held := self.held_on(day)) or (
                (before := self.held_on(day - 1)) is not held and self._trades_on(each, before)
            ):
                yield each

    def _trades_on(self, column: int, holdings: Holdings) -> bool:
        is_open = self.market.is_open[self._rows_of(holdings)[0], column]
        if is_open.all() or not is_open.any():
            return bool(is_open.all())
        return bool(self.snapshot(column, holdings).are_book_days(column)[0])

    def today(self, as_of: date | str | None = None) -> int:
        """The last of its days. Without `as_of` it waits a little for a price that is late."""
        recent = list(islice(self.days_back(self.market.last_column(as_of)), 1 + MOST_WAITED))
        if not recent:
            raise InputError("too_few_observations", "The book's series have no move by that day.")
        if as_of is not None:
            return recent[0]
        return next((each for each in recent if not self.lacks_prices(each)), recent[0])

    def priced_until(self) -> date | None:
        """The date of `today`; None for a book that has no series, or no dates."""
        return self.market.date(self.today()) if self.market.instruments else None

    def lacks_prices(self, column: int) -> bool:
        """Whether prices that matter are still to come for that day, or have lately stopped."""
        snapshot, instruments = self.snapshot(column), self.market.instruments
        day, lately = self.market.days[[column, max(column - 2 * LONGEST_CARRY, 0)]].tolist()
        late = [
            place
            for place in unpriced(snapshot).tolist()
            if lately <= instruments[snapshot.rows[place]].priced_until < day
        ]
        return bool(late and snapshot.risks[late].sum() >= MATERIAL * snapshot.risks.sum())

    def loss_between(self, start: int, end: int) -> float:
        """The loss in money of the positions held at one day's close, if kept until another's.

        Args:
            start, end: Those days, as columns of the market.
        """
        holdings = self.held_on(self.market.days[start])
        exposures = holdings.exposures(self.market, start)[holdings.is_invested]
        losses = self.market.loss_over(holdings.rows[holdings.is_invested], start + 1, end)
        return float(exposures @ squared(losses, holdings.is_squared[holdings.is_invested]))

    def _rows_of(self, holdings: Holdings) -> tuple[Indices, np.ndarray, Indices]:
        """A snapshot's `rows`, `is_squared` and `places`.

        Args:
            holdings: One of its revisions.
        """
        if holdings.revision not in self._rows:
            self._rows[holdings.revision] = holdings.distinct(self.market)
        return self._rows[holdings.revision]


def unpriced(snapshot: Snapshot) -> Indices:
    """The instruments that lack the day's price or exchange rate, with no holiday to explain it.

    Args:
        snapshot: The result is of indices in its `rows`.
    """
    market, day = snapshot.market, snapshot.market.days[snapshot.column]
    has_rate = np.array(
        [market.instruments[row].last_rate_day >= day for row in snapshot.rows], bool
    )
    is_new = market.first_days[snapshot.rows] == day
    lacking = ~(has_rate & (market.is_open[snapshot.rows, snapshot.column] | is_new))
    places = np.flatnonzero(lacking & (snapshot.net_exposures != 0))
    is_due = [not has_rate[x] or _is_due(market, snapshot.rows[x], snapshot.column) for x in places]
    return np.asarray(places[np.array(is_due, bool)])


def _is_due(market: Market, row: int, column: int) -> bool:
    seen = market.days[:column][market.is_open[row, :column]][-RECENT:]
    if len(seen) < 2:
        return True
    if not is_daily(dates := seen.astype("datetime64[D]")):
        return bool(market.days[column] - seen[-1] >= np.median(np.diff(seen)))
    following = np.datetime64(int(market.days[column]) + 1, "D")
    calendar = Rhythm.of(dates, market.instruments[row].calendar).business_days(dates[-1], ())
    return bool(np.busday_count(dates[-1] + 1, following, busdaycal=calendar))
