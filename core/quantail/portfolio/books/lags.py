"""Markets that close hours apart: news reaches some positions' prices a day after the others'.

The book's losses then have a correlation r from one day to the next, and none beyond that. The
variance of their sum over h days is h + 2 (h - 1) r times that of one day. A simulation takes the
days as independent, so its losses are multiplied by sqrt(1 + 2 r (1 - 1 / h)).
"""

from collections.abc import Iterator

import numpy as np
import scipy

from quantail.base import Array
from quantail.errors import Caveat
from quantail.portfolio.books.replay import Replay

NEARBY_DAYS = 63  # a quarter, over which losses are scaled so that one crisis does not decide
# Judgements. The first makes a false alarm a chance of 1 in 2,000, and the second leaves alone a
# correlation that would change the risk by under 8%.
EVIDENT_Z_SCORE, NOTABLE = 3.5, 0.08


def lagged_correlation(replay: Replay) -> float:
    """r, if it is evident and comes from one position's move foretelling another's; and else 0.

    It is measured on losses that are divided by their mean size nearby. The same test must also
    pass without the products of each position with itself, which one series alone would have too.

    Args:
        replay: The book's past.
    """
    losses, weights, moves = replay.losses, replay.net_exposures, replay.moves
    nearby = np.abs(scipy.ndimage.uniform_filter1d(np.abs(losses), NEARBY_DAYS))
    if len(weights) < 2 or not nearby.any():
        return 0.0
    nearby += 0.1 * nearby.mean()
    scaled = losses / nearby
    products = scaled[1:] * scaled[:-1]
    correlation = float(products.sum() / (scaled @ scaled))
    if abs(correlation) < NOTABLE or abs(_z_score(products)) < EVIDENT_Z_SCORE:
        return 0.0
    own = np.einsum("i,it,it->t", weights**2, moves[:, 1:], moves[:, :-1])
    across = products - own / (nearby[1:] * nearby[:-1])
    is_across = np.sign(correlation) * _z_score(across) > EVIDENT_Z_SCORE
    return max(correlation, -0.49) if is_across else 0.0


def horizon_factor(correlation: float, horizon: float) -> float:
    """sqrt(1 + 2 r (1 - 1 / h)): the factor on a loss that was simulated with independent days.

    Args:
        correlation: r, above -0.5.
        horizon: h, in periods. Infinity gives the limit.
    """
    return float(np.sqrt(1 + 2 * correlation * (1 - 1 / horizon)))


def lag_caveats(replay: Replay, horizon: int) -> Iterator[Caveat]:
    if correlation := lagged_correlation(replay):
        yield Caveat(
            code="asynchronous_closes",
            message="Some positions move a day after others, as when markets close hours apart. "
            + (
                "The horizon allows for that."
                if horizon > 1
                else "These figures are of the P&L at each market's own close. At one moment's "
                f"prices the risk would be about {horizon_factor(correlation, np.inf):.2f} times "
                "as large. A horizon of several days allows for that."
            ),
        )


def _z_score(terms: Array) -> float:
    """How far a sum is from zero, in standard errors: sum / sqrt(sum of squares).

    Args:
        terms: Taken as uncorrelated, in any unit. Shape (n,).
    """
    return float(terms.sum() / max(np.sqrt(terms @ terms), 1e-300))
