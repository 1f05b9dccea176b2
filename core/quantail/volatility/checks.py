"""Checks that keep a filter from answering with an absurd volatility.

Scales are compared with the series' typical move: the geometric mean of the changes |L_t - L_(t-1)|
that are not zero. Unlike a standard deviation, it is hardly moved by an outlier or by a run of
stale values, which are what make a filter fail.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, plain
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses

# The fewest equal losses in a row that count as stale. A judgement, and the same as for a halt.
STALE_RUN = 10
# Within a stale run, a scale that has sunk to this share of the typical move has collapsed. A
# judgement: it is stricter than COLLAPSE, since here the fall is known to be spurious.
STALE_COLLAPSE = 0.35
# The least and the greatest scale, in typical moves. A judgement: they are wide, so that calm
# spells and crashes pass and only a degenerate fit is refused.
COLLAPSE, EXPLOSION = 0.005, 1000.0
# A move of more than this many of its day's standard deviations brings a warning. A judgement: a
# lower value would flag more real crashes as possible errors in the data.
EXTREME_RESIDUAL = 15.0


@kernel
def longest_run(losses: Array) -> int:
    """The greatest number of equal losses in a row.

    Args:
        losses: In the order of time, in any unit. Shape (n,).
    """
    longest = run = 1
    for t in range(1, len(losses)):
        run = run + 1 if losses[t] == losses[t - 1] else 1
        longest = max(longest, run)
    return longest


@kernel
def is_plausible(losses: Array, scales: Array, next_scale: float) -> bool:
    """Whether a filter's scales have neither collapsed nor exploded.

    All must be finite and above COLLAPSE typical moves, and the forecast must be below EXPLOSION.
    From the tenth day of a stale run they must be above STALE_COLLAPSE. For speed, the typical move
    is taken from at most 128 evenly spaced days.

    Args:
        losses: The window, in the losses' unit. Shape (n,).
        scales: Each day's standard deviation, in the losses' unit. Shape (n,).
        next_scale: That of the day after the window.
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
    """Refuse a fit that fails `is_plausible`, and warn of stale runs and extreme residuals.

    Args:
        losses: The window.
        scales: Each day's standard deviation, in the losses' unit. Shape (n,).
        next_scale: That of the day after the window.

    Raises:
        FitError: The volatility collapses or explodes.
    """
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
