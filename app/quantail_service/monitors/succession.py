"""How a revision that does more than append follows on from what was recorded."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from quantail import Series
from quantail.base import Array, Indices
from quantail_service.errors import ConflictError
from quantail_service.monitors.book_timeline import BookTimeline
from quantail_service.monitors.record import EraEnd, Record
from quantail_service.monitors.series_timeline import SeriesTimeline
from quantail_service.monitors.timeline import Timeline

UNLIKE = 0.05  # most losses differing by this share make another series, not a corrected one
FEWEST_MATCHED, SHIFTS_TRIED, SAME_MOVES = 10, 5, 0.9  # days; shifts; a rank correlation
ERAS_REMEMBERED = 5


@dataclass(frozen=True)
class Succession:
    timeline: Timeline  # the new series, with its days numbered as the old one's were
    era: int
    past_eras: list[EraEnd]
    changed_days: Indices  # whose loss was changed, put in between or taken out
    first_new_day: int  # from which a window may differ from the one that was recorded

    @classmethod
    def of(
        cls, new: SeriesTimeline, eras: list[EraEnd], load: Callable[[EraEnd], SeriesTimeline]
    ) -> "Succession":
        """It goes on with the latest of these eras whose series it is like, or begins another."""
        latest = load(eras[-1])
        if _reading(new.series) != _reading(latest.series):
            raise ConflictError(
                "series_replaced",
                "The series' kind, change or use of dates is no longer what the history was made "
                "with. Put it back, or start a new monitor.",
            )
        for end in reversed(eras):
            if end.horizon != new.horizon:
                continue
            old = latest if end is eras[-1] else load(end)
            aligned = _aligned(old, new)
            common, before, after = _common(old, aligned)
            if not _are_unlike(before, after) and (common.size or old is latest):
                changed = common[np.abs(after - before) > old.tolerance]
                changed = np.union1d(changed, _unmatched(old, aligned))
                first = int(min([*changed[:1].tolist(), old.today + 1]))
                if new.series.covariates:  # which may have changed on any day
                    first = int(aligned.days[0])
                return cls(aligned, end.era, [x for x in eras if x is not end], changed, first)
        era, aligned = max(each.era for each in eras) + 1, _aligned(latest, new)
        return cls(aligned, era, eras[-ERAS_REMEMBERED:], np.empty(0, np.int64), latest.today + 1)

    def with_new_windows_from(self, day: int | None) -> "Succession":
        """As when a day's vector of scenarios is replaced, which changes no loss before it."""
        return self if day is None else replace(self, first_new_day=min(self.first_new_day, day))

    @classmethod
    def of_a_book(cls, new: BookTimeline, era: int, horizon: int, record: Record) -> "Succession":
        """Any of its days may have changed. If most have, a series was replaced."""
        pairs = [
            (old.loss, loss)
            for day, known in record.items()
            if (old := known.outcome) and (old.era, old.positions) == (era, new.positions_on(day))
            if (loss := new.outcome(day)[1]) is not None
        ]
        if new.horizon != horizon or (
            len(pairs) >= FEWEST_MATCHED and _are_unlike(*np.array(pairs).T)
        ):
            return cls(new, era + 1, [], np.empty(0, np.int64), new.today + 1)
        return cls(new, era, [], np.empty(0, np.int64), int(new.days[0]))


def _unmatched(old: SeriesTimeline, new: SeriesTimeline) -> Indices:
    """Dropping or adding the oldest days, as a rolling export does, corrects nothing."""
    days = np.setxor1d(old.days, new.days[new.days <= old.today])
    return np.asarray(days[days >= max(old.days[0], new.days[0])])


def _reading(series: Series) -> tuple[object, ...]:
    return series.kind, series.change, series.dates is None


def _common(old: SeriesTimeline, new: SeriesTimeline) -> tuple[Indices, Array, Array]:
    """The days that both have, and the losses of each on those."""
    days, in_old, in_new = np.intersect1d(old.loss_days, new.loss_days, True, return_indices=True)
    return days, old.losses[in_old], new.losses[in_new]


def _are_unlike(before: Array, after: Array) -> bool:
    sizes = np.maximum(np.abs(before), np.abs(after))
    return bool(2 * np.sum(np.abs(after - before) > UNLIKE * sizes) > np.count_nonzero(sizes))


def _aligned(old: SeriesTimeline, given: SeriesTimeline) -> SeriesTimeline:
    """Without dates, days are matched by their losses. Failing that, both end on the same day."""
    if given.series.dates is not None:
        return given
    best, best_score = replace(given, offset=old.today + 1 - len(given.series)), (0, 0.0)
    for shift in _likely_shifts(old.losses, given.losses):
        new = replace(given, offset=old.offset + shift)
        _, before, after = _common(old, new)
        if len(before) < min(FEWEST_MATCHED, len(old.losses), len(new.losses)):
            continue
        likeness = abs(float(_scores(before) @ _scores(after))) / max(len(before), 1)
        if likeness > SAME_MOVES or not _are_unlike(before, after):
            equal = np.sum((np.abs(after - before) <= old.tolerance) & (before != 0))
            if (score := (int(equal), 1 + likeness * len(before))) > best_score:
                best, best_score = new, score
    return best


def _likely_shifts(old: Array, new: Array) -> list[int]:
    """None; those at which values are equal; and those at which they move together."""
    if not (old.size and new.size):
        return [0]
    _, in_old, in_new = np.intersect1d(old, new, return_indices=True)
    shifts, votes = np.unique(in_old - in_new, return_counts=True)
    together = np.abs(scipy.signal.fftconvolve(_scores(old), _scores(new)[::-1]))
    by_moves = np.argsort(-together)[:SHIFTS_TRIED] - (len(new) - 1)
    return [
        0,
        *shifts[np.argsort(-votes, kind="stable")[:SHIFTS_TRIED]].tolist(),
        *by_moves.tolist(),
    ]


def _scores(losses: Array) -> Array:
    """Standardised ranks, which neither a unit nor an outlier changes."""
    centred = scipy.stats.rankdata(losses) - (len(losses) + 1) / 2
    return np.asarray(centred / (np.sqrt(np.mean(centred**2)) if centred.any() else 1))
