"""The model that `auto` stands for, given the losses.

The choice rests on what kind of series it is, never on which model fits the window best: a window
holds too few extremes to tell, and choosing by fit would add noise.
"""

import math
from typing import NamedTuple

import numpy as np

from quantail.base import Array
from quantail.compiled import plain, recursing_kernel
from quantail.models.pair import Pair
from quantail.series.losses import Losses
from quantail.series.schedule import is_daily
from quantail.tails.adaptive import (
    MIN_FOR_GPD,
    MIN_FOR_TOP_TENTH,
    TOP_QUARTER,
    TOP_TENTH,
    AdaptiveTail,
)
from quantail.tails.student_t import StudentTTail
from quantail.volatility.ewma import FAST_EWMA
from quantail.volatility.flows import spec as flows
from quantail.volatility.garch.spec import GarchVolatility
from quantail.volatility.halts import has_halt, is_halted

# The fewest losses for each part. Below MIN_FOR_TOP_TENTH the tail takes a quarter of them.
MIN_FOR_EWMA, MIN_FOR_GARCH = 100, 500
MIN_SHARE_ON_EACH_SIDE = 0.2  # the least share of gains, and of losses, in a market series
EVIDENT_CLUSTERING = 1.0  # standard errors

_TINY = (Pair(tail=StudentTTail()),)
_SHORT, _PLAIN = (Pair(tail=TOP_QUARTER),), (Pair(tail=TOP_TENTH),)
_CASH_FLOWS = (Pair(volatility=flows.FlowVolatility(), tail=AdaptiveTail()),)
_SHORT_MARKET = (Pair(volatility=FAST_EWMA, tail=TOP_QUARTER),)
_MARKET = (
    Pair(volatility=GarchVolatility(type="gjr"), tail=TOP_TENTH),
    Pair(volatility=FAST_EWMA, tail=TOP_TENTH),
)


class Choice(NamedTuple):
    pairs: tuple[Pair, ...]
    shortcoming: str | None = None  # why it is not the full model for its kind of series


def choose(losses: Losses) -> Choice:
    count = len(losses)
    if count < MIN_FOR_GPD:
        return Choice(_TINY, f"a t law with no filter, since a GPD needs {MIN_FOR_GPD} losses")
    found = _for_cash_flows(losses) if losses.measure == "LaR" else _for_a_market(losses)
    if isinstance(found, Choice):
        return found
    unfiltered = _SHORT if count < MIN_FOR_TOP_TENTH else _PLAIN
    return Choice(unfiltered, found and f"no filter, since {found}")


def _for_cash_flows(losses: Losses) -> Choice | str:
    """A choice with a filter, or the reason for none."""
    if not is_daily(losses.dates):
        return "the cash-flow filter needs daily dates"
    if not flows.MIN_OBSERVATIONS <= len(losses) <= flows.MAX_OBSERVATIONS:
        fewest, most = flows.MIN_OBSERVATIONS, flows.MAX_OBSERVATIONS
        return f"the cash-flow filter needs {fewest} to {most:,} flows"
    return Choice(_CASH_FLOWS)


def _for_a_market(losses: Losses) -> Choice | str | None:
    """Likewise. Losses that are never gains, such as claims, need no reason to go unfiltered."""
    values = losses.values[~is_halted(losses.values)] if has_halt(losses.values) else losses.values
    count, gains = len(values), np.count_nonzero(values < 0)
    if losses.kind == "losses" and not gains:
        return None
    if count < max(MIN_FOR_EWMA, len(losses) / 4):
        return (
            f"the series moves in only {count} periods"
            if count < len(losses)
            else f"a filter needs {MIN_FOR_EWMA} losses"
        )
    if min(gains, np.count_nonzero(values > 0)) < MIN_SHARE_ON_EACH_SIDE * count:
        return f"under {MIN_SHARE_ON_EACH_SIDE:.0%} of the periods are gains, or are losses"
    if count < MIN_FOR_GARCH:
        return Choice(_SHORT_MARKET, f"an EWMA alone, since GARCH needs {MIN_FOR_GARCH} moves")
    if _clustering_z_score(plain(values)) <= EVIDENT_CLUSTERING:
        return "the size of one move does not foretell that of the next"
    return Choice(_MARKET)


@recursing_kernel
def _clustering_z_score(values: Array) -> float:
    """How well recent sizes foretell the next one, as a z-score. Roots keep outliers out of it."""
    sizes, mean = np.empty(len(values)), 0.0
    for t in range(len(values)):
        sizes[t] = math.sqrt(abs(values[t]))
    for size in sizes:
        mean += size
    mean /= len(values)
    recent = product = of_recent = of_following = 0.0
    for t in range(1, len(values)):
        recent, following = 0.94 * recent + (sizes[t - 1] - mean), sizes[t] - mean
        product += recent * following
        of_recent, of_following = of_recent + recent * recent, of_following + following * following
    spread = math.sqrt(of_recent * of_following / len(values))
    return product / spread if spread else 0.0
