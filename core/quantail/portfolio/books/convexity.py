"""What gammas need beyond their legs: a horizon's figure, and a warning where they mislead.

Over several days a position that is kept loses gamma times the square of the whole move. A model of
its daily losses adds up the squares of each day's move instead, as if it were hedged again every
night. The two have the same mean, but the first has a far heavier tail. So both are worked out on
the same resampled days, and the horizon's law is multiplied by the ratio of their tails.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from quantail.base import Array
from quantail.errors import Caveat
from quantail.portfolio.books.replay import Replay, as_gains, as_losses
from quantail.portfolio.books.snapshot import Snapshot

# All of these are judgements. The ratio is that of the mean losses in this share of the paths,
# whose middle is the 99% VaR.
PATHS, TAIL_SHARE = 4000, 0.025
DECAY, ANCHOR = 0.94, 0.05  # of the days' scale: RiskMetrics', and a share of the window's mean
LEAST_OVERSHOOT = 0.01  # of the largest loss: a smaller gain or loss past a turn is not told


def convexity_factor(replay: Replay, horizon: int, seed: int) -> float:
    """The tail of the kept positions' loss, over that of the sum of the days' losses.

    Args:
        replay: The book's past, whose days are rescaled to today's size of the squared moves.
        horizon: In the book's days.
        seed: Of the resampling.
    """
    is_squared, net = replay.is_squared, replay.net_exposures
    if horizon == 1 or not (gammas := net[is_squared]).any():
        return 1.0
    moves = replay.factor_moves[is_squared]
    if not (mean := (sizes := np.abs(gammas) @ moves**2).mean()):
        return 1.0
    averages = scipy.signal.lfilter([1 - DECAY], [1, -DECAY], sizes, zi=[DECAY * mean])[0]
    variances = np.append(mean, averages) + ANCHOR * mean
    to_today = np.sqrt(variances[-1] / variances[:-1])
    is_relative = replay.snapshot.market.is_relative[replay.rows[is_squared], None]
    gains = as_gains(moves, is_relative) * to_today
    linear = (net * ~is_squared) @ replay.factor_moves * to_today
    days = np.random.default_rng(seed).integers(len(linear), size=(horizon, PATHS))
    daily = linear - gammas @ as_losses(gains, is_relative) ** 2
    whole = sum((gains[:, each] for each in days[1:]), gains[:, days[0]])
    kept = linear[days].sum(axis=0) - gammas @ as_losses(whole, is_relative) ** 2
    worst = int(TAIL_SHARE * PATHS)
    own, summed = (np.sort(each)[-worst:].mean() for each in (kept, daily[days].sum(axis=0)))
    return float(own / summed) if own > 0 and summed > 0 else 1.0


def turning_caveats(snapshot: Snapshot, moves: Array, scale: float, of: str) -> Iterator[Caveat]:
    """Warn of positions whose parabola turns round within some moves.

    A bought call would then gain from a large fall. A turn within a usual day's move is that of a
    position which is meant to be neutral, such as a straddle, and is not told.

    Args:
        snapshot: The book.
        moves: The factors' losses, before any is squared. Shape (instruments, days).
        scale: The largest loss or gain that they bring the book, in money.
        of: What they are the moves of, for the message.
    """
    holdings = snapshot.holdings
    legs = np.flatnonzero(holdings.is_squared & holdings.is_invested & (snapshot.exposures != 0))
    if not legs.size:
        return
    gammas, places = snapshot.exposures[legs], snapshot.places[legs - 1]
    turns = snapshot.exposures[legs - 1] / (2 * gammas)  # as a loss of the factor
    beyond = np.where(
        turns > 0, moves.max(axis=1)[places] - turns, turns - moves.min(axis=1)[places]
    )
    is_material = np.abs(gammas) * np.maximum(beyond, 0) ** 2 > LEAST_OVERSHOOT * scale
    if (turned := legs[is_material & (np.abs(turns) > snapshot.volatilities[places])]).size:
        yield Caveat(
            code="gamma_turns_round",
            message=f"{holdings.listing(holdings.holders(turned))}: within the moves of {of}, "
            "gamma turns the sign of delta, which a single option's never does. Its largest "
            "moves may be misvalued. Send its repriced P&L as a series with scenarios: true.",
        )
