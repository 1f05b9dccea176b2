"""The check on a carried forecast: one whose parameters were fitted some days earlier.

Between refits nothing else would notice a filter that has run away, as after a bad price. A
forecast of location m and scale s passes if

    |m| + s <= 5 max |L_t|                 over the last 1,000 days, and
    s >= 0.1 median |L_t - L_(t-1)|        over the last 20 days.
"""

import numpy as np
import pandas as pd

from quantail.base import Array, Indices
from quantail.volatility.filter import Track

# The days behind the lower and the upper bound. A judgement: a trading month, to follow the present
# regime, and the usual window of a backtest, to remember the last crisis.
RECENT, REMEMBERED = 20, 1000
# The factors of the two bounds. A judgement: they are wide, so as to catch a broken filter and not
# merely a poor forecast.
LEAST, MOST = 0.1, 5.0
IMPLAUSIBLE = (
    "With its old parameters, the filter gives a forecast far out of line with the losses."
)


def are_plausible(losses: Array, days: Indices, ahead: Track, is_volatility: bool) -> np.ndarray:
    """Whether each forecast is within the bounds that the losses before its day set.

    Args:
        losses: The whole series, in the losses' unit. Shape (n,).
        days: The positions of the days that were forecast, from 1 to n. Shape (k,).
        ahead: The location and the scale of each of those k days, in the losses' unit.
        is_volatility: Whether the scale is a standard deviation of the loss. If it is not, only the
            upper bound applies.

    Returns:
        Booleans. Shape (k,). After nothing but zeros there is no upper bound.
    """
    first = max(0, int(days.min()) - REMEMBERED)
    known, eves = pd.Series(losses[first : days.max()]), days - 1 - first
    largest = known.abs().rolling(REMEMBERED, min_periods=1).max().to_numpy()[eves]
    is_plausible = (np.abs(ahead.location) + ahead.scale <= MOST * largest) | (largest == 0)
    if is_volatility:
        recent = known.diff().abs().rolling(RECENT, min_periods=1).median().to_numpy()[eves]
        is_plausible &= ~(ahead.scale < LEAST * recent)
    return np.asarray(is_plausible)
