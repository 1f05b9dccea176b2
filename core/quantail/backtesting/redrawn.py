"""Forecasts for a subject whose past is worked out anew for each day, as a book's is.

Its windows are not slices of one series. So a batch of them is laid end to end, and takes the quick
way as a series' windows do. A day that this cannot serve goes through the estimator by itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from quantail.backtesting.plan import Plan
from quantail.backtesting.quick import BATCH, tail_figures
from quantail.backtesting.served import is_served, served_figures
from quantail.base import Array
from quantail.errors import QuantailError
from quantail.estimates import LARGEST_FIGURE
from quantail.estimates.money import tail_rule
from quantail.estimates.subjects import Window
from quantail.models import Model
from quantail.models.pair import Pair
from quantail.series.losses import Losses
from quantail.tails.law import ES, VAR
from quantail.volatility.halts import has_halt
from quantail.volatility.rolling import Windows, blank

MOST_HELD = 200_000  # losses in a batch, times the subject's cost: some 40 MB of a book's moves
RAREST = 1e-13  # of a probability, so that 1 less it is still below 1. Its weight is negligible

Day = tuple[Window, tuple[Pair, ...]]  # with the members of the model that it resolves to


def redrawn_figures(plan: Plan, model: Model, refits: range) -> Iterator[Array]:
    """VaR and ES in batches of shape (2, periods, levels). Those of a failed fit are NaN.

    Args:
        plan: The backtest, which refits for every period.
        model: As it was asked for.
        refits: Which of the plan's windows to forecast from.
    """
    longest = int(plan.windows.lengths[refits[-1]])
    size = max(min(BATCH, MOST_HELD // max(plan.subject.cost, 1)) // longest, 1)
    for batch in (refits[first : first + size] for first in range(0, len(refits), size)):
        figures = np.full((2, len(batch), len(plan.spec.levels)), np.nan)
        for days in _alike(plan, model, batch) if plan.spec.horizon == 1 else ():
            figures[:, [*days]] = _quick([*days.values()], np.array(plan.spec.levels))
        for row in np.flatnonzero(~(np.abs(figures) < LARGEST_FIGURE).all(axis=(0, 2))).tolist():
            stop = plan.windows.stops[batch[row]]
            figures[:, row] = served_figures(plan, model, batch[row], stop)[:, 0]
        yield figures


def _alike(plan: Plan, model: Model, refits: range) -> list[dict[int, Day]]:
    """The days that the quick way can serve, by their row, in groups that share their tails."""
    groups: dict[object, dict[int, Day]] = defaultdict(dict)
    for row, refit in enumerate(refits):
        with suppress(QuantailError):
            pairs = (resolved := (window := plan.window(refit)).resolve(model)).pairs
            reads_dates = any(x.volatility.reads_dates or x.tail.reads_dates for x in pairs)
            if not (reads_dates or is_served(plan, resolved) or has_halt(window.losses.values)):
                sides = window.losses.is_short, window.valuation.compounding < 0
                groups[sides, *(pair.tail for pair in pairs)][row] = window, pairs
    return [*groups.values()]


def _quick(days: Sequence[Day], levels: Array) -> Array:
    """VaR and ES in the unit of the subject's figures. Shape (2, days, levels).

    ES in money needs more of the tail than VaR and ES. So the tail is also read at the levels
    of `tail_rule`, from the mildest on. One that has no quick way to them gives NaN.

    Args:
        days: Their windows are of one side, and their models have the same tails.
        levels: Confidences, such as 0.99. Shape (levels,).
    """
    windows, members = zip(*days, strict=True)
    values = [np.append(each.losses.values, np.pi) for each in windows]  # a day that is never read
    stops = np.cumsum([len(each) for each in values])
    places = Windows(np.append(0, stops[:-1]), stops - 1, stops)
    joined = Losses(values=np.concatenate(values), is_short=windows[0].losses.is_short)
    shares, weights = tail_rule(windows[0].valuation.compounding < 0)
    beyond = np.maximum(np.outer(1 - levels, shares[::-1]), RAREST)
    wanted = np.column_stack([levels, 1 - beyond]).ravel()
    with np.errstate(all="ignore"):
        each = [_of_a_member(pairs, joined, places, wanted) for pairs in zip(*members, strict=True)]
        found = np.mean(each, axis=0).reshape(2, len(days), len(levels), -1)
        figures = found[..., 0].copy()
        for row, valuation in enumerate(window.valuation for window in windows):
            figures[:, row] = valuation.cost(own := found[:, row, :, 0])
            if valuation.compounding:
                figures[ES, row] = valuation.shortfall(*own, found[VAR, row, :, :0:-1], weights)
    return np.asarray(figures)


def _of_a_member(pairs: Sequence[Pair], joined: Losses, places: Windows, levels: Array) -> Array:
    """One member's VaR and ES in the losses' unit. Shape (2, windows, levels).

    Args:
        pairs: That member for each window. The filter's settings may differ, and the tail does not.
        joined: The windows, end to end.
        places: Where each is.
        levels: Confidences, such as 0.99. Shape (levels,).
    """
    residuals, location, scale = blank(places)
    for volatility, run in groupby(range(len(pairs)), lambda row: pairs[row].volatility):
        rolled = volatility.roll(joined, places.part(rows := np.array([*run])))
        residuals[rows, : rolled.residuals.shape[1]] = rolled.residuals
        location[rows], scale[rows] = rolled.location, rolled.scale
    return np.asarray(
        location + scale * tail_figures(pairs[0], residuals, places.lengths, levels)[0]
    )
