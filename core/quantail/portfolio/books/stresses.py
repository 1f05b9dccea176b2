"""What the positions would lose if past days came again, or if some series were shocked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat, InputError
from quantail.portfolio.books.convexity import turning_caveats
from quantail.portfolio.books.data_notes import short_rate_caveats
from quantail.portfolio.books.legs import LARGEST_YIELD, is_price_in_points
from quantail.portfolio.books.market import NO_ROW, day_number
from quantail.portfolio.books.replay import Replay, as_gains, as_losses, squared
from quantail.portfolio.books.shocks import Move, applied_shocks, shocked
from quantail.portfolio.books.snapshot import Snapshot
from quantail.portfolio.books.stress_tests import EPISODES, Episode, StressResult, StressTest
from quantail.series import Series

NEARBY = 4  # days from either end of a range, in which a series must have a price: a long weekend
OFFERED_FROM = 0.8  # of the risk, whose series or proxies must reach back to a stress. A judgement


def stressed(
    today: Replay,
    stresses: Sequence[StressTest],
    kept: Sequence[StressTest],
    factors: Mapping[str, Series],
) -> tuple[list[StressResult], list[Caveat]]:
    """Each stress's result, and their warnings. `factors` are the series that shocks name.

    One that the book keeps comes after those asked for. If it cannot be worked out, it is only
    warned of, since it must not cost the day's figures.
    """
    results, caveats = [], []
    whole = cache(lambda: Replay.of(today.snapshot, None, with_noise=False))
    for stress in (*stresses, *(each for each in kept if each not in stresses)):
        try:
            result, notes = _result(today, whole, stress, factors)
        except InputError as error:
            if stress in stresses:
                raise
            message = f"The book's stress {stress.title!r} was left out. {error.message}"
            caveats.append(Caveat(code="stress_left_out", message=message))
        else:
            results.append(result)
            caveats += notes
    return results, caveats


def _result(
    today: Replay, whole: Callable[[], Replay], stress: StressTest, factors: Mapping[str, Series]
) -> tuple[StressResult, list[Caveat]]:
    snapshot, shocks, filled = today.snapshot, list[Move](), list[int]()
    if stress.shocks:
        shocks, caveats = applied_shocks(snapshot, stress, factors)
        moves = shocked(today, shocks, factors, stress.others == "still")[:, None]
    else:
        moves, filled, caveats = _replayed(whole(), stress)
    with np.errstate(all="ignore"):
        paths = squared(moves, snapshot.is_squared)
        losses = snapshot.holdings.by_position(snapshot.of_legs(paths[:, -1]))
        totals = snapshot.net_exposures @ paths
    if not (np.isfinite(losses).all() and np.isfinite(totals).all()):
        raise InputError("value_out_of_range", f"The stress {stress.title!r} is too large.")
    result = StressResult(
        name=stress.title,
        loss=losses.sum(),
        worst_loss=totals.max(),
        by_position=tuple(losses.tolist()),
        filled=tuple(snapshot.holders(filled)),
        shocks=tuple(each.echo for each in shocks),
    )
    turns = turning_caveats(snapshot, moves, np.abs(totals).max(), repr(stress.title))
    return result, [*caveats, *turns]


def offered(snapshot: Snapshot) -> Iterator[Episode]:
    """The well-known stresses that the book's data reach."""
    market, rows = snapshot.market, snapshot.rows
    if not (market.is_dated and rows.size and snapshot.period == 1):
        return
    starts, proxies = market.first_days[rows], market.proxies[rows]
    starts = np.minimum(starts, np.where(proxies == NO_ROW, starts, market.first_days[proxies]))
    for each in EPISODES:
        first, last = day_number(each.start), day_number(each.end)
        has_begun = snapshot.risks[starts < first].sum() >= OFFERED_FROM * snapshot.risks.sum()
        has_days = market.days[0] < first and market.column_of(first - 1) < market.column_of(last)
        if has_begun and has_days and last <= market.days[snapshot.column]:
            yield each


