"""A book as a subject: each day has its own positions, and so its own past."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import islice, pairwise
from typing import ClassVar

import numpy as np

from quantail.backtesting.plan import BacktestSpec
from quantail.base import Array, Indices, Result, StoredIndices
from quantail.errors import Caveat, InputError, QuantailError
from quantail.estimates.subjects import Subject
from quantail.portfolio.books.data_notes import book_caveats
from quantail.portfolio.books.lags import lag_caveats
from quantail.portfolio.books.ledger import MATERIAL, Ledger, unpriced
from quantail.portfolio.books.model import BookWindow
from quantail.portfolio.books.replay import LONGEST_CARRY, Replay
from quantail.series.dates import observed_rate
from quantail.series.losses import Losses

INSTRUMENTS_PER_FIT = 25  # that take about as long to replay as one fit does: a rough allowance
CELLS_PER_FIT = 25_000  # likewise, of a market that is copied to take each day's vectors


class BookHistory(Result, Subject):
    """Some of a book's days. It is stored with a backtest."""

    is_redrawn: ClassVar[bool] = True

    ledger: Ledger
    columns: StoredIndices  # of the market: the close before each loss, and that of the last
    losses: Losses  # of the positions that were held, in money
    warnings: tuple[Caveat, ...] = ()

    @classmethod
    def over(cls, ledger: Ledger, columns: Indices) -> "BookHistory":
        """From one close to the next, on these days.

        Args:
            ledger: The book.
            columns: Of its market, in order. Shape (losses + 1,).
        """
        dates = ledger.market.dates(columns[1:])
        losses = Losses(
            values=np.array([ledger.loss_between(*each) for each in pairwise(columns.tolist())]),
            dates=dates,
            unit=ledger.currency,
            periods_per_year=observed_rate(dates),
        )
        return cls(ledger=ledger, columns=columns, losses=losses)

    @classmethod
    def of(cls, ledger: Ledger, spec: BacktestSpec, as_of: date | str | None) -> "BookHistory":
        """The days that this backtest needs."""
        if spec.known_flows or spec.holidays or spec.short:
            raise InputError("invalid_request", "A book takes no known_flows, holidays or short.")
        today = ledger.today(as_of)
        last = _last_priced(ledger, today)
        needed = spec.window + spec.days if spec.days and not spec.expanding else None
        days = list(islice(ledger.days_back(last), needed))[::-1]
        columns = np.array([next(ledger.days_back(days[0] - 1), max(days[0] - 1, 0)), *days])
        if not np.isfinite((history := cls.over(ledger, columns)).losses.values).all():
            raise InputError(
                "non_positive_price",
                "A price among the days used is not above zero. Correct it, test fewer days, or "
                "set the series' change to 'absolute'.",
            )
        return history.model_copy(update={"warnings": (*_caveats(ledger, spec, columns, today),)})

    @property
    def cost(self) -> int:
        market = self.ledger.market
        copied = market.moves.size // CELLS_PER_FIT if market.vectors else 0
        held = max(len(each.rows) for each in self.ledger.revisions)
        return 2 + held // INSTRUMENTS_PER_FIT + copied

    def window(self, day: int, size: int | None) -> BookWindow:
        return BookWindow.of(Replay.of(self.ledger.snapshot(int(self.columns[day])), size))

    def _outcomes_over(self, days: range, horizon: int) -> Array:
        """The loss of each day's positions, had they been kept for the whole horizon."""
        ends = (self.columns[[day, day + horizon]].tolist() for day in days)
        return np.array([self.ledger.loss_between(*each) for each in ends])

    def caveats(self, size: int | None, horizon: int) -> list[Caveat]:
        found = list(self.warnings)
        with suppress(QuantailError):
            replay = self.window(len(self.losses), size).replay
            found += [*book_caveats(replay), *lag_caveats(replay, horizon)]
        return [each for each in found if each.code != "late_prices"]


def _last_priced(ledger: Ledger, today: int) -> int:
    """A series that has ended would seem to lose nothing, so the test ends with it."""
    snapshot, market = ledger.snapshot(today), ledger.market
    ends = np.array([market.instruments[row].priced_until for row in snapshot.rows.tolist()])
    has_ended = (ends < market.days[max(today - LONGEST_CARRY, 0)]) & (snapshot.net_exposures != 0)
    if snapshot.risks[has_ended].sum() <= MATERIAL * snapshot.risks.sum():
        return today
    order = np.flatnonzero(has_ended)[np.argsort(ends[has_ended])]
    first = order[np.argmax(snapshot.risks[order].cumsum() > MATERIAL * snapshot.risks.sum())]
    return next(ledger.days_back(market.column_of(ends[first])), today)


def _caveats(ledger: Ledger, spec: BacktestSpec, columns: Indices, today: int) -> Iterator[Caveat]:
    """Where the test is not of what the user may think.

    Args:
        ledger, spec: The book and the backtest.
        columns: The history's days, among the market's.
        today: The column of the book's latest day.
    """
    market, newest = ledger.market, ledger.revisions[-1]
    if columns[-1] < today:
        message = f"The test ends on {market.date(columns[-1])}, with a position's series."
        yield Caveat(code="series_ends_early", message=message)
    tested = columns[spec.tested_days(len(columns) - 1).start : -1].tolist()
    for column in {ledger.held_on(market.days[x]).revision: x for x in tested}.values():
        snapshot = ledger.snapshot(column)
        lately = market.column_of(market.days[column] - 2 * LONGEST_CARRY * snapshot.period) + 1
        is_still = ~market.is_open[snapshot.rows, lately : column + 1].any(axis=1) & (
            snapshot.net_exposures != 0
        )
        if snapshot.risks[is_still].sum() > MATERIAL * snapshot.risks.sum():
            yield Caveat(
                code="unpriced_days",
                message=f"{snapshot.listing(is_still)} of revision {snapshot.holdings.revision} "
                f"has no price for weeks before {market.date(column)}. On those days it seems to "
                "lose nothing, which flatters the test.",
            )
    yield from exit_caveats(ledger, [*tested, int(columns[-1])])
    if ledger.held_on(market.days[columns[-2]]) is not newest:
        yield Caveat(
            code="earlier_positions",
            message="Each day is tested with the positions held then, and none with those of "
            f"revision {newest.revision}. To test these over the past, name that revision.",
        )
    if spec.refit_every > spec.horizon:
        message = "refit_every is not used: a book's past changes with its positions every day."
        yield Caveat(code="refitted_daily", message=message)


def exit_caveats(ledger: Ledger, columns: Sequence[int]) -> Iterator[Caveat]:
    """Name the latest holdings that left the book on a day for which they have no price.

    Args:
        ledger: The book.
        columns: Its days, in order.
    """
    market = ledger.market
    for eve, column in reversed([*pairwise(columns)]):
        before, after = (ledger.held_on(market.days[each]) for each in (eve, column))
        if before is after:
            continue
        sold = np.setdiff1d(before.rows[before.is_invested], after.rows)
        if market.is_open[sold, column].all():
            continue
        snapshot = ledger.snapshot(column, before)
        is_unknown = np.isin(snapshot.rows, np.intersect1d(snapshot.rows[unpriced(snapshot)], sold))
        if snapshot.risks[is_unknown].sum() > MATERIAL * snapshot.risks.sum():
            yield Caveat(
                code="outcome_unpriced",
                message=f"{snapshot.listing(is_unknown)} of revision {before.revision} left the "
                f"book on {market.date(column)}, and has no price for that day. Its loss then "
                "counts as zero, which may hide a breach. Send that day's price.",
            )
            return
