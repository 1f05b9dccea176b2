"""The check on a forecast whose parameters were fitted some days before."""

import numpy as np
import pandas as pd

from quantail.base import Array, Indices
from quantail.volatility.filter import Track

RECENT, REMEMBERED = 20, 1000  # periods
LEAST, MOST = 0.1, 5.0  # times the median recent move; times the largest remembered loss
IMPLAUSIBLE = (
    "With its old parameters, the filter gives a forecast far out of line with the losses."
)


def are_plausible(losses: Array, days: Indices, ahead: Track, is_volatility: bool) -> np.ndarray:
    """For the forecast of each of these days, judged by the losses before it alone."""
    first = max(0, int(days.min()) - REMEMBERED)
    known, eves = pd.Series(losses[first : days.max()]), days - 1 - first
    largest = known.abs().rolling(REMEMBERED, min_periods=1).max().to_numpy()[eves]
    is_plausible = (np.abs(ahead.location) + ahead.scale <= MOST * largest) | (largest == 0)
    if is_volatility:
        recent = known.diff().abs().rolling(RECENT, min_periods=1).median().to_numpy()[eves]
        is_plausible &= ~(ahead.scale < LEAST * recent)
    return np.asarray(is_plausible)
