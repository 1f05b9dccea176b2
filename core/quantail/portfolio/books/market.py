"""Instruments side by side, on every day on which any of them has a value."""

from collections.abc import Sequence
from datetime import date
from typing import Self

import numpy as np

from quantail.base import Array, Days, Indices, Result, StoredIndices, StoredMatrix
from quantail.errors import InputError, QuantailError
from quantail.portfolio.books.instruments import (
    Instrument,
    Key,
    Quotes,
    is_cash,
    is_valued,
    key_of,
    quotes_of,
)
from quantail.portfolio.positions import Position, label_of

NO_ROW = -1
MOST_CELLS = 30_000_000  # instruments times days; past it, the oldest days are left out
SIZE_DAYS, SIZE_MOVES = 365, 250
UNSEEN_SIZE = 0.01  # of a relative move, before the first


class Market(Result):
    """A row for each instrument, and a column for each day. A closed market does not move."""

    days: StoredIndices  # since 1970, or positions
    is_dated: bool
    instruments: tuple[Instrument, ...]
    moves: StoredMatrix  # the loss of one unit of exposure
    is_open: StoredMatrix  # whether that move was seen
    worth: StoredMatrix  # of a unit; only some instruments have a row
    worth_rows: StoredIndices
    proxies: StoredIndices
    first_days: StoredIndices
    is_relative: StoredMatrix
    spacings: StoredMatrix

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

    def with_positions(self, positions: Sequence[Position]) -> tuple["Market", Indices]:
        """The same market with whatever they add, and each one's row. Cash has none."""
        rows: dict[Key, int] = {each.key: row for row, each in enumerate(self.instruments)}
        added: list[Quotes] = []
        valued: dict[int, Quotes] = {}
        proxies, dated = [], {self.is_dated} if self.instruments else set()

        def row_of(position: Position) -> int:
            if is_cash(position):
                return NO_ROW
            if (key := key_of(position)) not in rows:
                proxy = row_of(Position(position.proxy, 1, fx=position.fx)) if key.proxy else NO_ROW
                added.append(quotes_of(position, key))
                proxies.append(proxy)
                source = position.fx or position.series
                dated.add(source is not None and source.dates is not None)
                rows[key] = len(rows)
            row, old = rows[key], len(self.instruments)
            if is_valued(position) and (row >= old or self.worth_rows[row] == NO_ROW):
                valued[row] = added[row - old] if row >= old else quotes_of(position, key)
            return row

        found = np.empty(len(positions), np.int64)
        for index, position in enumerate(positions):
            try:
                found[index] = row_of(position)
            except QuantailError as error:
                message = f"{label_of(index, position.name)}: {error.message}"
                raise type(error)(error.code, message) from None
        ends = {each.last_day for each in (*self.instruments, *(x.instrument for x in added))}
        if False in dated and (True in dated or len(ends) > 1):
            raise InputError(
                "dates_required",
                "Series are joined on their dates. Without any, their lengths must match.",
            )
        market = self._with(added, proxies, True in dated) if added else self
        return market._with_worth(valued) if valued else market, found

    def _with_worth(self, valued: dict[int, Quotes]) -> "Market":
        worth, rows = (
            np.empty((len(self.worth) + len(valued), len(self.days))),
            self.worth_rows.copy(),
        )
        worth[: len(self.worth)] = self.worth
        for place, (row, each) in enumerate(valued.items(), len(self.worth)):
            rows[row], worth[place] = place, _carried(each.worth, each.days, self.days)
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
        return Market(
            days=days,
            is_dated=is_dated,
            instruments=instruments,
            moves=moves,
            is_open=is_open,
            worth=_carried(self.worth, self.days, days) if old else np.empty((0, len(days))),
            worth_rows=np.append(self.worth_rows, np.full(len(added), NO_ROW)),
            proxies=np.append(self.proxies, proxies),
            first_days=np.array([each.first_day for each in instruments]),
            spacings=np.array([each.spacing for each in instruments]),
            is_relative=np.array([each.is_relative for each in instruments]),
        )

    def dates(self, columns: Indices) -> Days | None:
        return self.days[columns].astype("datetime64[D]") if self.is_dated else None

    def date(self, column: int) -> date | None:
        return np.datetime64(int(self.days[column]), "D").item() if self.is_dated else None

    def column_of(self, day: int) -> int:
        """The last one up to that day; -1 if there is none."""
        return int(self.days.searchsorted(day, "right")) - 1

    def sizes(self, rows: Indices, column: int) -> Array:
        """Each one's mean move in a day: over the past year, or else its last year of moves."""
        year = slice(self.column_of(self.days[column] - SIZE_DAYS) + 1, column + 1)
        moved = np.fmax(np.abs(self.moves[rows, year]), 0).sum(axis=1)
        sizes = moved / np.maximum(self.is_open[rows, year].sum(axis=1), 1)
        for place in np.flatnonzero(sizes == 0).tolist():
            row = rows[place]
            seen = self.moves[row, : column + 1][self.is_open[row, : column + 1]][-SIZE_MOVES:]
            unseen = UNSEEN_SIZE * self.is_relative[row]
            sizes[place] = np.fmax(np.abs(seen), 0).mean() if seen.size else unseen
        return np.asarray(sizes / np.sqrt(self.spacings[rows]))

    def loss_over(self, rows: Indices, first: int, last: int) -> Array:
        """Of one unit of exposure that is bought before the first column and held to the last."""
        moves = self.moves[rows, first : last + 1]
        if first == last:
            return np.asarray(moves[:, 0])
        is_relative = self.is_relative[rows]
        compounded = 1 - np.prod(1 - moves * is_relative[:, None], axis=1)
        return np.asarray(np.where(is_relative, compounded, moves.sum(axis=1)))


def _columns(own: Indices, days: Indices) -> tuple[int, slice | Indices]:
    """The first of its own days that is among these, and the columns from there on."""
    first = int(own.searchsorted(days[0]))
    if first == len(own):
        return first, slice(0)
    start, end = days.searchsorted([own[first], own[-1] + 1]).tolist()
    is_unbroken = end - start == len(own) - first
    return first, slice(start, end) if is_unbroken else days.searchsorted(own[first:])


def _carried(values: Array, own: Indices, days: Indices) -> Array:
    if np.array_equal(own, days):
        return values
    return np.asarray(values[..., np.maximum(own.searchsorted(days, "right") - 1, 0)])
