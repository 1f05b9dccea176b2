"""Checks that keep a filter from answering with an absurd volatility."""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, plain
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses

STALE_RUN = 10  # equal losses in a row
STALE_COLLAPSE = 0.35  # of the typical move
COLLAPSE, EXPLOSION = 0.005, 1000.0
EXTREME_RESIDUAL = 15.0


@kernel
def longest_run(losses: Array) -> int:
    longest = run = 1
    for t in range(1, len(losses)):
        run = run + 1 if losses[t] == losses[t - 1] else 1
        longest = max(longest, run)
    return longest


@kernel
def is_plausible(losses: Array, scales: Array, next_scale: float) -> bool:
    """Every scale is within reach of the typical move, and none has sunk into a stale run.

    The typical move is the geometric mean of the day-to-day changes, which no outlier can shift.
    """
    total, product, count = 0.0, 1.0, 0
    for t in range(1, len(losses), 1 + len(losses) // 128):
        if losses[t] != losses[t - 1]:
            product *= abs(losses[t] - losses[t - 1])
            count += 1
            if not 1e-100 < product < 1e100:  # a logarithm for each would take most of the time
                total, product = total + math.log(product), 1.0
    typical = math.exp((total + math.log(product)) / count) if count else math.nan
    low = unsound = 0
    for t in range(len(losses)):
        low += not scales[t] > STALE_COLLAPSE * typical
        unsound += (not scales[t] > COLLAPSE * typical) | (scales[t] == math.inf)
    run = 1
    for t in range(1, len(losses) if low else 0):
        run = run + 1 if losses[t] == losses[t - 1] else 1
        unsound += run >= STALE_RUN and scales[t] <= STALE_COLLAPSE * typical
    return not unsound and COLLAPSE * typical < next_scale < EXPLOSION * typical


def check_scales(losses: Losses, scales: Array, next_scale: float) -> tuple[Caveat, ...]:
    """The warnings about a filter's pass over these losses, or an error if it is absurd."""
    values = plain(losses.values)
    run = longest_run(values)
    if not is_plausible(values, plain(scales), float(next_scale)):
        cause = (
            f"the series stands still for {run} periods in a row"
            if run >= STALE_RUN
            else f"{np.mean(values == 0):.0%} of the losses are zero, and the largest is "
            f"{np.abs(values).max():.6g} in size"
        )
        raise FitError(
            "degenerate_volatility",
            f"The fitted volatility collapses or explodes: {cause}. Correct the data, choose "
            "another window, or use a model without a filter, such as pot.",
        )
    found = []
    if run >= STALE_RUN:
        message = (
            f"The series stands still for {run} periods in a row. If those values are stale, they "
            "pull the volatility down."
        )
        found.append(Caveat(code="stale_values", message=message))
    moves = np.abs(values - values.mean()) / scales
    if moves.max() > EXTREME_RESIDUAL:
        day = int(moves.argmax())
        message = (
            f"The move {losses.place(day)} was {moves[day]:.0f} times that day's "
            "volatility, and weighs heavily on the fit. Check that it is no error in the data."
        )
        found.append(Caveat(code="extreme_residual", message=message))
    return tuple(found)
