"""Sharing a book's figure among its positions, and each position's own figure."""

import numpy as np
import scipy

from quantail.base import Array
from quantail.portfolio.books.model import BookForecast
from quantail.portfolio.books.replay import Replay
from quantail.tails.empirical import tail_count

FEWEST_TAIL_DAYS = 20
RECENT_DECAY = 0.97
NOISE_ALLOWED = 4.0  # times its variance: a smaller departure from the plain share is left out
QUICK_DECAY, QUICK_ANCHOR, ROWS_AT_ONCE = 0.94, 0.25, 250


def daily_scales(forecast: BookForecast) -> Array:
    """The book's volatility on each day, as a multiple of the coming day's."""
    assert forecast.fitted is not None
    fitted, count = forecast.fitted, len(forecast.fitted.losses)
    pair, coming = fitted.pairs[-1], fitted.forecast().parts[-1].scaling.scale
    if not pair.volatility.scale_is_volatility:
        return np.ones(count)
    return np.asarray(np.broadcast_to(pair.track.scale / coming, count))


def marginal_shares(forecast: BookForecast, levels: tuple[float, ...]) -> Array:
    """By figure, level and instrument: the share of the figure that a unit of exposure bears.

    It is the slope of the instrument's loss on the book's, as in any elliptical law. The slopes
    on recent days and on the worst days then move it, as far as they differ by more than noise.
    """
    replay = forecast.book.replay
    if forecast.fitted is None:
        return np.zeros((2, len(levels), len(replay.rows)))
    scales, count = daily_scales(forecast), len(replay.columns)
    losses, weights = replay.losses / forecast.book.gross, replay.weights / forecast.book.gross
    centred = (losses - np.average(losses, weights=scales**-2)) / scales**2
    plain = replay.moves @ centred / (losses @ centred)
    squares = np.einsum("i,it,it->t", weights**2, replay.moves, replay.moves)

    def departure(days: Array) -> Array:
        """From the plain slopes, of those under these weights for the days."""
        if not (total := losses @ days) > 0:
            return np.zeros(len(plain))
        slopes = replay.moves @ days / total
        parts = weights * slopes
        left = squares + losses * (losses * (parts @ parts) - 2 * (weights * parts) @ replay.moves)
        size = max(float(np.sum((parts - weights * plain) ** 2)), 1e-300)
        kept = np.clip(1 - NOISE_ALLOWED * ((days / total) ** 2 @ left) / size, 0, 1)
        return np.asarray(kept * (slopes - plain))

    def of_the_worst(days: int) -> Array:
        is_among = ranks < min(max(days, FEWEST_TAIL_DAYS), count // 2)
        return departure(is_among / scales)

    ranks, shares = np.argsort(np.argsort(-losses / scales)), plain
    if forecast.fitted.is_conditional:
        shares = plain + departure(centred * RECENT_DECAY ** np.arange(count)[::-1])
    beyond = [tail_count(level, count) for level in levels]
    tails = [[of_the_worst(factor * days) for days in beyond] for factor in (2, 1)]
    return np.asarray((shares + np.array(tails)) / forecast.book.gross)


def quick_figures(replay: Replay, levels: tuple[float, ...]) -> Array:
    """By side (long, short), figure, level and instrument: filtered historical simulation."""
    count = len(replay.columns)
    ranks = [max(tail_count(level, count), 1) for level in levels]
    figures = np.empty((2, 2, len(levels), len(replay.rows)))
    for first in range(0, len(replay.rows), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        sizes = np.abs(moves := replay.moves[rows])
        mean = sizes.mean(axis=1, keepdims=True)
        quick = scipy.signal.lfilter(
            [1 - QUICK_DECAY], [1, -QUICK_DECAY], sizes, zi=QUICK_DECAY * mean
        )
        scales = np.hstack([mean, quick[0]]) + QUICK_ANCHOR * mean + 1e-300
        ordered = np.sort(moves / scales[:, :-1], axis=1) * scales[:, -1:]
        for side, worst_first in enumerate((ordered[:, ::-1], -ordered)):
            for column, rank in enumerate(ranks):
                tail = worst_first[:, :rank]
                figures[side, :, column, rows] = tail[:, -1], tail.mean(axis=1)
    return figures
