"""How a revision that does more than append follows on from the one that was recorded."""

from dataclasses import dataclass, replace

import numpy as np

from quantail import Series
from quantail.base import Array, Indices
from quantail_service.errors import ConflictError
from quantail_service.monitors.timeline import Timeline

ROUNDING = 1e-9  # of the typical loss
UNLIKE = 0.05  # most losses differing by this share make another series, not a corrected one
FEWEST_MATCHED, SHIFTS_TRIED = 10, 5


@dataclass(frozen=True)
class Succession:
    timeline: Timeline  # the new series, with its days numbered as the old one's were
    is_unlike: bool
    changed_days: Indices  # whose loss was changed, put in between or taken out

    @classmethod
    def of(cls, old: Timeline, new: Timeline) -> "Succession":
        if _reading(new.series) != _reading(old.series):
            raise ConflictError(
                "series_replaced",
                "The series' kind, change or use of dates is no longer what the history was made "
                "with. Put it back, or start a new monitor.",
            )
        new = _aligned(old, new) if new.series.dates is None else new
        common, before, after = _common(old, new)
        # Dropping or adding the oldest days, as a rolling export does, corrects nothing.
        start = max(old.days[0], new.days[0])
        unmatched = np.setxor1d(old.days, new.days[new.days <= old.today])
        changed = common[np.abs(after - before) > tolerance(old)]
        return cls(
            new, _are_unlike(before, after), np.union1d(changed, unmatched[unmatched >= start])
        )


def tolerance(timeline: Timeline) -> float:
    """Losses that differ by less are the same, as after prices are sent in other units."""
    return ROUNDING * float(np.abs(timeline.losses).mean()) if timeline.losses.size else 0.0


def _reading(series: Series) -> tuple[object, ...]:
    return series.kind, series.change, series.dates is None


def _common(old: Timeline, new: Timeline) -> tuple[Indices, Array, Array]:
    """The days that both have, and the losses of each on those."""
    days, in_old, in_new = np.intersect1d(old.loss_days, new.loss_days, True, return_indices=True)
    return days, old.losses[in_old], new.losses[in_new]


def _are_unlike(before: Array, after: Array) -> bool:
    sizes = np.maximum(np.abs(before), np.abs(after))
    return bool(2 * np.sum(np.abs(after - before) > UNLIKE * sizes) > np.count_nonzero(sizes))


def _aligned(old: Timeline, given: Timeline) -> Timeline:
    """Without dates, days are matched by their losses. Failing that, both end on the same day."""
    _, in_old, in_new = np.intersect1d(old.losses, given.losses, return_indices=True)
    shifts, votes = np.unique(in_old - in_new, return_counts=True)
    best, most_equal = replace(given, offset=old.today + 1 - len(given.series)), 0
    for shift in [0, *shifts[np.argsort(-votes, kind="stable")[:SHIFTS_TRIED]].tolist()]:
        new = replace(given, offset=old.offset + shift)
        _, before, after = _common(old, new)
        equal = int(np.sum((np.abs(after - before) <= tolerance(old)) & (before != 0)))
        is_enough = len(before) >= min(FEWEST_MATCHED, len(old.losses), len(new.losses))
        if is_enough and not _are_unlike(before, after) and (equal > most_equal or shift == 0):
            best, most_equal = new, equal
    return best
