"""Lining several series up in time. They are joined on dates first, and changes are taken after."""

from collections.abc import Sequence
from datetime import date
from functools import reduce

import numpy as np
from pydantic import Field
from scipy import stats

from quantail.base import Array, Days, Result
from quantail.errors import Caveat, InputError
from quantail.losses import Losses
from quantail.series import Series

FEWEST_COMMON = 30
MANY_DROPPED = 0.2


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
    dates = [each.dates for each in series if each.dates is not None]
    if len(series) == 1 or (not dates and len({len(each.losses()) for each in series}) == 1):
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
        losses = [_on(each, common).losses(as_of) for each in series]
        shortest = min(len(each) for each in losses)
        losses = [each[len(each) - shortest :].last(window) for each in losses]
        dropped = [len(each) - len(common) for each in dates]
        caveats = _caveats(dates, losses[0])
    if len(losses[0]) < FEWEST_COMMON:
        raise InputError(
            "too_few_observations", f"At least {FEWEST_COMMON} joint losses are needed."
        )
    for each in losses:
        each.require_variation()
    summary = Join(
        observations=len(losses[0]),
        first_date=losses[0][:1].last_date,
        as_of=losses[0].last_date,
        dropped=tuple(dropped),
    )
    return Joined(losses=tuple(losses), summary=summary, caveats=tuple(caveats))


def pseudo_observations(columns: Sequence[Array]) -> Array:
    """Ranks over n + 1, with a row for each day."""
    return np.column_stack([stats.rankdata(each) / (len(each) + 1) for each in columns])


def _on(series: Series, common: Days) -> Series:
    """A flow on a dropped date is added to the next common one, just as a price's change is."""
    assert series.dates is not None
    kept = np.searchsorted(series.dates, common)
    values = series.values[kept]
    if series.kind not in ("prices", "balances"):
        values = np.add.reduceat(series.values[: kept[-1] + 1], np.append(kept[0], kept[:-1] + 1))
    return Series(values, series.kind, dates=common, change=series.change, unit=series.unit)


def _caveats(dates: list[Days], used: Losses) -> list[Caveat]:
    assert used.dates is not None
    first, last = used.dates[0], used.dates[-1]
    most = max(np.count_nonzero((each >= first) & (each <= last)) for each in dates)
    if len(used) >= (1 - MANY_DROPPED) * most:
        return []
    message = (
        f"Only {len(used)} of {most} dates are common to all the series, so many losses span "
        "several periods."
    )
    return [Caveat(code="many_dates_dropped", message=message)]