def _replayed(whole: Replay, stress: StressTest) -> tuple[Array, list[int], list[Caveat]]:
    """Each factor's cumulative loss over a past range; those that were filled in; and warnings.

    Args:
        whole: The book's whole past, in which what is filled in has no noise.
        stress: It gives the range.

    Returns:
        Losses of one unit of exposure, of shape (instruments, days); and indices in `whole.rows`.
    """
    assert stress.start is not None
    snapshot, market = whole.snapshot, whole.snapshot.market
    if not market.is_dated:
        raise InputError("dates_required", "A range of past days needs series with dates.")
    days, span = market.days[whole.columns], (stress.start, stress.end or stress.start)
    first, last = map(day_number, span)
    inside = (days >= first) & (days <= last)
    if first < market.days[max(whole.columns[0] - 1, 0)] or last > days[-1] or not inside.any():
        raise InputError(
            "invalid_stress",
            f"The stress {stress.title!r} must lie within the book's days, from "
            f"{market.date(whole.columns[0])} to {market.date(snapshot.column)}, and hold one.",
        )
    every, is_relative = whole.factor_moves, market.is_relative[snapshot.rows, None]
    moves = every[:, inside]
    is_made = ((moves != 0) & ~whole.is_open[:, inside]).any(axis=1)
    is_made |= market.first_days[snapshot.rows] >= days[inside][0] + NEARBY
    near = [np.abs(days - each) <= NEARBY * snapshot.period for each in days[inside][[0, -1]]]
    has_hole = ~is_made & ~np.all(
        [(whole.is_open[:, x] | (every[:, x] != 0)).any(axis=1) for x in near], axis=0
    )
    if has_hole.any():
        moves[has_hole] = _along_with_the_rest(whole, has_hole, inside, stress)
    paths = np.where(is_relative, 1 - np.cumprod(1 - moves * is_relative, 1), moves.cumsum(axis=1))
    since = as_gains(every[:, inside.argmax() :], is_relative).sum(axis=1)
    paths, caveats = _in_the_unit_asked(snapshot, paths, since, stress)
    caveats += short_rate_caveats(whole, int(inside.argmax()), repr(stress.title))
    is_held = snapshot.net_exposures != 0
    if (is_named := (is_made | has_hole) & is_held).any():
        message = (
            f"{snapshot.listing(is_named)}: the series lacks prices in {stress.title!r}, so it "
            "moves there with its proxy, or else with the rest of the book."
        )
        caveats.append(Caveat(code="stress_filled", message=message))
    return paths, np.flatnonzero(is_made | has_hole).tolist(), caveats


def _in_the_unit_asked(
    snapshot: Snapshot, paths: Array, since: Array, stress: StressTest
) -> tuple[Array, list[Caveat]]:
    """Turn prices' paths from points into per cent or back: times today's price over that then.

    Unless points were asked for, a price that they would take below zero moves in per cent, if it
    stayed above zero at the time. A low level that is not held as a quantity may be a yield.

    Args:
        snapshot: The book.
        paths: Cumulative losses, by each series' own change. Shape (instruments, days).
        since: Each series' gain from the range's eve to today, in logs or in points.
            Shape (instruments,).
        stress: It gives the unit.
    """
    market, rows, caveats = snapshot.market, snapshot.rows, []
    own = [market.instruments[row] for row in rows.tolist()]
    in_points = np.array([is_price_in_points(x.kind, x.change, x.unit) for x in own])
    is_relative = np.array([x.kind == "prices" for x in own]) & market.is_relative[rows]
    now = np.ones(len(rows))
    now[in_points] = market.levels(rows[in_points], snapshot.column)
    then = np.where(in_points, now - since, 1 - as_losses(-since, is_relative))
    worst = paths.max(axis=1)
    may_scale = in_points & (now > 0) & (then > np.maximum(worst, 0))
    is_owned = np.isin(np.arange(len(rows)), snapshot.places[snapshot.holdings.is_quantity])
    is_no_yield = is_owned | (np.maximum(then, now) > LARGEST_YIELD)
    is_sunk = is_no_yield & (worst > now) & (stress.moves is None)
    is_scaled = may_scale & (is_sunk | (stress.moves == "percent"))
    factors = np.where(is_scaled, now / np.where(is_scaled, then, 1), 1)
    if stress.moves == "points":
        factors = np.where(is_relative, then, 1)
    is_held = snapshot.net_exposures != 0
    doubts = {
        "replayed_in_percent": (
            is_scaled & (not stress.moves),
            "by points the price would go below zero, so it moves in per cent. Set `moves` to "
            "choose.",
        ),
        "replayed_in_points": (
            in_points & ~may_scale & (stress.moves == "percent"),
            "the price was not always above zero, so it moves in points.",
        ),
        "negative_price": (
            (in_points | is_relative) & (now > 0) & (worst * factors > now),
            "the price goes below zero.",
        ),
    }
    for code, (is_so, words) in doubts.items():
        if (is_so & is_held).any():
            message = f"{snapshot.listing(is_so & is_held)}: in {stress.title!r}, {words}"
            caveats.append(Caveat(code=code, message=message))
    return paths * factors[:, None], caveats


def _along_with_the_rest(
    whole: Replay, has_hole: np.ndarray, inside: np.ndarray, stress: StressTest
) -> Array:
    """Moves for series that have no price near one end of the range: a slope times an index.

    The index is the sum of the other instruments' moves, each over its volatility.

    Args:
        whole: The book's whole past.
        has_hole: Whether each instrument is such a series. Shape (instruments,).
        inside: Whether each day is in the range. Shape (days,).
        stress: For a message.
    """
    is_other = ~has_hole & ~whole.is_squared
    rest = whole.factor_moves[is_other] / np.maximum(whole.volatilities[is_other, None], 1e-300)
    index, slopes = rest.sum(axis=0), []
    if not index.any():
        raise InputError("invalid_stress", f"No position has prices for {stress.title!r}.")
    for own, is_open in zip(whole.factor_moves[has_hole], whole.is_open[has_hole], strict=True):
        spans = np.diff(index.cumsum()[is_open])  # over the same days as its own moves
        slopes.append(own[is_open][1:] @ spans / max(spans @ spans, 1e-300))
    return np.outer(slopes, index[inside])
