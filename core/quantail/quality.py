"""Signs of errors in a series. They are warnings, since each can also be real."""

from collections.abc import Iterator

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat
from quantail.schedule import is_daily
from quantail.series import Series

FEWEST_MOVES = 10
SPIKE = 10.0  # times the median move
LONE = 3.0  # times any other move nearby
NEARBY = 10
JUMP = 25.0
STALE_RUN = 5
DAILY_GAP, OTHER_GAP = 10, 5.0  # days; times the usual spacing


def suspicions(series: Series) -> list[Caveat]:
    if len(series) <= FEWEST_MOVES:
        return []
    moves = series.losses().values
    return [*_spikes(series, moves), *_stale_runs(series), *_gaps(series)]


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
    undone = (smaller > SPIKE * typical) & (np.abs(centred[:-1] + centred[1:]) < smaller / 3)
    lone = [
        day
        for day in np.flatnonzero(undone).tolist()
        if smaller[day] > LONE * sizes[max(0, day - NEARBY) : day].max(initial=0)
        and smaller[day] > LONE * sizes[day + 2 : day + 2 + NEARBY].max(initial=0)
    ]
    if lone:
        yield Caveat(
            code="reversing_spike",
            message=f"The value {_place(series, lone[0] + shift)} jumps and at once comes back"
            f"{_others(lone)}. A typing error looks like this.",
        )
    if sizes[-1] > max(JUMP * typical, LONE * sizes[-3 * NEARBY : -1].max()):
        yield Caveat(
            code="sudden_jump",
            message=f"The last move, {_place(series, len(series) - 1)}, is "
            f"{sizes[-1] / typical:.0f} times the usual one. Check it, and its unit.",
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
            message=f"The value {_place(series, int(starts[longest]))} stays the same for "
            f"{lengths[longest]} periods{_others(stale.tolist())}. A frozen feed looks like this.",
        )


def _gaps(series: Series) -> Iterator[Caveat]:
    if series.dates is None:
        return
    spacings = np.diff(series.dates).astype(np.int64)
    allowed = DAILY_GAP if is_daily(series.losses()) else OTHER_GAP * spacings.mean()
    gaps = np.flatnonzero(spacings > max(allowed, DAILY_GAP))
    if gaps.size:
        longest = int(spacings.argmax())
        yield Caveat(
            code="long_gap",
            message=f"There is no value between {series.dates[longest]} and "
            f"{series.dates[longest + 1]}{_others(gaps.tolist())}. A change across a gap counts "
            "as one period's.",
        )


def _place(series: Series, position: int) -> str:
    return f"at position {position}" if series.dates is None else f"on {series.dates[position]}"


def _others(found: list[int]) -> str:
    return f" (one of {len(found)} such places)" if len(found) > 1 else ""
