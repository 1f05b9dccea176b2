"""The past, as the positions of one day would have lived it.

With w_i the net exposure in instrument i, and x_it the loss of one unit of exposure on day t, the
book's replayed loss is the sum over i of w_i x_it. The exposures are the same on every past day:
this is historical simulation, with no trading and no drift. For a gamma's leg x is minus the square
of its factor's move, which is taken last, once the moves are merged and filled in.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quantail.base import Array, Indices
from quantail.errors import InputError
from quantail.portfolio.books.filling import FEWEST_FOR_TWO, Fill, Gaps, fill
from quantail.portfolio.books.holdings import netted
from quantail.portfolio.books.market import FEWEST_LOSSES, NO_ROW, merged
from quantail.portfolio.books.repricing import with_its_vectors
from quantail.portfolio.books.snapshot import ENDED_AFTER, LEAST_OPEN, Snapshot

# Days without a price, after which a series is taken to have ended. A judgement: it is longer than
# the holidays of any large market.
LONGEST_CARRY = 10


@dataclass(frozen=True)
class Replay:
    """A row for each instrument, and a column for each of the book's days in a window.

    Attributes:
        columns: Those days, among the market's. Shape (days,).
        rows, is_squared, net_exposures, volatilities: As in the snapshot; in a `part`, of its own.
        factor_moves: x before any is squared. Gaps are filled. Shape (instruments, days).
        is_open: Whether that move was seen. Shape (instruments, days).
        merged: How many moves came on other days than the book's. Shape (instruments,).
        fills: The instruments that lacked part of the window.
    """

    snapshot: Snapshot
    columns: Indices
    rows: Indices
    is_squared: np.ndarray
    net_exposures: Array
    volatilities: Array
    factor_moves: Array
    is_open: np.ndarray
    merged: Indices
    fills: list[Fill] = field(default_factory=list)

    @classmethod
    def of(cls, snapshot: Snapshot, window: int | None, with_noise: bool = True) -> "Replay":
        """Over the book's last `window` days up to the snapshot's; with None, over all of them.

        Without noise, a move that is filled in is just the expected one.
        """
        snapshot = with_its_vectors(snapshot)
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
        net, is_squared = snapshot.net_exposures, snapshot.is_squared
        replay = cls(
            *(snapshot, columns, rows, is_squared, net, snapshot.volatilities),
            *(moves, is_open, elsewhere),
        )
        if is_open.all():
            return replay
        gaps = _gaps(snapshot, is_open, columns)
        is_older = market.first_days[rows] < market.days[before]
        if window and (is_older & (gaps.ends - gaps.starts < min(FEWEST_FOR_TWO, window))).any():
            return cls.of(snapshot, None, with_noise).last(window)  # it is learnt from its past
        fills = fill(moves, gaps, net * ~is_squared, snapshot.risks, with_noise)
        if is_squared.any():  # a gamma sees the moves that its delta sees
            twins = np.zeros(len(market.instruments), np.int64)
            twins[rows[~is_squared]] = np.flatnonzero(~is_squared)
            moves[is_squared] = moves[twins[rows[is_squared]]]
        return replace(replay, fills=fills)

    @cached_property
    def moves(self) -> Array:
        """x, the loss of one unit of exposure. Shape (instruments, days)."""
        return squared(self.factor_moves, self.is_squared)

    @cached_property
    def losses(self) -> Array:
        """The book's replayed losses, in money. Shape (days,)."""
        return np.asarray(self.net_exposures @ self.moves)

    def losses_over(self, horizon: int) -> Array:
        """The loss in money of keeping the positions from each day on. Shape (days - horizon + 1,).

        Args:
            horizon: In the book's days.
        """
        if horizon == 1:
            return self.losses
        is_relative = self.snapshot.market.is_relative[self.rows, None]
        totals = np.pad(as_gains(self.factor_moves, is_relative).cumsum(axis=1), [(0, 0), (1, 0)])
        moves = as_losses(totals[:, horizon:] - totals[:, :-horizon], is_relative)
        return np.asarray(self.net_exposures @ squared(moves, self.is_squared))

    def last(self, count: int) -> "Replay":
        is_open = self.is_open[:, -count:]
        missing = count - is_open.sum(axis=1)
        fills = [
            x._replace(days=min(x.days, missing[x.place])) for x in self.fills if missing[x.place]
        ]
        columns, moves = self.columns[-count:], self.factor_moves[:, -count:]
        return replace(self, columns=columns, factor_moves=moves, is_open=is_open, fills=fills)

    def part(self, legs: Indices) -> "Replay":
        """Some of the legs alone, on the days on which they trade.

        Args:
            legs: Their indices. Shape (k,).
        """
        snapshot = self.snapshot
        net = netted(snapshot.places[legs], snapshot.exposures[legs], len(self.rows))
        places = np.flatnonzero(net)
        net, moves = net[places], self.factor_moves[places]
        risks = np.abs(net) * self.volatilities[places]
        is_open = self.is_open[places] | (moves != 0)
        days = np.flatnonzero(risks @ is_open >= LEAST_OPEN * risks.sum())
        if 0 < len(days) < len(self.columns):
            moves = np.add.reduceat(moves[:, : days[-1] + 1], np.append(0, days[:-1] + 1), axis=1)
        return replace(
            self,
            **{
                name: getattr(self, name)[places]
                for name in ("rows", "is_squared", "volatilities", "merged")
            },
            columns=self.columns[days] if days.size else self.columns,
            net_exposures=net,
            factor_moves=moves,
            is_open=is_open[:, days] if days.size else is_open,
            fills=[],
        )


def squared(moves: Array, is_squared: np.ndarray) -> Array:
    """The losses of one unit of exposure, where a gamma's is minus the square of its factor's.

    Args:
        moves: The factors' losses. Shape (instruments, ...).
        is_squared: Shape (instruments,).
    """
    if not is_squared.any():
        return moves
    losses = moves.copy()
    losses[is_squared] = -(moves[is_squared] ** 2)
    return losses


def as_gains(losses: Array, is_relative: np.ndarray) -> Array:
    """ln(1 - loss) for relative moves, and minus the loss for others. These add up over days.

    Args:
        losses: Of one unit of exposure. Any shape.
        is_relative: Which are shares of a value. It broadcasts against `losses`.
    """
    return np.where(is_relative, np.log1p(-np.minimum(losses, 1 - 1e-12) * is_relative), -losses)


def as_losses(gains: Array, is_relative: np.ndarray) -> Array:
    """The inverse of `as_gains`.

    Args:
        gains, is_relative: As it gives and takes them.
    """
    with np.errstate(over="ignore"):
        return -np.where(is_relative, np.expm1(gains * is_relative), gains)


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
