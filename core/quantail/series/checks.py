"""Signs of errors in a series. They are warnings, since each can also be real."""

from collections.abc import Iterator

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat
from quantail.series.losses import Losses, place_of
from quantail.series.schedule import is_daily
from quantail.series.series import Series

FEWEST_MOVES = 10
SPIKE_SIZE = 10.0  # times the median move
LONE_MOVE_RATIO = 3.0  # times any other move nearby
NEARBY_PERIODS = 10
JUMP_SIZE = 25.0
STALE_RUN = 5
DAILY_GAP, OTHER_GAP = 10, 5.0  # days; times the usual spacing


def data_caveats(series: Series) -> list[Caveat]:
    if len(series) <= FEWEST_MOVES:
        return []
    losses = series.losses()
    return [
        *_spikes(series, losses.values),
        *_stale_runs(series),
        *_gaps(series, losses),
        *_lost_signs(series),
    ]


def _spikes(series: Series, moves: Array) -> Iterator[Caveat]:
    """A wrong level shows as a large move that the next one undoes."""
    centred = moves - np.median(moves)
    sizes, shift = np.abs(centred), len(series) - len(moves)
    if not sizes.any():
        return
    typical = np.median(sizes[sizes > 0])
    if series.change == "simple":
        centred = np.diff(np.log(series.values))
    smaller = np.minimum(np.abs(centred[:-1]), np.abs(centred[1:]))
    undone = (smaller > SPIKE_SIZE * typical) & (np.abs(centred[:-1] + centred[1:]) < smaller / 3)
    lone = [
        day
        for day in np.flatnonzero(undone).tolist()
        if smaller[day] > LONE_MOVE_RATIO * _around(sizes, day, day + 2)
    ]
    if lone:
        yield Caveat(
            code="reversing_spike",
            message=f"The value {place_of(lone[0] + shift, series.dates)} jumps and at once "
            f"comes back{_others(lone)}. A typing error looks like this.",
        )
    # A level that jumps and stays has been split or rescaled. A flow may be large on any day.
    large = np.flatnonzero(sizes > JUMP_SIZE * typical).tolist()
    jumps = [
        day
        for day in large
        if (shift or day == len(sizes) - 1)
        and sizes[day] > LONE_MOVE_RATIO * _around(sizes, day, day + 1)
    ]
    if jumps:
        yield Caveat(
            code="sudden_jump",
            message=f"The move {place_of(jumps[-1] + shift, series.dates)} is "
            f"{sizes[jumps[-1]] / typical:.0f} times the usual one{_others(jumps)}. A split or a "
            "change of unit looks like this.",
        )


def _around(sizes: Array, first: int, end: int) -> float:
    """The largest move shortly before `first` or from `end` on."""
    return float(
        np.append(
            sizes[max(0, first - NEARBY_PERIODS) : first], sizes[end : end + NEARBY_PERIODS]
        ).max()
    )


def _lost_signs(series: Series) -> Iterator[Caveat]:
    if series.kind in ("returns", "pnl", "cash_flows") and series.values.min() >= 0:
        yield Caveat(
            code="one_sided",
            message=f"No value is negative, so as {series.kind} none is a loss. If the values are "
            "losses or outflows, use the kind `losses`, or give them their signs.",
        )


def _stale_runs(series: Series) -> Iterator[Caveat]:
    starts = np.flatnonzero(np.diff(series.values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(series))
    # A series that often repeats by nature must repeat for longer than chance explains.
    repeats = max(1 - len(starts) / len(series) - lengths.max() / len(series), 1e-9)
    stale = np.flatnonzero(
        lengths >= max(STALE_RUN, 1 - np.log(100 * len(series)) / np.log(repeats))
    )
    if stale.size:
        longest = int(lengths.argmax())
        yield Caveat(
            code="stale_run",
            message=f"The value {place_of(starts[longest], series.dates)} stays the same for "
            f"{lengths[longest]} periods{_others(stale.tolist())}. A frozen feed looks like this.",
        )


def _gaps(series: Series, losses: Losses) -> Iterator[Caveat]:
    if series.dates is None:
        return
    spacings = np.diff(series.dates).astype(np.int64)
    allowed = DAILY_GAP if is_daily(losses.dates) else OTHER_GAP * spacings.mean()
    gaps = np.flatnonzero(spacings > max(allowed, DAILY_GAP))
    if gaps.size:
        longest = int(spacings.argmax())
        yield Caveat(
            code="long_gap",
            message=f"There is no value between {series.dates[longest]} and "
            f"{series.dates[longest + 1]}{_others(gaps.tolist())}. A change across a gap counts "
            "as one period's.",
        )


def _others(found: list[int]) -> str:
    return f" (one of {len(found)} such places)" if len(found) > 1 else ""
