"""Stepping over a halt: days on which a series stands still say nothing of its volatility."""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import plain
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses, runs
from quantail.volatility.checks import longest_run
from quantail.volatility.filter import Filter, Track, Volatility

SHORTEST_HALT = 10  # equal losses in a row


def halts(values: Array) -> Indices:
    """A row for each halt: its first position, and one past its last."""
    starts, lengths = runs(values)
    return np.column_stack([starts, starts + lengths])[lengths >= SHORTEST_HALT]


def has_halt(values: Array) -> bool:
    return longest_run(plain(values)) >= SHORTEST_HALT


def is_halted(values: Array) -> np.ndarray:
    lengths = runs(values)[1]
    return np.repeat(lengths >= SHORTEST_HALT, lengths)


def fit_over_halts(spec: Volatility, losses: Losses) -> tuple[Filter, Track]:
    """A halted day has the forecast of the day on which the series moves again."""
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


def run_over_halts(state: Filter, losses: Losses, count: int) -> tuple[Filter, Track]:
    """Pass over the last `count` losses. A halt is known from its tenth day, and is then undone."""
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
        known, held = slice(max(start + SHORTEST_HALT, first), stop), state.forecast(None)
        location[known], scale[known], at = held.location, held.scale, stop
    return record(at, len(losses)), Track(location=location[first:], scale=scale[first:])


def halt_caveats(losses: Losses, track: Track) -> list[Caveat]:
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
