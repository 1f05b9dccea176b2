"""A book: positions, and how they changed."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail.backtesting.plan import BacktestSpec, Plan
from quantail.errors import InputError
from quantail.portfolio.books.history import BookHistory
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.market import Market
from quantail.portfolio.positions import Position
from quantail.series.dates import as_days

MOST_POSITIONS = 10_000  # a limit: half as many take about 1 GB (benchmarks/large_book.py)


class Revision(NamedTuple):
    number: int
    effective_date: date | None
    positions: Sequence[Position]


class Book:
    """Positions that `estimate_portfolio` and `backtest` take as a whole.

    Args:
        positions: They are held on every day before the first revision.
        currency: Of its figures. A series in another one needs its `fx`.

    Example:
        >>> import quantail
        >>> from arch.data import nasdaq, sp500
        >>> broad = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> tech = quantail.Series(nasdaq.load()["Adj Close"], "prices")
        >>> held, hedge = quantail.Position(tech, quantity=100), quantail.Position(broad, -700_000)
        >>> book = quantail.Book([held], "USD").revised([held, hedge], "2018-06-29")
        >>> quantail.backtest(book, days=250).report.results[0].levels[0].days
        250
    """

    def __init__(self, positions: Sequence[Position], currency: str | None = None) -> None:
        self.revisions = [Revision(1, None, checked_positions(positions))]
        self.currency = currency

    def revised(self, positions: Sequence[Position], effective_date: date | str) -> "Book":
        """The same book, with these positions in place of all others from that day's close."""
        book, day = copy(self), as_days([effective_date])[0].item()
        number = max(each.number for each in self.revisions) + 1
        kept = [each for each in self.revisions if each.effective_date != day]
        revisions = [*kept, Revision(number, day, checked_positions(positions))]
        book.revisions = sorted(revisions, key=lambda each: each.effective_date or date.min)
        return book

    def held_on(self, as_of: date | str | None = None) -> Sequence[Position]:
        """The positions at that day's close; by default today's."""
        day = as_days([as_of or date.today()])[0].item()
        return [x for x in self.revisions if (x.effective_date or date.min) <= day][-1].positions

    def plan(self, spec: BacktestSpec, as_of: date | str | None) -> Plan:
        return Plan.of(spec, BookHistory.of(ledger_of(self.revisions, self.currency), spec, as_of))


def checked_positions(given: Sequence[Position]) -> list[Position]:
    if not (isinstance(given, Sequence) and all(isinstance(each, Position) for each in given)):
        raise InputError("invalid_request", "Give a list of quantail.Position(series, exposure).")
    if not 0 < len(given) <= MOST_POSITIONS:
        raise InputError("too_much_work", f"A book holds from 1 to {MOST_POSITIONS:,} positions.")
    return list(given)


def ledger_of(revisions: Sequence[Revision], currency: str | None) -> Ledger:
    """From revisions in the order of their dates."""
    market, rows = Market.empty().with_positions([x for each in revisions for x in each.positions])
    if not market.is_dated and len(revisions) > 1:
        raise InputError("dates_required", "A book with revisions needs series with dates.")
    ends = np.cumsum([len(each.positions) for each in revisions])
    holdings = tuple(
        Holdings.of(each.positions, own, currency, each.number, each.effective_date)
        for each, own in zip(revisions, np.split(rows, ends[:-1]), strict=True)
    )
    return Ledger(market=market, revisions=holdings, currency=currency)
