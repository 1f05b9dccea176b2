"""Lining several series up in time. They are joined on dates first, and changes are taken after."""

from collections.abc import Sequence
from datetime import date
from functools import reduce

import numpy as np
import scipy
from pydantic import Field

from quantail.base import Array, Days, Result
from quantail.errors import Caveat, InputError
from quantail.formatting import attributed
from quantail.series import Series, require_series
from quantail.series.checks import data_caveats
from quantail.series.dates import as_days, has_repeats
from quantail.series.losses import Losses

FEWEST_COMMON = 30
MANY_DROPPED = 0.2
NOTABLE_TIES, MANY_TIES = 0.02, 0.3  # of a series, on one value


class Join(Result):
    observations: int
    first_date: date | None
    as_of: date | None
    dropped: tuple[int, ...] = Field(description="Each series' dates that not all the others have.")


class Joined(Result):
    losses: tuple[Losses, ...]
    summary: Join
    caveats: tuple[Caveat, ...]


def join(series: Sequence[Series], as_of: date | str | None, window: int | None) -> Joined:
    dates = [each.dates for each in map(require_series, series) if each.dates is not None]
    if len(series) > 1 and any(map(has_repeats, dates)):
        raise InputError(
            "repeated_date",
            "To be joined, a series needs one value for each date: sum each day's losses.",
        )
    if len(series) == 1 or (
        not dates and len({len(each) - each.has_levels for each in series}) == 1
    ):
        losses, caveats = [each.losses(as_of, window) for each in series], []
        dropped = [0] * len(series)
    elif len(dates) < len(series):
        raise InputError(
            "dates_required",
            "Series are joined on their dates. Without any, their lengths must match.",
        )
    else:
        common = reduce(np.intersect1d, dates)
        if len(common) <= FEWEST_COMMON:
            raise InputError(
                "no_common_dates",
                f"The series have {len(common)} dates in common, and need over {FEWEST_COMMON}.",
            )
        losses = [_on(each, common).sound_losses(as_of, window) for each in series]
        shortest = min(len(each) for each in losses)
        losses = [each[len(each) - shortest :].last(window) for each in losses]
        dropped = [len(each) - len(common) for each in dates]
        caveats = _caveats(dates, losses[0], as_of)
    if len(losses[0]) < FEWEST_COMMON:
        raise InputError(
            "too_few_observations", f"At least {FEWEST_COMMON} joint losses are needed."
        )
    for index, each in enumerate(losses):
        each.require_variation()
        found = data_caveats(each)
        caveats += attributed(f"Series {index}", found) if len(losses) > 1 else found
    if (
        len(losses) > 1
        and (tied := max(_tie_shares(each.values).max() for each in losses)) > MANY_TIES
    ):
        message = f"{tied:.0%} of one series' losses are equal, so its dependence is poorly known."
        caveats.append(Caveat(code="many_ties", message=message))
    summary = Join(
        observations=len(losses[0]),
        first_date=losses[0][:1].last_date,
        as_of=losses[0].last_date,
        dropped=tuple(dropped),
    )
    return Joined(losses=tuple(losses), summary=summary, caveats=tuple(caveats))


def pseudo_observations(columns: Sequence[Array]) -> Array:
    """Ranks over n + 1, with a row for each day.

    A large group of ties is spread at random. On one point it would look like perfect dependence.
    """
    rng, ranks = np.random.default_rng(0), []
    for values in columns:
        shared, order = scipy.stats.rankdata(values), np.lexsort([rng.random(len(values)), values])
        spread = np.argsort(order) + 1.0
        ranks.append(np.where(_tie_shares(values) > NOTABLE_TIES, spread, shared))
    return np.asarray(np.column_stack(ranks) / (len(columns[0]) + 1))


def perfect_agreement(losses: Sequence[Losses]) -> Array:
    """For each pair of series: 1 if their ranks are the same, -1 if opposite, and else 0."""
    correlation = np.atleast_2d(np.corrcoef([scipy.stats.rankdata(each.values) for each in losses]))
    return np.where(np.abs(correlation) > 1 - 1e-9, np.sign(correlation), 0.0)


def _tie_shares(values: Array) -> Array:
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts[groups] - 1) / len(values))


def _on(series: Series, common: Days) -> Series:
    """A flow on a dropped date is added to the next common one, just as a price's change is."""
    assert series.dates is not None
    kept = np.searchsorted(series.dates, common)
    values = series.values[kept]
    if not series.has_levels:
        flows, firsts = series.values[: kept[-1] + 1], np.append(kept[0], kept[:-1] + 1)
        values, whole = np.add.reduceat(flows, firsts), series.losses()
        if whole.compounds:
            growth = np.multiply.reduceat(1 + whole.unit_share * flows, firsts)
            values = np.where(firsts == kept, values, (growth - 1) / whole.unit_share)
    return Series(
        values,
        series.kind,
        dates=common,
        change=series.change,
        unit=series.unit,
        calendar=series.calendar,
    )


def _caveats(dates: list[Days], used: Losses, as_of: date | str | None) -> list[Caveat]:
    assert used.dates is not None
    first, last, found = used.dates[0], used.dates[-1], []
    most = max(np.count_nonzero((each >= first) & (each <= last)) for each in dates)
    if len(used) < (1 - MANY_DROPPED) * most:
        message = (
            f"Only {len(used)} of {most} dates are common to all the series, so many losses span "
            "several periods."
        )
        found.append(Caveat(code="many_dates_dropped", message=message))
    end = as_days([as_of or "9989-01-01"])[0]
    if (later := max(np.count_nonzero((each > last) & (each <= end)) for each in dates)) > 2:
        message = (
            f"The figures are as of {last}, the last common date. One series has {later} more."
        )
        found.append(Caveat(code="series_ends_early", message=message))
    return found
