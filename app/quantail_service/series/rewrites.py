"""Warnings for a change of a P&L series that may not do what its sender meant."""

from collections.abc import Iterator

import numpy as np

from quantail import Caveat, Series
from quantail.series.vectors import Vector
from quantail_service.series.store import Loaded

FEWEST_CHANGED = 10  # days. Fewer are corrections, however short the series
SAME_VALUE = 1e-6  # as a share: more than single precision loses, less than a day does to a bond


def rewrite_caveats(old: Loaded, new: Series, added: list[Vector]) -> Iterator[Caveat]:
    """`added` are the vectors that the change brought."""
    if not old.info.kind == new.kind == "pnl" or (old.info.scenarios and not new.scenarios):
        return
    if added:
        yield from _of_a_vector(old, added)
    elif (count := _days_repriced(old.series, new)) >= FEWEST_CHANGED:
        yield Caveat(
            code="history_rewritten",
            message=f"This changed {count:,} past values, which is most of them, so backtests and "
            "monitors take it for another history. If it is a vector that is repriced each day, "
            f"put back the values of revision {old.info.revision}, and then PUT this one with "
            "`scenarios` set to true. That keeps each day's outcome as it was first recorded.",
        )
    elif old.series.vectors.held and _is_changed_before_its_vector(old.series, new):
        yield Caveat(
            code="vector_unchanged",
            message="This changed the record of what happened. Forecasts are still made from the "
            f"vector of {old.series.vectors.held[-1].last_day} as it was sent. If that has the "
            "same fault, PUT it again.",
        )


def _of_a_vector(old: Loaded, added: list[Vector]) -> Iterator[Caveat]:
    day, last = added[0].last_date, old.info.last_date
    if last is not None and day < last:
        yield Caveat(
            code="earlier_vector",
            message=f"This vector ends on {day}, and the series on {last}. It gives the outcome "
            f"of {day}, and holds from then until the next vector. If it was meant for today's "
            f"contract, PUT the right vector of {day} again, and then one that ends today.",
        )


def _days_repriced(old: Series, new: Series) -> int:
    """How many past values have changed, if most have, and else 0."""
    if old.dates is None or new.dates is None:  # an undated export may have moved along
        sizes = old.values[old.values != 0]
        count, compared = int(np.isin(sizes, new.values, invert=True).sum()), len(sizes)
    else:
        _, in_old, in_new = np.intersect1d(old.dates, new.dates, True, return_indices=True)
        before, after = old.values[in_old], new.values[in_new]
        sizes = np.maximum(np.abs(before), np.abs(after))
        count, compared = int((abs(after - before) > SAME_VALUE * sizes).sum()), (sizes > 0).sum()
    return count if 2 * count > compared else 0


def _is_changed_before_its_vector(old: Series, new: Series) -> bool:
    day = old.vectors.held[-1].last_day
    before, after = (each.values[np.asarray(each.dates) < day] for each in (old, new))
    return not np.array_equal(before, after)
