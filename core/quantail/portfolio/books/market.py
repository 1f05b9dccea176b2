"""Lining series up in time, for the book model and for copulas alike.

Each series' moves are taken on its own dates, and then laid out on every day on which any series
has a value. A closed market does not move. A user of the market picks the days that it wants, and
`merged` carries each move on another day to the next of those.
"""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from typing import Self

import numpy as np
from pydantic import Field

from quantail.base import Array, Days, Indices, Result, StoredIndices, StoredMatrix
from quantail.errors import InputError, QuantailError, blamed_on
from quantail.portfolio.books.instruments import (
    Instrument,
    Key,
    Quotes,
    digest_of,
    is_cash,
    is_valued,
    quotes_of,
)
from quantail.portfolio.books.legs import Leg, Role, is_relative
from quantail.series.dates import as_days
from quantail.series.vectors import Vectors

NO_ROW = -1  # in place of a row: for cash, or for an instrument without a proxy
MOST_CELLS = 30_000_000  # instruments times days, or 240 MB; past it, the oldest days are left out
YEAR_OF_DAYS, YEAR_OF_MOVES = 365, 250  # over which an instrument's volatility is measured
USUAL_VOLATILITY = 0.01  # of a price that has not yet moved: a guess, about that of a large share
FEWEST_LOSSES = 30  # of series that are lined up. A judgement: fewer say nothing of dependence


