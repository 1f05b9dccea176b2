"""One monitor and its series as it now stands: which days need a figure, and at what cost."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from quantail import QuantailError
from quantail.backtesting.regulatory import YEAR
from quantail.estimates.budget import FIT_OVERHEAD, fit_work, simulation_work
from quantail_service.monitors.actuals import ActualSeries
from quantail_service.monitors.record import Bookmark, EraEnd, Record
from quantail_service.monitors.schemas import MonitorSpec, Origin
from quantail_service.monitors.succession import Succession
from quantail_service.monitors.timeline import DIGEST_LENGTH, Timeline
from quantail_service.storage.database import Document

MOST_CAUGHT_UP, MOST_CATCH_UP_WORK = 5000, 1_000_000_000  # days; and never less than a year


class Source(NamedTuple):
    """The series or the portfolio, as it stands."""

    revision: int
    state: int
    label: str | None
    changed_at: datetime
    newest_series: str | None  # the one that has the latest date


@dataclass(frozen=True)
class Past:
    """What is stored of a monitor. `succession` is None if its series has only grown."""

    spec: MonitorSpec
    bookmark: Bookmark
    record: Record
    succession: Succession | None
    latest: str
    failure: Document | None


@dataclass(frozen=True)
class Refresh:
    name: str
    spec: MonitorSpec
    info: Source
    timeline: Timeline
    past: Past | None = None  # for a new monitor
    actuals: ActualSeries | None = None

    @property
    def succession(self) -> Succession | None:
        return self.past.succession if self.past else None

    @property
    def era(self) -> int:
        return (self.succession or self.past.bookmark).era if self.past else 0

    @property
    def past_eras(self) -> list[EraEnd]:
        return (self.succession or self.past.bookmark).past_eras if self.past else []

    @property
    def is_replaced(self) -> bool:
        return self.past is not None and self.era != self.past.bookmark.era

    @cached_property
    def changed_fields(self) -> dict[str, tuple[Any, Any]]:
        """Of the spec: before and after."""
        if self.past is None or self.past.spec == self.spec:
            return {}
        old, new = (each.model_dump(mode="json") for each in (self.past.spec, self.spec))
        return {name: (old[name], new[name]) for name in new if old[name] != new[name]}

    @cached_property
    def work_of_a_fit(self) -> int:
        with suppress(QuantailError):
            window = self.timeline.window(self.timeline.today, self.spec.window)
            window.losses.require_variation()
            resolved, days = window.resolve(self.spec.model), len(window.losses)
            work = fit_work(resolved, days) + simulation_work(resolved, self.spec.question)
            return work + days * self.timeline.subject.cost
        return FIT_OVERHEAD + len(self.timeline.days)

    @property
    def work(self) -> int:
        return (len(self.earlier_days) + 1) * self.work_of_a_fit

    @cached_property
    def earlier_days(self) -> dict[int, Origin]:
        """The days before today that need a figure, or a new one."""
        earlier = self.timeline.days[:-1]
        if self.past is None:
            first = max(0, len(earlier) - self.spec.backfill_days)
            return dict.fromkeys(earlier[first:].tolist(), "backtest")
        wanted: dict[int, Origin] = {}
        for day in self._open_days[-self._most_caught_up :]:
            if (known := self.past.record.get(day)) is None:
                wanted[day] = "late"
            elif not known.is_closed(self.era):
                is_live = known.forecasts[0].origin != "backtest" and day >= earlier[-YEAR:][0]
                if self.lacks_figure(day) or (is_live and self.is_corrected(day)):
                    wanted[day] = "restated"
        return wanted

    @property
    def first_day_read(self) -> int:
        """No window of an earlier day is needed. Finding this day takes no window itself."""
        if self.past is None:
            return int(self.timeline.days[-1 - self.spec.backfill_days :][0])
        record = self.past.record
        wanted = (
            day
            for day in self._open_days
            if day >= self._first_new_day
            or day not in record
            or (not record[day].is_closed(self.era) and self.lacks_figure(day))
        )
        return next(wanted, self.timeline.today)

    @property
    def skipped_days(self) -> list[int]:
        """New days that are too many to fit."""
        known, older = (
            self.past.record if self.past else {},
            self._open_days[: -self._most_caught_up],
        )
        return [day for day in older if day not in known and day >= self._first_new_day]

    def lacks_figure(self, day: int) -> bool:
        """Whether a recorded day has none of this era, for the positions that were held."""
        assert self.past is not None
        newest = self.past.record[day].newest(self.era)
        return newest is None or newest.positions != self.timeline.positions_on(day)

    def is_corrected(self, day: int) -> bool:
        """Whether a recorded day's window is no longer what its newest figure was made from."""
        return day >= self._first_new_day and self.has_other_window(day)

    def has_other_window(self, day: int) -> bool:
        """A figure from 0.3.0 or earlier has the fingerprint of its losses alone."""
        present = self.fingerprint(day)
        return self._recorded_fingerprint(day) not in (present, present[:DIGEST_LENGTH])

    def has_same_losses(self, day: int) -> bool:
        recorded = self._recorded_fingerprint(day) or ""
        return recorded[:DIGEST_LENGTH] == self.fingerprint(day)[:DIGEST_LENGTH]

    def _recorded_fingerprint(self, day: int) -> str | None:
        assert self.past is not None
        newest = self.past.record[day].newest(self.era)
        return None if newest is None else newest.fingerprint

    def fingerprint(self, day: int) -> str:
        with suppress(QuantailError):
            return self.timeline.window_digest(day, self.spec.window)
        return ""

    @cached_property
    def _open_days(self) -> list[int]:
        if self.past is None:
            return []
        bookmark, earlier = self.past.bookmark, self.timeline.days[:-1]
        first = (
            bookmark.first_day
            if self.succession
            else max(bookmark.first_day, bookmark.recorded_day)
        )
        return list(earlier[earlier >= first].tolist())

    @property
    def _most_caught_up(self) -> int:
        return min(max(MOST_CATCH_UP_WORK // self.work_of_a_fit, YEAR), MOST_CAUGHT_UP)

    @cached_property
    def _first_new_day(self) -> int:
        assert self.past is not None
        return (
            self.succession.first_new_day
            if self.succession
            else self.past.bookmark.recorded_day + 1
        )
