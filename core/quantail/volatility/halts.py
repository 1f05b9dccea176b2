"""Stepping over halts: runs of ten or more equal losses, as when trading is suspended.

Such days say nothing about the volatility. Taken at face value, a run of zeros drives the filter's
scale towards zero. The first move afterwards then gives a huge residual, which distorts both the
GARCH parameters and the tail for as long as it stays in the window.

So the filter is fitted to the series with those days cut out, and they give no residuals. The
figures equal those of the shortened series, and are for a day on which the series moves.
"""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import plain
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses, runs
from quantail.volatility.checks import longest_run
from quantail.volatility.filter import Filter, Track, Volatility

# The fewest equal losses in a row that count as a halt. A judgement: two trading weeks, so that
# holidays and a few quiet days stay in the series.
SHORTEST_HALT = 10


def halts(values: Array) -> Indices:
    """Where the halts are.

    Args:
        values: Losses in the order of time, in any unit. Shape (n,).

    Returns:
        Each halt's first position, and one past its last. Shape (halts, 2).
    """
    starts, lengths = runs(values)
    return np.column_stack([starts, starts + lengths])[lengths >= SHORTEST_HALT]


def has_halt(values: Array) -> bool:
    """Whether there is any halt. It is quicker than `halts`.

    Args:
        values: Losses in the order of time, in any unit. Shape (n,).
    """
    return longest_run(plain(values)) >= SHORTEST_HALT


def is_halted(values: Array) -> np.ndarray:
    """Whether each day is part of a halt, as booleans of shape (n,).

    Args:
        values: Losses in the order of time, in any unit. Shape (n,).
    """
    lengths = runs(values)[1]
    return np.repeat(lengths >= SHORTEST_HALT, lengths)


def fit_over_halts(spec: Volatility, losses: Losses) -> tuple[Filter, Track]:
    """Fit a filter to the losses without their halts, if it is one that `steps_over_halts`.

    Args:
        spec: The filter to fit.
        losses: The window, halts included.

    Returns:
        The filter, and a track for all the days. In it a halted day is marked as such, and has the
        location and the scale of the next day on which the series moves.
    """
    if not spec.steps_over_halts or not has_halt(losses.values):
        return spec.fit(losses)
    halted = is_halted(losses.values)
    moving = losses[~halted]
    if len(moving) < spec.fewest_losses <= len(losses):
        raise FitError(
            "degenerate_volatility",
            f"The series stands still on {halted.sum():,} of its {len(losses):,} periods, which "
            "leaves too few for a filter. Choose another window, or a model without one, as pot.",
        )
    fitted, track = spec.fit(moving)
    following, after = np.cumsum(~halted) - ~halted, fitted.forecast(None)
    whole = track.followed_by(Track.constant(after), len(moving), 1)
    return fitted, Track(
        location=whole.location[following],
        scale=whole.scale[following],
        halted=np.flatnonzero(halted),
    )


def run_over_halts(state: Filter, losses: Losses, count: int, past: Track) -> tuple[Filter, Track]:
    """Filter the latest losses with fixed parameters, and step over halts without looking ahead.

    A run is known to be a halt only once its tenth day is over. So those ten days get the forecasts
    that the filter makes as it takes them in. From then on the filter is back in its state before
    the halt, even if it took in the first days in an earlier call or in its fit. So the result does
    not depend on how the days are cut into calls. The parameters are never fitted again.

    Args:
        state: The filter after all but the last `count` losses.
        losses: The whole series, since a halt may have begun before the new losses.
        count: How many of the losses are new.
        past: The track of the other losses.

    Returns:
        The filter after the last loss, and the track of the new days.
    """
    first = len(losses) - count
    found = halts(losses.values) if state.steps_over_halts else np.empty((0, 2), np.int64)
    if not (found[:, 1] > first).any():
        return state.run(losses[first:])
    location, scale, at = np.empty(len(losses)), np.empty(len(losses)), first

    def record(start: int, stop: int) -> Filter:
        if start >= stop:
            return state
        moved, track = state.run(losses[start:stop])
        location[start:stop], scale[start:stop] = track.location, track.scale
        return moved

    for start, stop in found[found[:, 1] > first].tolist():
        state = record(at, start)
        record(max(start, first), start + SHORTEST_HALT)
        if 0 < first - start < SHORTEST_HALT:
            state = state.rewound(losses[start:first], past)
        known, held = slice(max(start + SHORTEST_HALT, first), stop), state.forecast(None)
        location[known], scale[known], at = held.location, held.scale, stop
    return record(at, len(losses)), Track(location=location[first:], scale=scale[first:])


def halt_caveats(losses: Losses, track: Track) -> list[Caveat]:
    """The warning that the filter has stepped over halts, if it has."""
    if track.halted is None:
        return []
    first, last = int(track.halted[0]), int(track.halted[-1])
    message = (
        f"The series stands still for {len(track.halted):,} periods, first {losses.place(first)}. "
        "The filter steps over them, so the figures are for a period in which it moves."
    )
    if last == len(losses) - 1:
        message += " It stands still now, and may reopen with a larger move than they allow for."
    return [Caveat(code="stale_values", message=message)]
