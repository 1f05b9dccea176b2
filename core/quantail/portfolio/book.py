"""A book: positions, and how they changed."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from datetime import date
from typing import Protocol, TypeVar

import numpy as np

from quantail.backtesting.plan import BacktestSpec, Plan
from quantail.errors import Caveat, InputError
from quantail.portfolio.books.history import BookHistory
from quantail.portfolio.books.holdings import Expansion, Holdings, Revision
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.market import Market
from quantail.portfolio.books.rates import Stated, book_currency
from quantail.portfolio.books.stress_tests import Explanations, StressLike
from quantail.portfolio.positions import Position
from quantail.series import Series, require_series
from quantail.series.dates import as_days

MOST_POSITIONS = 10_000  # a limit: half as many take about 1 GB (benchmarks/large_book.py)


class Dated(Protocol):
    @property
    def effective_date(self) -> date | None: ...


Held = TypeVar("Held", bound=Dated)


class Book:
    """Positions that `estimate_portfolio` and `backtest` take as a whole.

    Args:
        positions: They are held on every day before the first revision.
        currency: Of its figures. A position in another one names its `currency`, or its `fx`.
        rates: Exchange rates, by their usual names such as USDJPY, or else with their `pair`.
        valued_on: The day of the positions' market values. By default it is the estimate's.
        group_by: Kept with the book, and added to each estimate. See `estimate_portfolio`.
        stresses: Likewise.
        stressed: Likewise.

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

    def __init__(
        self,
        positions: Sequence[Position],
        currency: str | None = None,
        *,
        rates: Mapping[str, Series] | None = None,
        valued_on: date | str | None = None,
        group_by: Sequence[str] = (),
        stresses: Sequence[StressLike] = (),
        stressed: bool = False,
    ) -> None:
        self.kept = Explanations.from_arguments(locals())
        self.rates = {name: require_series(each) for name, each in (rates or {}).items()}
        day = as_days([valued_on])[0].item() if valued_on else None
        self.revisions = [Revision(1, None, checked_positions(positions), self.rates, day)]
        self.currency = book_currency(currency, map(Stated.of, positions))

    @classmethod
    def of(cls, revision: Revision, currency: str | None) -> "Book":
        """With that revision's rates, the day of its values, and its doubts."""
        book = cls(revision.positions, currency, rates=revision.rates, valued_on=revision.valued_on)
        book.revisions = [each._replace(doubts=revision.doubts) for each in book.revisions]
        return book

    def revised(self, positions: Sequence[Position], effective_date: date | str) -> "Book":
        """The same book, with these positions in place of all others from that day's close."""
        book, day = copy(self), as_days([effective_date])[0].item()
        number = max(each.number for each in self.revisions) + 1
        kept = [each for each in self.revisions if each.effective_date != day]
        revisions = [*kept, Revision(number, day, checked_positions(positions), self.rates, day)]
        book.currency = book_currency(self.currency, map(Stated.of, positions))
        book.revisions = sorted(revisions, key=lambda each: each.effective_date or date.min)
        return book

    def held_on(self, as_of: date | str | None = None) -> Sequence[Position]:
        """The positions at that day's close; by default today's."""
        return self.revision_on(as_of).positions

    def revision_on(self, as_of: date | str | None) -> Revision:
        day = as_days([as_of or date.today()])[0].item()
        return [x for x in self.revisions if (x.effective_date or date.min) <= day][-1]

    def plan(self, spec: BacktestSpec, as_of: date | str | None) -> Plan:
        return Plan.of(spec, BookHistory.of(ledger_of(self.revisions, self.currency), spec, as_of))


def checked_positions(given: Sequence[Position]) -> list[Position]:
    if not (isinstance(given, Sequence) and all(isinstance(each, Position) for each in given)):
        raise InputError("invalid_request", "Give a list of quantail.Position(series, exposure).")
    if not 0 < len(given) <= MOST_POSITIONS:
        raise InputError("too_much_work", f"A book holds from 1 to {MOST_POSITIONS:,} positions.")
    return list(given)


def ledger_of(
    revisions: Sequence[Revision], currency: str | None, kept: Explanations | None = None
) -> Ledger:
    """From revisions in the order of their dates."""
    expansions = [Expansion.of(each, currency) for each in revisions]
    ends = np.cumsum([len(each.legs) for each in expansions])

    def label_of(leg: int) -> str:
        own = expansions[place := int(ends.searchsorted(leg, "right"))]
        return own.label_of(leg - ends[place] + len(own.legs))

    market, rows = Market.empty().with_legs([x for y in expansions for x in y.legs], label_of)
    if not market.is_dated and len(revisions) > 1:
        raise InputError("dates_required", "A book with revisions needs series with dates.")
    holdings = tuple(map(Holdings.of, expansions, np.split(rows, ends[:-1])))
    return Ledger(market=market, revisions=holdings, currency=currency, kept=kept or Explanations())


def held_at_the_last_close(
    newest: Held, held_on: Callable[[date], Held], priced_until: Callable[[Held], date | None]
) -> Held:
    """Positions that came before their day's prices wait for those, as they do in a monitor.

    Args:
        newest: The revision that is held today.
        held_on: It gives the one that is held at a day's close.
        priced_until: It gives the last day on which a revision's series have their prices.
    """
    held = newest
    while held.effective_date and (day := priced_until(held)) and day < held.effective_date:
        if (earlier := held_on(day)).effective_date == held.effective_date:
            break
        held = earlier
    return held


def pending_caveats(newest: int, effective_date: date | None, held: int | None) -> list[Caveat]:
    """Say that the figures are not of the newest revision."""
    message = (
        f"Revision {newest} is held from {effective_date}, whose prices have not come. This figure "
        f"is of revision {held}."
    )
    return [Caveat(code="positions_pending", message=message)] * (newest != held)
