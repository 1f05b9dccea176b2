"""Signs of errors in the losses that are used. They are warnings, since each can also be real."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat
from quantail.series.kind_checks import kind_caveats
from quantail.series.losses import Losses, runs
from quantail.series.schedule import is_daily

FEWEST_MOVES = 10
SPIKE_SIZE, JUMP_SIZE = 10.0, 25.0  # times the median move
LONE_MOVE_RATIO = 3.0  # times any other move nearby
NEARBY_PERIODS = 10
SPLITS, SPLIT_TOLERANCE = np.log([1.5, 2, 3, 4, 5, 10]), 0.04
BREAKS = {25: 25.0, 100: 8.0}  # over so many periods, a change by this factor is beyond any crisis
MEAN_BREAK_SIZE, MEAN_BREAK_Z_SCORE = 1.5, 7.0  # in deviations of one value; of the difference
OUTLIER_RATIO = 10.0  # times every other loss in the window
MOST_ODD_FLOWS = 3  # more such flows are the account's habit
STALE_RUN = 5  # equal values
DAILY_GAP, OTHER_GAP = 10, 5.0  # days; times the usual spacing
OF_LARGE_VALUES = ("outlier", "sudden_jump", "reversing_spike")


def data_caveats(losses: Losses) -> list[Caveat]:
    if len(losses) < FEWEST_MOVES:
        return []
    own = losses.held_short(False)
    of_kind = list(kind_caveats(own))
    may_be_levels = any(each.code == "looks_like_levels" for each in of_kind)  # which always wander
    return [
        *of_kind,
        *(() if may_be_levels else _mean_breaks(own)),
        *(list(_spikes(own)) or _outliers(own)),
        *islice(_scale_breaks(own), 1),
        *_stale_runs(own),
        *_gaps(own),
    ]


def year_caveats(losses: Losses) -> list[Caveat]:
    """For a reply that has a figure in years."""
    message = (
        f"Without dates, a year is taken as {losses.periods_per_year:g} values. If they come at "
        "another rate, as claims do, send their dates or set periods_per_year."
    )
    return [Caveat(code="assumed_year", message=message)] if losses.is_year_assumed else []


def _spikes(losses: Losses) -> Iterator[Caveat]:
    """A wrong level shows as a large move that the next one undoes."""
    moves = losses.values
    if is_simple := losses.compounds and moves.max() * losses.unit_share < 1:
        moves = -np.log1p(-moves * losses.unit_share)
    centred = moves - np.median(moves)
    sizes = np.abs(centred)
    if not sizes.any():
        return
    typical = np.median(sizes[sizes > 0])
    if losses.measure == "LaR" and np.sum(sizes > JUMP_SIZE * typical) > MOST_ODD_FLOWS:
        return
    smaller = np.minimum(sizes[:-1], sizes[1:])
    undone = (smaller > SPIKE_SIZE * typical) & (np.abs(centred[:-1] + centred[1:]) < smaller / 3)
    lone = [
        day
        for day in np.flatnonzero(undone).tolist()
        if smaller[day] > LONE_MOVE_RATIO * _around(sizes, day, day + 2)
    ]
    if lone:
        yield Caveat(
            code="reversing_spike",
            message=f"The value {losses.place(lone[0])} jumps and at once comes "
            f"back{_others(lone)}. A typing error looks like this.",
        )
    # A level that jumps and stays has been split or rescaled. A flow may be large on any day.
    large = np.flatnonzero(sizes > SPIKE_SIZE * typical)
    is_split = np.abs(sizes[large, None] - SPLITS).min(axis=1) < SPLIT_TOLERANCE
    large = large[
        (sizes[large] > JUMP_SIZE * typical) | (is_split & (is_simple or losses.change == "log"))
    ]
    of_a_level = losses.kind in ("prices", "balances", "returns") or losses.change is not None
    jumps = [
        day
        for day in large.tolist()
        if (of_a_level or day == len(sizes) - 1)
        and sizes[day] > LONE_MOVE_RATIO * _around(sizes, day, day + 1)
    ]
    if jumps:
        yield Caveat(
            code="sudden_jump",
            message=f"The move {losses.place(jumps[-1])} is {sizes[jumps[-1]] / typical:.0f} times "
            f"the usual one{_others(jumps)}. A split or a change of unit looks like this.",
        )


def _outliers(losses: Losses) -> Iterator[Caveat]:
    """P&L, claims and flows may be large on any day, but a few that dwarf all the rest are odd."""
    sizes = np.abs(losses.values - np.median(losses.values))
    largest = -np.sort(np.partition(-sizes, MOST_ODD_FLOWS)[: MOST_ODD_FLOWS + 1])
    dwarfing = np.flatnonzero((largest[:-1] > OUTLIER_RATIO * largest[1:]) & (largest[1:] > 0))
    if dwarfing.size:
        odd = np.flatnonzero(sizes >= largest[dwarfing[-1]]).tolist()
        yield Caveat(
            code="outlier",
            message=f"The value {losses.place(int(sizes.argmax()))} is "
            f"{largest[0] / largest[len(odd)]:,.0f} times the largest of the rest{_others(odd)}. "
            "A typing error or another unit looks like this.",
        )


def _around(sizes: Array, first: int, end: int) -> float:
    """The largest move shortly before `first` or from `end` on."""
    before, after = sizes[max(0, first - NEARBY_PERIODS) : first], sizes[end : end + NEARBY_PERIODS]
    return float(np.append(before, after).max())


def _scale_breaks(losses: Losses) -> Iterator[Caveat]:
    """The usual move before and after each stretch, which may hold the break itself."""
    moves = np.abs(np.diff(losses.values))
    moving = np.flatnonzero(moves)
    for periods, factor in BREAKS.items():
        if len(moving) < 3 * periods:
            return
        stretches = moving[len(moving) % periods :].reshape(-1, periods)
        sizes = np.median(moves[stretches], axis=1)
        steps = np.log(np.append(sizes[2:], sizes[-1])) - np.log(sizes[:-1])
        if abs(step := steps[before := int(np.abs(steps).argmax())]) > np.log(factor):
            yield Caveat(
                code="scale_break",
                message=f"Near the value {losses.place(stretches[before + 1, 0])} the usual move "
                f"{'grows' if step > 0 else 'shrinks'} {np.exp(abs(step)):,.0f}-fold. If the unit "
                "or the position changed, rescale the earlier values or start the window later.",
            )


def _mean_breaks(losses: Losses) -> Iterator[Caveat]:
    """The place that best parts low values from high ones, and the medians on its two sides."""
    values, count = losses.values, len(losses)
    signs, earlier = np.sign(values - np.median(values)), np.arange(1, count)
    parting = np.cumsum(signs - signs.mean())[:-1] ** 2 / (earlier * (count - earlier))
    sides = np.split(values, [place := int(parting.argmax()) + 1])
    medians = [float(np.median(side)) for side in sides]
    spread = 1.4826 * max(np.median(np.abs(s - m)) for s, m in zip(sides, medians, strict=True))
    shorter = min(map(len, sides))
    least = spread * max(MEAN_BREAK_SIZE, MEAN_BREAK_Z_SCORE / shorter**0.5)
    if shorter >= FEWEST_MOVES and abs(medians[1] - medians[0]) > least > 0:
        yield Caveat(
            code="mean_break",
            message=f"Near the value {losses.place(place)} the usual loss moves from "
            f"{medians[0]:.3g} to {medians[1]:.3g}, and stays there. If the series changed its "
            "meaning, start the window later.",
        )


def _stale_runs(losses: Losses) -> Iterator[Caveat]:
    of_levels = losses.kind in ("prices", "balances")
    starts, lengths = runs(
        np.cumsum(np.append(0, losses.values != 0)) if of_levels else losses.values
    )
    count = lengths.sum()
    # A series that often repeats by nature must repeat for longer than chance explains.
    repeats = max(1 - (len(starts) + lengths.max()) / count, 1e-9)
    stale = np.flatnonzero(lengths >= max(STALE_RUN, 1 - np.log(100 * count) / np.log(repeats)))
    if stale.size:
        longest = int(lengths.argmax())
        yield Caveat(
            code="stale_run",
            message=f"The value {losses.place(max(starts[longest] - of_levels, 0))} stays the same "
            f"for {lengths[longest]} periods{_others(stale.tolist())}. A frozen feed or a halt "
            "looks like this.",
        )


def _gaps(losses: Losses) -> Iterator[Caveat]:
    if (dates := losses.dates) is None:
        return
    spacings = np.diff(dates).astype(np.int64)
    allowed = DAILY_GAP if is_daily(dates) else OTHER_GAP * spacings.mean()
    if losses.kind == "losses" and not is_daily(dates):  # events come at random
        allowed = np.log(1000 * len(dates)) * spacings.sum() / max(np.count_nonzero(spacings), 1)
    gaps = np.flatnonzero(spacings > max(allowed, DAILY_GAP))
    if gaps.size:
        longest = int(spacings.argmax())
        yield Caveat(
            code="long_gap",
            message=f"There is no value between {dates[longest]} and {dates[longest + 1]}"
            f"{_others(gaps.tolist())}. A change across a gap counts as one period's.",
        )


def _others(found: list[int]) -> str:
    return f" (one of {len(found)} such places)" if len(found) > 1 else ""
