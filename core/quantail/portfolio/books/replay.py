"""The past, as the positions of one day would have lived it.

With w_i the net exposure in instrument i, and x_it the loss of one unit of exposure on day t, the
book's replayed loss is the sum over i of w_i x_it. The exposures are the same on every past day:
this is historical simulation, with no trading and no drift.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quantail.base import Array, Indices
from quantail.errors import InputError
from quantail.portfolio.books.filling import FEWEST_FOR_TWO, Fill, Gaps, fill
from quantail.portfolio.books.holdings import netted
from quantail.portfolio.books.market import FEWEST_LOSSES, NO_ROW, merged
from quantail.portfolio.books.snapshot import ENDED_AFTER, LEAST_OPEN, Snapshot

# Days without a price, after which a series is taken to have ended. A judgement: it is longer than
# the holidays of any large market.
LONGEST_CARRY = 10


@dataclass(frozen=True)
class Replay:
    """A row for each instrument, and a column for each of the book's days in a window.

    Attributes:
        columns: Those days, among the market's. Shape (days,).
        rows, net_exposures, volatilities: As in the snapshot; in a `part`, of its instruments.
        moves: x, the loss of one unit of exposure. Gaps are filled. Shape (instruments, days).
        is_open: Whether that move was seen. Shape (instruments, days).
        merged: How many moves came on other days than the book's. Shape (instruments,).
        fills: The instruments that lacked part of the window.
    """

    snapshot: Snapshot
    columns: Indices
    rows: Indices
    net_exposures: Array
    volatilities: Array
    moves: Array
    is_open: np.ndarray
    merged: Indices
    fills: list[Fill] = field(default_factory=list)

    @classmethod
    def of(cls, snapshot: Snapshot, window: int | None) -> "Replay":
        """Over the book's last `window` days up to the snapshot's; with None, over all of them."""
        before, columns = _window(snapshot, window)
        market, rows, spanned = snapshot.market, snapshot.rows, slice(before + 1, columns[-1] + 1)
        moves, is_open = market.moves[rows, spanned], market.is_open[rows, spanned]
        elsewhere = np.zeros(len(rows), np.int64)
        if len(columns) < moves.shape[1]:  # a move on another day goes to the book's next
            firsts = np.append(before, columns[:-1]) - before
            elsewhere = is_open.sum(axis=1) - is_open[:, columns - before - 1].sum(axis=1)
            moves = merged(moves, firsts, market.is_relative[rows])
            is_open = np.logical_or.reduceat(is_open, firsts, axis=1)
        _require_prices(snapshot, moves, columns)
        net, volatilities = snapshot.net_exposures, snapshot.volatilities
        replay = cls(snapshot, columns, rows, net, volatilities, moves, is_open, elsewhere)
        if is_open.all():
            return replay
        gaps = _gaps(snapshot, is_open, columns)
        is_older = market.first_days[rows] < market.days[before]
        if window and (is_older & (gaps.ends - gaps.starts < min(FEWEST_FOR_TWO, window))).any():
            return cls.of(snapshot, None).last(window)  # one that has ended is learnt from its past
        return replace(replay, fills=fill(moves, gaps, net, snapshot.risks))

    @cached_property
    def losses(self) -> Array:
        """The book's replayed losses, in money. Shape (days,)."""
        return np.asarray(self.net_exposures @ self.moves)

    def last(self, count: int) -> "Replay":
        is_open = self.is_open[:, -count:]
        missing = count - is_open.sum(axis=1)
        fills = [
            x._replace(days=min(x.days, missing[x.place])) for x in self.fills if missing[x.place]
        ]
        columns, moves = self.columns[-count:], self.moves[:, -count:]
        return replace(self, columns=columns, moves=moves, is_open=is_open, fills=fills)

    def part(self, positions: list[int]) -> "Replay":
        """Some of the positions alone, on the days on which they trade."""
        snapshot = self.snapshot
        net = netted(snapshot.places[positions], snapshot.exposures[positions], len(self.rows))
        places = np.flatnonzero(net)
        net, moves = net[places], self.moves[places]
        risks = np.abs(net) * self.volatilities[places]
        is_open = self.is_open[places] | (moves != 0)
        days = np.flatnonzero(risks @ is_open >= LEAST_OPEN * risks.sum())
        if 0 < len(days) < len(self.columns):
            moves = np.add.reduceat(moves[:, : days[-1] + 1], np.append(0, days[:-1] + 1), axis=1)
        return replace(
            self,
            **{name: getattr(self, name)[places] for name in ("rows", "volatilities", "merged")},
            columns=self.columns[days] if days.size else self.columns,
            net_exposures=net,
            moves=moves,
            is_open=is_open[:, days] if days.size else is_open,
            fills=[],
        )


