"""Giving a series the moves that it lacks: before it began, or after it ended.

A missing move is an expected move plus a residual. The expected move comes from a regression with
no intercept, over the days on which the series is known:

    with a proxy           on the proxy
    without one            on the most correlated of the largest positions, an equally weighted
                           index of the relative series, and the book; from 60 known moves on, on
                           the rest of the book as well
    under 20 known moves   it is the proxy's move, or else the index's

The residuals are the series' own, repeated in order, so nothing is random. The oldest series are
filled first, so that a young hedge of a young position still follows it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from quantail.base import Array, Indices
from quantail.portfolio.books.market import NO_ROW

# Known moves that a regression needs, on one series and on two. Judgements: with fewer, a slope's
# error is as large as what it would gain over a slope of 1.
FEWEST_FOR_ONE_SLOPE, FEWEST_FOR_TWO = 20, 60
CANDIDATES = 20  # the largest positions, among which the most correlated is sought: a limit on work
# A residual is scaled by the size of the expected moves over a month, to this power. A judgement:
# a series' own noise rises in a crisis, but by less than the market's moves do.
NEARBY_DAYS, VOLATILITY_POWER = 21, 0.75
LARGEST_LOSS = 0.95  # of a price in one move that is made up, so that none goes to zero


class Fill(NamedTuple):
    place: int
    days: int
    has_proxy: bool


class Gaps(NamedTuple):
    """Each row is known from its start until its end."""

    starts: Indices
    ends: Indices
    proxies: Indices
    is_relative: np.ndarray


def fill(
    moves: Array, gaps: Gaps, net_exposures: Array, risks: Array, with_noise: bool
) -> list[Fill]:
    """Fill in the missing moves, in place, and say which instruments lacked any.

    Args:
        moves: Losses of one unit of exposure. Shape (instruments, days).
        gaps: Where each instrument is known.
        net_exposures: In the book's currency, or for P&L in units. Shape (instruments,).
        risks: Stand-alone ones, in money. Shape (instruments,).
        with_noise: Whether residuals are added. A stress, which is one path, must have none.
    """
    count = moves.shape[1]
    is_whole = (gaps.starts == 0) & (gaps.ends == count)
    if is_whole.all():
        return []
    book, fills = (net_exposures * is_whole) @ moves, []
    in_index = is_whole & gaps.is_relative
    index = in_index @ moves / max(in_index.sum(), 1)
    by_risk, wanting = np.argsort(-risks, kind="stable"), np.flatnonzero(~is_whole)
    for row in wanting[np.lexsort([-risks[wanting], gaps.starts[wanting]])].tolist():
        known, proxy = slice(gaps.starts[row], gaps.ends[row]), gaps.proxies[row]
        has_proxy = bool(proxy != NO_ROW and is_whole[proxy])
        own = moves[row, known].copy()
        if len(own) < FEWEST_FOR_ONE_SLOPE:
            expected = moves[proxy] if has_proxy else index * gaps.is_relative[row]
        elif has_proxy:
            expected = _regressed(own, moves[[proxy]], known)
        else:
            others = np.vstack([moves[by_risk[is_whole[by_risk]][:CANDIDATES]], index, book])
            closest = int(np.abs(_normalised(others[:, known]) @ own).argmax())
            chosen = [closest, -1] if len(own) >= FEWEST_FOR_TWO else [closest]
            expected = _regressed(own, others[chosen], known)
        made = expected + with_noise * _residuals(own - expected[known], expected, known)
        moves[row] = np.minimum(made, LARGEST_LOSS) if gaps.is_relative[row] else made
        moves[row, known], is_whole[row] = own, True
        book += net_exposures[row] * moves[row]
        fills.append(Fill(row, count - len(own), has_proxy))
    return fills


def _normalised(rows: Array) -> Array:
    """Each row divided by its length.

    Args:
        rows: Moves, in any unit. Shape (k, days).
    """
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))


def _regressed(own: Array, factors: Array, known: slice) -> Array:
    """The least-squares prediction of a series' moves on every day. Shape (days,).

    Args:
        own: Its known moves.
        factors: The moves of other series, in any unit. Shape (k, days).
        known: The days of `own`.
    """
    factors = _normalised(factors)
    return np.asarray(np.linalg.lstsq(factors[:, known].T, own, rcond=1e-4)[0] @ factors)


def _residuals(seen: Array, expected: Array, known: slice) -> Array:
    """A residual for every day: those seen, over and over, scaled to that day's market.

    Args:
        seen: The known moves less the expected ones.
        expected: In the same unit. Shape (days,).
        known: The days of `seen`.
    """
    if len(seen) < 2:
        return np.zeros(len(expected))
    nearby = scipy.ndimage.uniform_filter1d(np.abs(expected), NEARBY_DAYS)
    spread = (np.abs(nearby) + 0.1 * nearby.mean() + 1e-300) ** VOLATILITY_POWER
    scaled = (seen - seen.mean()) / spread[known]
    return np.asarray(spread * scaled.take(np.arange(len(expected)) - known.start, mode="wrap"))
