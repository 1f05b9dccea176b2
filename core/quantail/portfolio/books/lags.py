"""Markets that close hours apart: news reaches some positions' prices a day after the others'."""

from collections.abc import Iterator

import numpy as np
import scipy

from quantail.base import Array
from quantail.errors import Caveat
from quantail.portfolio.books.replay import Replay

NEARBY_DAYS = 63
EVIDENT_Z_SCORE, NOTABLE = 3.5, 0.08


def lagged_correlation(replay: Replay) -> float:
    """Of the book's loss with the next, if one position's move foretelling another's causes it."""
    losses, weights, moves = replay.losses, replay.weights, replay.moves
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


def over_a_horizon(correlation: float, horizon: float) -> float:
    """The factor on the risk of a sum of days that are taken as independent."""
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
                f"prices the risk would be about {over_a_horizon(correlation, np.inf):.2f} times "
                "as large. A horizon of several days allows for that."
            ),
        )


def _z_score(terms: Array) -> float:
    return float(terms.sum() / max(np.sqrt(terms @ terms), 1e-300))