def _window(snapshot: Snapshot, window: int | None) -> tuple[int, Indices]:
    """The market's column before the window, and those in it.

    Args:
        snapshot: The window ends on its day.
        window: How many of the book's days it has; with None, all.
    """
    span = window + window // 8 + 2 if window else snapshot.column  # a first guess, then doubled
    while True:
        first = max(snapshot.column - span, 0)
        columns = first + np.flatnonzero(snapshot.are_book_days(first))
        if first == 0 or len(columns) > (window or 0):
            break
        span *= 2
    if window is not None and not 0 < window <= len(columns):
        raise InputError(
            "invalid_window",
            f"The window of {window} losses is not within the {len(columns)} that are "
            "available. Shorten it, or leave it out to use them all.",
        )
    if (count := window or len(columns)) < FEWEST_LOSSES:
        raise InputError("too_few_observations", f"A book needs at least {FEWEST_LOSSES} losses.")
    return int(columns[-count - 1] if count < len(columns) else columns[0] - 1), columns[-count:]


def _gaps(snapshot: Snapshot, is_open: np.ndarray, columns: Indices) -> Gaps:
    """Where each instrument's moves begin and end. A short closure at either end is no gap.

    Args:
        snapshot: The instruments.
        is_open: Whether each has a move on each day of the window. Shape (instruments, days).
        columns: Those days, among the market's. Shape (days,).
    """
    market, rows, count = snapshot.market, snapshot.rows, len(columns)
    is_seen, days = is_open.any(axis=1), market.days[columns]
    starts, ends = is_open.argmax(axis=1), count - is_open[:, ::-1].argmax(axis=1)
    starts[(market.first_days[rows] < days[0]) & (starts <= LONGEST_CARRY)] = 0
    is_due = days[-1] - days[ends - 1] > ENDED_AFTER * market.spacings[rows]
    ends[(count - ends <= (LONGEST_CARRY if snapshot.period == 1 else 0)) | ~is_due] = count
    starts[~is_seen] = ends[~is_seen] = count
    places = np.full(len(market.instruments) + 1, NO_ROW)
    places[rows] = np.arange(len(rows))
    return Gaps(starts, ends, places[market.proxies[rows]], market.is_relative[rows])


def _require_prices(snapshot: Snapshot, moves: Array, columns: Indices) -> None:
    """Refuse a window that has a price of zero or less, and name the position.

    Args:
        snapshot: The instruments.
        moves: NaN beside such a price. Shape (instruments, days).
        columns: Those days, among the market's. Shape (days,).
    """
    if np.isfinite(moves.sum()):
        return
    place, day = np.argwhere(~np.isfinite(moves))[0].tolist()
    raise InputError(
        "non_positive_price",
        f"{snapshot.listing(np.array([place])) or 'A proxy'}: a price by "
        f"{snapshot.market.date(columns[day]) or f'position {columns[day]}'} is not above zero. If "
        "that is an error, correct it or choose a window without it. If it is real, set change "
        "to 'absolute' and send a quantity.",
    )
