"""The past, as the positions of one day would have lived it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quantail.base import Array, Indices
from quantail.errors import InputError
from quantail.portfolio.books.filling import FEWEST_FOR_TWO, Fill, Gaps, fill
from quantail.portfolio.books.holdings import Holdings, Rows, netted
from quantail.portfolio.books.market import NO_ROW, Market
from quantail.portfolio.joining import FEWEST_COMMON

# A day counts if this share of the risk trades on it, among the series that had begun by then.
# Those must be this share of all the risk, so that a tiny old position adds no history either.
LEAST_OPEN, LEAST_BEGUN = 0.05, 0.001
LONGEST_DAY, ALIKE_PERIODS, ENDED_AFTER = 3, 0.3, 2.5  # calendar days; in logs; periods
LONGEST_CARRY = 10  # days without a price, after which a series is taken to have ended


@dataclass(frozen=True)
class Stake:
    """The positions at one day's close, netted in each instrument."""

    market: Market
    holdings: Holdings
    column: int
    rows: Indices
    places: Indices
    exposures: Array  # by position
    weights: Array  # by row, like all that follows
    sizes: Array

    @classmethod
    def of(cls, market: Market, holdings: Holdings, rows: Rows, column: int) -> "Stake":
        exposures = holdings.exposures(market, column)
        weights = netted(rows.places, exposures, len(rows.rows))
        sizes = market.sizes(rows.rows, column)
        return cls(market, holdings, column, *rows, exposures, weights, sizes)

    @cached_property
    def risks(self) -> Array:
        """Where nothing is at risk, all weigh the same: such a book has days too."""
        risks = np.abs(self.weights) * self.sizes
        return risks if risks.any() else np.ones(len(risks))

    @cached_property
    def period(self) -> float:
        """In days: the longest spacing of its series that bears a fair share of the risk."""
        spacings = self.market.spacings[self.rows]
        if spacings.max(initial=1) <= LONGEST_DAY:
            return 1.0
        order = np.argsort(-spacings)
        return float(
            spacings[order][np.argmax(self.risks[order].cumsum() >= LEAST_OPEN * self.risks.sum())]
        )

    def _ends_of_periods(self, is_open: np.ndarray, days: Indices) -> np.ndarray:
        """The days of the slow series whose period ends last; before it began, the next's."""
        market, seen = self.market, {}
        is_slow = np.abs(np.log(market.spacings[self.rows] / self.period)) < ALIKE_PERIODS
        lately = slice(market.column_of(days[-1] - 12 * self.period) + 1, self.column + 1)
        for place in np.flatnonzero(is_slow & (self.risks > 0)).tolist():
            seen[place] = market.days[lately][market.is_open[self.rows[place], lately]]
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

    def are_book_days(self, first: int) -> np.ndarray:
        """For the columns from `first` to its own."""
        market, columns = self.market, slice(first, self.column + 1)
        if not self.rows.size:
            return np.ones(self.column + 1 - first, bool)
        is_open, days = market.is_open[self.rows, columns], market.days[columns]
        if is_open.all():
            return np.asarray(is_open[0])
        if self.period > LONGEST_DAY:
            return self._ends_of_periods(is_open, days)
        starts, proxies = market.first_days[self.rows], market.proxies[self.rows]
        for place in np.flatnonzero(proxies != NO_ROW).tolist():
            is_open[place] |= market.is_open[proxies[place], columns] & (days <= starts[place])
            starts[place] = min(starts[place], market.first_days[proxies[place]])
        begun = np.bincount(days.searchsorted(starts, "right"), self.risks, len(days) + 1).cumsum()
        trading = self.risks @ is_open
        return np.asarray(trading >= np.maximum(LEAST_OPEN * begun[:-1], LEAST_BEGUN * begun[-1]))

    def replay(self, window: int | None, fewest: int = FEWEST_COMMON) -> "Replay":
        before, columns = self._window(window, fewest)
        market, rows, spanned = self.market, self.rows, slice(before + 1, columns[-1] + 1)
        moves, is_open = market.moves[rows, spanned], market.is_open[rows, spanned]
        merged = np.zeros(len(rows), np.int64)
        if len(columns) < moves.shape[1]:  # a move on another day goes to the book's next
            firsts = np.append(before, columns[:-1]) - before
            merged = is_open.sum(axis=1) - is_open[:, columns - before - 1].sum(axis=1)
            moves = _merged(moves, firsts, market.is_relative[rows])
            is_open = np.logical_or.reduceat(is_open, firsts, axis=1)
        self._require_prices(moves, columns)
        gaps = self._gaps(is_open, columns)
        is_older = market.first_days[rows] < market.days[before]
        if window and (is_older & (gaps.ends - gaps.starts < min(FEWEST_FOR_TWO, window))).any():
            return self.replay(None, fewest).last(
                window
            )  # one that has ended is learnt from its past
        fills = fill(moves, gaps, self.weights, self.risks)
        return Replay(self, columns, rows, self.weights, self.sizes, moves, is_open, merged, fills)

    def _window(self, window: int | None, fewest: int) -> tuple[int, Indices]:
        """The column before the window, and those in it."""
        span = window + window // 8 + 2 if window else self.column
        while True:
            first = max(self.column - span, 0)
            is_kept = self.are_book_days(first)
            columns = first + np.flatnonzero(is_kept)
            if first == 0 or len(columns) > (window or 0):
                break
            span *= 2
        if window is not None and not 0 < window <= len(columns):
            raise InputError(
                "invalid_window",
                f"The window of {window} losses is not within the {len(columns)} that are "
                "available. Shorten it, or leave it out to use them all.",
            )
        if (count := window or len(columns)) < fewest:
            raise InputError("too_few_observations", f"A book needs at least {fewest} losses.")
        return int(columns[-count - 1] if count < len(columns) else columns[0] - 1), columns[
            -count:
        ]

    def _gaps(self, is_open: np.ndarray, columns: Indices) -> Gaps:
        count, is_seen = is_open.shape[1], is_open.any(axis=1)
        starts, ends = is_open.argmax(axis=1), count - is_open[:, ::-1].argmax(axis=1)
        had_begun = self.market.first_days[self.rows] < self.market.days[columns[0]]
        starts[had_begun & (starts <= LONGEST_CARRY)] = 0
        days = self.market.days[columns]
        is_due = days[-1] - days[ends - 1] > ENDED_AFTER * self.market.spacings[self.rows]
        ends[(count - ends <= (LONGEST_CARRY if self.period == 1 else 0)) | ~is_due] = count
        starts[~is_seen] = ends[~is_seen] = count
        places = np.full(len(self.market.instruments) + 1, NO_ROW)
        places[self.rows] = np.arange(len(self.rows))
        proxies = places[self.market.proxies[self.rows]]
        return Gaps(starts, ends, proxies, self.market.is_relative[self.rows])

    def _require_prices(self, moves: Array, columns: Indices) -> None:
        if np.isfinite(moves.sum()):
            return
        place, day = np.argwhere(~np.isfinite(moves))[0].tolist()
        holders = np.flatnonzero(self.places == place).tolist()
        raise InputError(
            "non_positive_price",
            f"{self.holdings.listing(holders) or 'A proxy'}: a price by "
            f"{self.market.date(columns[day]) or f'position {columns[day]}'} is not above zero. If "
            "that is an error, correct it or choose a window without it. If it is real, set change "
            "to 'absolute' and send a quantity.",
        )