class Market(Result):
    """A row for each instrument, and a column for each day. It is stored with a book's backtest.

    Attributes:
        days: Counted from 1970, or without dates from the series' start. Shape (days,).
        moves: The loss of one unit of exposure. Shape (instruments, days).
        is_open: Whether that move was seen. Shape (instruments, days).
        worth: The value of one unit in the book's currency, for the instruments in which a
            quantity is held. Shape (those instruments, days).
        worth_rows: Each instrument's row in `worth`. Shape (instruments,), like all that follow.
        proxies: The row of its proxy.
        first_days, is_relative, spacings: Those of `instruments`, as arrays.
        vectors: By row, the moves of each vector of a series of scenarios. `moves` has its record.
    """

    days: StoredIndices
    is_dated: bool
    instruments: tuple[Instrument, ...]
    moves: StoredMatrix
    is_open: StoredMatrix
    worth: StoredMatrix
    worth_rows: StoredIndices
    proxies: StoredIndices
    first_days: StoredIndices
    is_relative: StoredMatrix
    spacings: StoredMatrix
    vectors: dict[int, Vectors] = Field(default_factory=dict)

    @classmethod
    def empty(cls) -> Self:
        none, matrix = np.empty(0, np.int64), np.empty((0, 0))
        return cls(
            is_dated=True,
            instruments=(),
            **dict.fromkeys(
                ("days", "worth_rows", "proxies", "first_days", "is_relative", "spacings"), none
            ),
            **dict.fromkeys(("moves", "is_open", "worth"), matrix),
        )

    def with_legs(
        self, legs: Sequence[Leg], label_of: Callable[[int], str] = "Position {}".format
    ) -> tuple["Market", Indices]:
        """The same market with the instruments that these add, and each one's row. Cash has none.

        Args:
            legs: Those in the same series, exchange rate and proxy share a row.
            label_of: It names a leg's position, from the leg's index, if that is at fault.
        """
        rows: dict[Key, int] = {each.key: row for row, each in enumerate(self.instruments)}
        added: list[Quotes] = []
        valued: dict[int, Quotes] = {}
        proxies, dated = [], {self.is_dated} if self.instruments else set()
        digest = cache(digest_of)

        def row_of(leg: Leg) -> int:
            if is_cash(leg):
                return NO_ROW
            fx = leg.rate.series if leg.rate else None
            role = leg.role if leg.rate and leg.series is not None else Role.HOLDING
            if (key := Key(digest(leg.series), digest(fx), digest(leg.proxy), role)) not in rows:
                stand_in = Leg(leg.proxy, rate=leg.rate, role=leg.role)
                proxy = row_of(stand_in) if key.proxy else NO_ROW
                added.append(quotes_of(leg, key))
                proxies.append(proxy)
                source = fx or leg.series
                dated.add(source is not None and source.dates is not None)
                rows[key] = len(rows)
            row, old = rows[key], len(self.instruments)
            is_wanted = row not in valued and (row >= old or self.worth_rows[row] == NO_ROW)
            if is_wanted and is_valued(leg):
                valued[row] = added[row - old] if row >= old else quotes_of(leg, key)
            return row

        found: list[int] = []
        try:
            found.extend(map(row_of, legs))
        except QuantailError:
            with blamed_on(label_of(len(found))):
                raise
        ends = {each.last_day for each in (*self.instruments, *(x.instrument for x in added))}
        if False in dated and (True in dated or len(ends) > 1):
            raise InputError(
                "dates_required",
                "Series are joined on their dates. Without any, their lengths must match.",
            )
        market = self._with(added, proxies, True in dated) if added else self
        return market._with_unit_values(valued) if valued else market, np.array(found, np.int64)

    def _with_unit_values(self, valued: dict[int, Quotes]) -> "Market":
        worth, rows = (
            np.empty((len(self.worth) + len(valued), len(self.days))),
            self.worth_rows.copy(),
        )
        worth[: len(self.worth)] = self.worth
        for place, (row, each) in enumerate(valued.items(), len(self.worth)):
            rows[row], worth[place] = place, _carried(each.unit_values, each.days, self.days)
        return self.model_copy(update={"worth": worth, "worth_rows": rows})

    def _with(self, added: list[Quotes], proxies: list[int], is_dated: bool) -> "Market":
        old, count = len(self.instruments), len(self.instruments) + len(added)
        calendars = {each.days.tobytes(): each.days for each in added}
        days = np.unique(np.concatenate([self.days, *calendars.values()]))[-MOST_CELLS // count :]
        moves, is_open = np.zeros((count, len(days))), np.zeros((count, len(days)), bool)
        first, columns = _columns(self.days, days)
        moves[:old, columns] = self.moves[:, first:]
        is_open[:old, columns] = self.is_open[:, first:]
        for row, each in enumerate(added, old):
            first, columns = _columns(each.days[len(each.days) - len(each.moves) :], days)
            moves[row, columns], is_open[row, columns] = each.moves[first:], True
        instruments = (*self.instruments, *(each.instrument for each in added))
        vectors = {row: x.vectors for row, x in enumerate(added, old) if x.vectors is not None}
        return Market(
            days=days,
            vectors=self.vectors | vectors,
            is_dated=is_dated,
            instruments=instruments,
            moves=moves,
            is_open=is_open,
            worth=_carried(self.worth, self.days, days) if old else np.empty((0, len(days))),
            worth_rows=np.append(self.worth_rows, np.full(len(added), NO_ROW)),
            proxies=np.append(self.proxies, proxies),
            first_days=np.array([each.first_day for each in instruments]),
            spacings=np.array([each.spacing for each in instruments]),
            is_relative=np.array([is_relative(x.kind, x.change, x.unit) for x in instruments]),
        )

    def last_column(self, as_of: date | str | None) -> int:
        """The last one up to that date; without one, the last of all."""
        if not self.instruments:
            raise InputError("invalid_request", "The book needs a position that is not cash.")
        if as_of is None:
            return len(self.days) - 1
        if not self.is_dated:
            raise InputError("dates_required", "as_of needs series with dates.")
        if (column := self.column_of(day_number(as_of))) < 0:
            message = f"as_of {as_of} is before the first date, {self.date(0)}."
            raise InputError("as_of_before_series", message)
        return column

    def dates(self, columns: Indices) -> Days | None:
        """The dates of some columns; None if the series have none.

        Args:
            columns: Shape (k,).
        """
        return self.days[columns].astype("datetime64[D]") if self.is_dated else None

    def date(self, column: int) -> date | None:
        return np.datetime64(int(self.days[column]), "D").item() if self.is_dated else None

    def require_vectors(self, column: int) -> None:
        """Raise `UnreadVectorError` unless it has the vectors that a replay on that day takes."""
        for each in self.vectors.values():
            each.in_force(np.datetime64(int(self.days[column]), "D"))

    def column_of(self, day: int) -> int:
        """The last one up to that day; -1 if there is none."""
        return int(self.days.searchsorted(day, "right")) - 1

    def volatilities(self, rows: Indices, column: int) -> Array:
        """The mean absolute move of one unit of exposure, for a day. Shape (k,).

        It is over the moves seen in the last 365 calendar days, or if it has not moved in those,
        over its last 250 moves. A slower series' is divided by the root of its spacing.

        Args:
            rows: The instruments. Shape (k,).
            column: The last day that is used.
        """
        year = slice(self.column_of(self.days[column] - YEAR_OF_DAYS) + 1, column + 1)
        own = self.moves[rows, year]  # a copy, which is reused: a large book's is many megabytes
        moved = np.fmax(np.abs(own, out=own), 0, out=own).sum(axis=1)
        sizes = moved / np.maximum(self.is_open[rows, year].sum(axis=1), 1)
        for place in np.flatnonzero(sizes == 0).tolist():
            row = rows[place]
            seen = self.moves[row, : column + 1][self.is_open[row, : column + 1]][-YEAR_OF_MOVES:]
            unseen = USUAL_VOLATILITY * self.is_relative[row]
            sizes[place] = np.fmax(np.abs(seen), 0).mean() if seen.size else unseen
        return np.asarray(sizes / np.sqrt(self.spacings[rows]))

    def levels(self, rows: Indices, column: int) -> Array:
        """The value of each series at a day's close, such as a yield. Shape (k,).

        Args:
            rows: Instruments in prices whose change is absolute. Shape (k,).
            column: The day.
        """
        lasts = [self.instruments[row].last_value for row in rows.tolist()]
        return np.asarray(lasts + self.moves[rows, column + 1 :].sum(axis=1))

    def loss_over(self, rows: Indices, first: int, last: int) -> Array:
        """The loss of one unit of exposure that is held over several days. Shape (k,).

        Args:
            rows: The instruments. Shape (k,).
            first, last: The columns of the first move and of the last.
        """
        moves = self.moves[rows, first : last + 1]
        if first < last:
            moves = merged(moves, np.zeros(1, int), self.is_relative[rows])
        return np.asarray(moves[:, 0])


def day_number(day: date | str) -> int:
    return int(as_days([day]).astype(np.int64)[0])


def merged(moves: Array, firsts: Indices, compounds: np.ndarray) -> Array:
    """Moves over longer periods: 1 - the product of (1 - move), or else their sum.

    Args:
        moves: Losses of one unit of exposure. Shape (instruments, days).
        firsts: The first column of each period, which lasts until the next. Shape (periods,).
        compounds: Whether each instrument's moves are shares of its value. Shape (instruments,).
    """
    is_long = np.diff(firsts, append=moves.shape[1]) > 1  # a single move is left exactly as it is
    kept = np.multiply.reduceat(1 - moves * compounds[:, None], firsts, axis=1)
    return np.where(compounds[:, None] & is_long, 1 - kept, np.add.reduceat(moves, firsts, axis=1))


def _columns(own: Indices, days: Indices) -> tuple[int, slice | Indices]:
    """Where a series goes in the market: its first day that is kept, and the columns from it on.

    Args:
        own, days: The series' days and the market's, counted from 1970 and in order.
    """
    first = int(own.searchsorted(days[0]))
    if first == len(own):
        return first, slice(0)
    start, end = days.searchsorted([own[first], own[-1] + 1]).tolist()
    is_unbroken = end - start == len(own) - first
    return first, slice(start, end) if is_unbroken else days.searchsorted(own[first:])


def _carried(values: Array, own: Indices, days: Indices) -> Array:
    """The latest value on each of the market's days; before the first, that one.

    Args:
        values: In any unit, with the series' own days along the last axis.
        own, days: The series' days and the market's, counted from 1970 and in order.
    """
    if np.array_equal(own, days):
        return values
    return np.asarray(values[..., np.maximum(own.searchsorted(days, "right") - 1, 0)])
