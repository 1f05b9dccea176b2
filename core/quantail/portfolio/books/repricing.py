"""A book's series of scenarios, as they stood on one day.

A market's rows hold each such series' record, from which the book's outcomes come. A replay wants
what that day's contract would have lost, so it puts the vector that was in force in their place.
"""

from dataclasses import replace

import numpy as np

from quantail.portfolio.books.market import Market
from quantail.portfolio.books.snapshot import Snapshot, leg_volatilities


def with_its_vectors(snapshot: Snapshot) -> Snapshot:
    """The snapshot, in a market that has its day's vectors up to that day."""
    market, column = snapshot.market, snapshot.column
    if not market.vectors or not (rows := market.vectors.keys() & snapshot.rows.tolist()):
        return snapshot
    seen = _as_seen(market, rows, column)
    volatilities = leg_volatilities(seen, snapshot.rows, snapshot.is_squared, column)
    return replace(snapshot, market=seen, volatilities=volatilities)


def _as_seen(market: Market, rows: set[int], column: int) -> Market:
    """A move on a day that the market lacks goes to its next, unless the market begins later."""
    moves, is_open = market.moves.copy(), market.is_open.copy()
    first_days, dates = market.first_days.copy(), market.days[: column + 1].astype("datetime64[D]")
    for row in rows:
        vector = market.vectors[row].in_force(dates[-1])
        if vector is None:
            continue
        own_moves, is_own = moves[row, : column + 1], is_open[row, : column + 1]
        vector = vector.followed_by(dates[is_own], own_moves[is_own])
        is_kept = vector.dates >= dates[0]
        columns = dates.searchsorted(vector.dates[is_kept])
        own_moves[:] = np.bincount(columns, vector.values[is_kept], column + 1)
        is_own[:] = np.bincount(columns, minlength=column + 1) > 0
        first_days[row] = vector.dates[0].astype(np.int64)
    others = {row: each for row, each in market.vectors.items() if row not in rows}
    seen = {"moves": moves, "is_open": is_open, "first_days": first_days, "vectors": others}
    return market.model_copy(update=seen)