def _merged(moves: Array, firsts: Indices, is_relative: np.ndarray) -> Array:
    """Over the columns from each of `firsts` to the next."""
    sums, is_long = (
        np.add.reduceat(moves, firsts, axis=1),
        np.diff(firsts, append=moves.shape[1]) > 1,
    )
    kept = np.multiply.reduceat(1 - moves * is_relative[:, None], firsts, axis=1)
    return np.asarray(np.where(is_relative[:, None] & is_long, 1 - kept, sums))


@dataclass(frozen=True)
class Replay:
    """A row for each instrument, and a column for each of the book's days."""

    stake: Stake
    columns: Indices
    rows: Indices
    weights: Array
    sizes: Array
    moves: Array
    is_open: np.ndarray
    merged: Indices  # each row's moves that came on other days
    fills: list[Fill] = field(default_factory=list)

    @cached_property
    def losses(self) -> Array:
        return np.asarray(self.weights @ self.moves)

    def last(self, count: int) -> "Replay":
        is_open = self.is_open[:, -count:]
        missing = count - is_open.sum(axis=1)
        fills = [
            x._replace(days=min(x.days, missing[x.place])) for x in self.fills if missing[x.place]
        ]
        columns, moves = self.columns[-count:], self.moves[:, -count:]
        return replace(self, columns=columns, moves=moves, is_open=is_open, fills=fills)

    def part(self, positions: Indices) -> "Replay":
        """Some of the positions alone, on the days on which they trade."""
        stake = self.stake
        net = netted(stake.places[positions], stake.exposures[positions], len(self.rows))
        places = np.flatnonzero(net)
        weights, moves = net[places], self.moves[places]
        risks, is_open = np.abs(weights) * self.sizes[places], self.is_open[places] | (moves != 0)
        days = np.flatnonzero(risks @ is_open >= LEAST_OPEN * risks.sum())
        if 0 < len(days) < len(self.columns):
            moves = np.add.reduceat(moves[:, : days[-1] + 1], np.append(0, days[:-1] + 1), axis=1)
        own = {name: getattr(self, name)[places] for name in ("rows", "sizes", "merged")}
        return replace(
            self,
            **own,
            columns=self.columns[days] if days.size else self.columns,
            weights=weights,
            moves=moves,
            is_open=is_open[:, days] if days.size else is_open,
            fills=[],
        )
