"""The model that `auto` stands for, given the losses.

The choice rests on what kind of series it is, never on which model fits the window best: a window
holds too few extremes to tell, and choosing by fit would add noise.
"""

import numpy as np
from scipy import signal

from quantail.base import Array
from quantail.compiled import plain
from quantail.models.pair import Pair
from quantail.series.losses import Losses
from quantail.series.schedule import is_daily
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.gpd.thresholds import FractionThreshold
from quantail.tails.student_t import StudentTTail
from quantail.volatility.calendar import filter as calendar
from quantail.volatility.calendar.filter import CalendarVolatility
from quantail.volatility.checks import longest_run
from quantail.volatility.ewma import FAST_EWMA
from quantail.volatility.garch.spec import GarchVolatility

# The fewest losses for each part. Below MIN_FOR_TOP_TENTH the tail takes a quarter of them.
MIN_FOR_GPD, MIN_FOR_EWMA, MIN_FOR_TOP_TENTH, MIN_FOR_GARCH = 50, 100, 250, 500
MIN_HALT_LENGTH = 20  # equal losses in a row, over which a filter would collapse
MIN_SHARE_ON_EACH_SIDE = 0.2  # the least share of gains, and of losses, in a market series
EVIDENT_CLUSTERING = 1.0  # standard errors

_TAIL = GpdTail(estimator="bayes")
_WIDE_TAIL = GpdTail(estimator="bayes", threshold=FractionThreshold(fraction=0.25))

_TINY = (Pair(tail=StudentTTail()),)
_SHORT, _PLAIN = (Pair(tail=_WIDE_TAIL),), (Pair(tail=_TAIL),)
_CASH_FLOWS = (Pair(volatility=CalendarVolatility(), tail=_TAIL),)
_SHORT_MARKET = (Pair(volatility=FAST_EWMA, tail=_WIDE_TAIL),)
_MARKET = (
    Pair(volatility=GarchVolatility(type="gjr"), tail=_TAIL),
    Pair(volatility=FAST_EWMA, tail=_TAIL),
)


def choose(losses: Losses) -> tuple[Pair, ...]:
    count, values = len(losses), losses.values
    if count < MIN_FOR_GPD:
        return _TINY
    if longest_run(plain(values)) >= MIN_HALT_LENGTH:
        return _SHORT if count < MIN_FOR_TOP_TENTH else _PLAIN
    if losses.measure == "LaR":
        if calendar.MIN_OBSERVATIONS <= count <= calendar.MAX_OBSERVATIONS and is_daily(
            losses.dates
        ):
            return _CASH_FLOWS
    elif (
        min(np.count_nonzero(values > 0), np.count_nonzero(values < 0))
        >= MIN_SHARE_ON_EACH_SIDE * count
    ):
        if MIN_FOR_EWMA <= count < MIN_FOR_GARCH:
            return _SHORT_MARKET
        if count >= MIN_FOR_GARCH and _clustering_z_score(values) > EVIDENT_CLUSTERING:
            return _MARKET
    return _SHORT if count < MIN_FOR_TOP_TENTH else _PLAIN


def _clustering_z_score(values: Array) -> float:
    """How well recent sizes foretell the next one, as a z-score. Roots keep outliers out of it."""
    sizes = np.sqrt(np.abs(values))
    sizes -= sizes.mean()
    recent, following = signal.lfilter([1.0], [1.0, -0.94], sizes[:-1]), sizes[1:]
    spread = np.sqrt((recent @ recent) * (following @ following) / len(values))
    return float(recent @ following / spread) if spread else 0.0
