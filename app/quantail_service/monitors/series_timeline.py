"""A series as a monitor sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantail import InputError, Series
from quantail.base import Array, Indices
from quantail.estimates.subjects import SeriesSubject, Window
from quantail.series.dates import has_repeats
from quantail.series.losses import is_share
from quantail_service.monitors.timeline import ROUNDING, Timeline, fingerprint


@dataclass(frozen=True)
class SeriesTimeline(Timeline):
    series: Series
    offset: int = 0
    is_short: bool = False
    horizon: int = 1

    @property
    def dating(self) -> Series:
        return self.series

    @cached_property
    def days(self) -> Indices:
        dates = self.series.dates
        if has_repeats(dates):
            raise InputError(
                "repeated_date", "A monitor needs one value for each date: sum each day's losses."
            )
        return (
            np.arange(len(self.series)) + self.offset if dates is None else dates.astype(np.int64)
        )

    @cached_property
    def subject(self) -> SeriesSubject:
        return SeriesSubject(self.series.record().losses().held_short(self.is_short))

    @property
    def is_in_money(self) -> bool:
        series = self.series
        is_relative = series.kind == "returns" or series.change in ("log", "simple")
        return not (is_relative or is_share(series.unit))

    @property
    def losses(self) -> Array:
        return self.subject.losses.values

    @property
    def loss_days(self) -> Indices:
        """A series of prices has no loss on its first day."""
        return self.days[len(self.days) - len(self.losses) :]

    def window(self, day: int, size: int | None) -> Window:
        """Read from the series as an estimate's is, so that a year's length is the window's own."""
        losses = self.series.first_losses(self.count_until(day), size)
        return Window(losses.held_short(self.is_short))

    def window_digest(self, day: int, size: int | None) -> str:
        losses = self.window(day, size).losses
        of_covariates = fingerprint(*losses.covariates.values()) if losses.covariates else ""
        return fingerprint(losses.values, losses.dates) + of_covariates

    @property
    def tolerance(self) -> float:
        return ROUNDING * float(np.abs(self.losses).mean()) if self.losses.size else 0.0

    def digest(self, day: int) -> str:
        count, series = self.count_until(day), self.series
        reading = series.kind, series.change, self.is_short, self.horizon
        # That day's own covariates may well come after it, which corrects nothing.
        known = self.subject.losses.covariates.values()
        earlier = (each[: max(self._losses_until(day) - 1, 0)] for each in known)
        return fingerprint(series.values[:count], self.days[:count], *reading, *earlier)
