"""Sharing a book's figure among its positions, and each position's own figure.

Position i contributes w_i b_i times the book's VaR or ES, where w_i is its exposure and b_i is the
slope of its unit loss x_it on the book's loss P_t. Under weights d_t for the days,

    b_i = sum of d_t x_it / sum of d_t P_t,

so the w_i b_i add up to 1 whatever the weights. With sigma_t the book's volatility, the plain slope
has d_t = (P_t - mean) / sigma_t^2, which is weighted least squares. That gives the exact Euler
contribution in any elliptical law. Two other slopes then move it:

    recent days   the same d_t, times 0.97 for each day of age: for a position that has turned wild
    worst days    d_t = 1 / sigma_t on the days beyond VaR (for VaR itself, twice as many), and
                  else 0: for a sold option, which bears more of the tail than of the variance

Each one's change from the plain slopes is multiplied by max(0, 1 - 4 noise / size). Size is the sum
of the squared changes of the w_i b_i, and noise is the sum of their sampling variances.
"""

import numpy as np
import scipy

from quantail.base import Array
from quantail.models.fitted import FittedModel
from quantail.portfolio.books.model import BookWindow
from quantail.tails.empirical import tail_count

FEWEST_TAIL_DAYS = 20  # in the slopes on the worst days. A judgement: fewer are all noise
RECENT_DECAY = 0.97  # of the weights in the slopes on recent days: a judgement, a month's half-life
NOISE_ALLOWED = 4.0  # times its variance: a change within two standard errors is left out
# Of `quick_figures`: RiskMetrics' decay; and the share of the window's mean that is added to the
# scale, a judgement that keeps one quiet month from making the next move's residual huge.
QUICK_DECAY, QUICK_ANCHOR = 0.94, 0.25
ROWS_AT_ONCE = 250  # instruments, so that the arrays of a large book stay at a few megabytes


def daily_scales(fitted: FittedModel) -> Array:
    """The book's volatility on each day, as a multiple of the coming day's. Shape (days,).

    Args:
        fitted: The book's model. Of a combination, the last member's filter is used.
    """
    pair, coming = fitted.pairs[-1], fitted.forecast().parts[-1].scaling.scale
    count = len(fitted.losses)
    if not pair.volatility.scale_is_volatility:
        return np.ones(count)
    return np.asarray(np.broadcast_to(pair.track.scale / coming, count))


def marginal_shares(book: BookWindow, fitted: FittedModel, levels: tuple[float, ...]) -> Array:
    """The slopes b: the share of the book's figure that one unit of exposure bears.

    Args:
        book: The book's window.
        fitted: Its model.
        levels: Confidences, such as 0.99.

    Returns:
        For VaR and for ES. Shape (2, levels, instruments).
    """
    replay, gross = book.replay, book.valuation.exposure
    if book.is_flat:
        return np.zeros((2, len(levels), len(replay.rows)))
    scales, count = daily_scales(fitted), len(replay.columns)
    losses, weights = replay.losses / gross, replay.net_exposures / gross
    centred = (losses - np.average(losses, weights=scales**-2)) / scales**2
    plain = replay.moves @ centred / (losses @ centred)
    squares = np.einsum("i,it,it->t", weights**2, replay.moves, replay.moves)

    def evident_change(days: Array) -> Array:
        """The slopes under these weights for the days, less the plain ones, and shrunk."""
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
        return evident_change(is_among / scales)

    ranks, shares = np.argsort(np.argsort(-losses / scales)), plain
    if fitted.is_conditional:
        shares = plain + evident_change(centred * RECENT_DECAY ** np.arange(count)[::-1])
    beyond = [tail_count(level, count) for level in levels]
    tails = [[of_the_worst(factor * days) for days in beyond] for factor in (2, 1)]
    return np.asarray((shares + np.array(tails)) / gross)


def quick_figures(losses: Array, levels: tuple[float, ...]) -> Array:
    """The VaR and ES of each row of losses by itself, by filtered historical simulation.

    Losses are divided by an EWMA of their size, and multiplied by its latest value.

    Args:
        losses: In any unit, which the result keeps. Shape (rows, days).
        levels: Confidences, such as 0.99.

    Returns:
        Held long and held short, then VaR and ES. Shape (2, 2, levels, rows).
    """
    count = losses.shape[1]
    ranks = [max(tail_count(level, count), 1) for level in levels]
    figures = np.empty((2, 2, len(levels), len(losses)))
    for first in range(0, len(losses), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        sizes = np.abs(moves := losses[rows])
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
