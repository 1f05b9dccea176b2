"""Following the P&L that the desk reports: loading it, and finding each day's loss in it.

A day without one is recorded as missing, which Basel counts as a breach (MAR32.5). Two kinds of day
are not missing: the newest, whose P&L often comes after its prices, and those before the series.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from quantail import Estimate, InputError
from quantail.base import Array, Indices
from quantail.series.losses import is_share
from quantail_service.monitors.record import Actual, Record
from quantail_service.monitors.timeline import Timeline
from quantail_service.series import store
from quantail_service.web.context import Context

EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class ActualSeries:
    """As it now stands. Days are counted from 1970."""

    name: str
    revision: int
    unit: str | None
    days: Indices
    losses: Array

    @classmethod
    def load(cls, context: Context, name: str) -> "ActualSeries":
        info, series = store.load(context, name, span=None)
        if info.kind not in ("pnl", "losses") or is_share(info.unit):
            raise InputError(
                "invalid_kind",
                f"actual_series_name takes the kind pnl or losses, in money. {name!r} holds "
                f"{info.kind}{f' in {info.unit}' if info.unit else ''}.",
            )
        if series.dates is None:
            raise InputError("dates_required", f"The actual P&L, {name!r}, needs dates.")
        losses = series.record().losses().values
        return cls(name, info.revision, info.unit, series.dates.astype(np.int64), losses)

    def require_comparable(self, estimate: Estimate, has_money: bool) -> None:
        if estimate.as_of is None:
            raise InputError("dates_required", "actual_series_name needs a series with dates.")
        if estimate.measure == "LaR":
            raise InputError("invalid_request", "actual_series_name is for VaR, and not for LaR.")
        if not has_money:
            raise InputError(
                "invalid_request",
                "The actual P&L is in money, and the VaR is a share of the position's value. Give "
                "the monitor that value as its `exposure`.",
            )
        units = {each for each in (self.unit, estimate.unit) if each and not is_share(each)}
        if len({each.casefold() for each in units}) > 1:
            raise InputError(
                "mixed_units",
                f"The VaR is in {estimate.unit}, and {self.name!r} in {self.unit}. Send the actual "
                f"P&L in {estimate.unit}.",
            )

    def news(self, record: Record, era: int, timeline: Timeline) -> Iterator[tuple[int, Actual]]:
        """Each day whose actual loss is not the one that is recorded, with the one that it has."""
        judged = {day: outcome for day, known in record.items() if (outcome := known.outcome)}
        closes = sorted({*judged, *timeline.days[-timeline.horizon :].tolist()})
        reported = set(self.days.tolist())
        for day, outcome in judged.items():
            known, after = record[day], bisect_right(closes, day)
            if outcome.date is None or not (timeline.is_in_money or known.has_money):
                continue
            old, end = known.actual(self.name), (outcome.date - EPOCH).days
            needed = {end, *(x for x in closes[after : after + outcome.horizon] if x < end)}
            new = Actual(
                self.name, outcome.date, self._loss(day, end) if needed <= reported else None
            )
            is_awaited = old is None and new.loss is None and end >= timeline.today
            is_settled = known.is_closed(era) and old is not None and old.loss is not None
            if new != old and min(needed) >= self.days[0] and not (is_awaited or is_settled):
                yield day, new

    def _loss(self, start: int, end: int) -> float:
        """From one close to another. A day of its own in between, such as a holiday, is added."""
        first, stop = self.days.searchsorted([start, end], "right")
        return float(self.losses[first:stop].sum())
