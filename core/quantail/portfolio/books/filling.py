"""Giving a series the moves that it lacks: before it began, or after it ended.

A missing move is a regression on other series, plus one of the series' own residuals. The oldest
series are filled first, so that a young hedge of a young position still follows it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from quantail.base import Array, Indices
from quantail.portfolio.books.market import NO_ROW

FEWEST_FOR_ONE_SLOPE, FEWEST_FOR_TWO = 20, 60  # known moves
CANDIDATES = 20  # the largest positions, of which the most alike is taken
NEARBY_DAYS, VOLATILITY_POWER = 21, 0.75
LARGEST_LOSS = 0.95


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


def fill(moves: Array, gaps: Gaps, weights: Array, risks: Array) -> list[Fill]:
    """In place."""
    count = moves.shape[1]
    is_whole = (gaps.starts == 0) & (gaps.ends == count)
    if is_whole.all():
        return []
    book, fills = (weights * is_whole) @ moves, []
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
            alike = int(np.abs(_unit(others[:, known]) @ own).argmax())
            chosen = [alike, -1] if len(own) >= FEWEST_FOR_TWO else [alike]
            expected = _regressed(own, others[chosen], known)
        made = expected + _residuals(own - expected[known], expected, known)
        moves[row] = np.minimum(made, LARGEST_LOSS) if gaps.is_relative[row] else made
        moves[row, known], is_whole[row] = own, True
        book += weights[row] * moves[row]
        fills.append(Fill(row, count - len(own), has_proxy))
    return fills


def _unit(rows: Array) -> Array:
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))


def _regressed(own: Array, factors: Array, known: slice) -> Array:
    factors = _unit(factors)
    return np.asarray(np.linalg.lstsq(factors[:, known].T, own, rcond=1e-4)[0] @ factors)


def _residuals(seen: Array, expected: Array, known: slice) -> Array:
    """Those seen, over and over. They grow with the market's volatility, but less."""
    if len(seen) < 2:
        return np.zeros(len(expected))
    nearby = scipy.ndimage.uniform_filter1d(np.abs(expected), NEARBY_DAYS)
    spread = (np.abs(nearby) + 0.1 * nearby.mean() + 1e-300) ** VOLATILITY_POWER
    scaled = (seen - seen.mean()) / spread[known]
    return np.asarray(spread * scaled.take(np.arange(len(expected)) - known.start, mode="wrap"))
