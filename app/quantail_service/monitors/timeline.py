"""A series as a monitor sees it: numbered days, each with its window and its outcome."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from quantail import Estimate, InputError, Series
from quantail.base import Array, Indices
from quantail.estimates.answering import estimate_of
from quantail.estimates.paths import outcome_of
from quantail.estimates.questions import Question
from quantail.series import Losses
from quantail.series.dates import has_repeats
from quantail_service.monitors.schemas import MonitorSpec

ROUNDING = 1e-9  # of the typical loss


@dataclass(frozen=True)
class Timeline:
    """A day is counted from 1970. Without dates it is a position plus `offset`."""

    series: Series
    offset: int = 0
    is_short: bool = False
    horizon: int = 1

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

    @property
    def today(self) -> int:
        return int(self.days[-1])

    @cached_property
    def losses(self) -> Array:
        return self._whole.values

    @cached_property
    def _whole(self) -> Losses:
        return self.series.losses().held_short(self.is_short)

    @property
    def loss_days(self) -> Indices:
        """A series of prices has no loss on its first day."""
        return self.days[len(self.days) - len(self.losses) :]

    def date_of(self, day: int) -> date | None:
        return None if self.series.dates is None else np.datetime64(day, "D").item()

    def count_until(self, day: int) -> int:
        return int(np.searchsorted(self.days, day, "right"))

    def window(self, day: int, size: int | None) -> Losses:
        return self.series.first_losses(self.count_until(day), size).held_short(self.is_short)

    def positions_on(self, day: int) -> int | None:
        return None

    def estimate(self, day: int, spec: MonitorSpec, question: Question) -> Estimate:
        return estimate_of(spec.model, self.window(day, spec.window), question)

    def window_digest(self, day: int, size: int | None) -> str:
        window = self.window(day, size)
        return fingerprint(window.values, window.dates)

    @property
    def tolerance(self) -> float:
        """Losses that differ by less are the same, as after prices are sent in other units."""
        return ROUNDING * float(np.abs(self.losses).mean()) if self.losses.size else 0.0

    def digest(self, day: int) -> str:
        """It changes with any correction up to this day."""
        count, series = self.count_until(day), self.series
        reading = series.kind, series.change, self.is_short, self.horizon
        return fingerprint(series.values[:count], self.days[:count], *reading)

    def outcome(self, day: int) -> tuple[date | None, float | None]:
        """The last date and the loss of the horizon after this day, if all of it is there."""
        position, count = self.count_until(day), len(self.days)
        if not 0 < position <= count - self.horizon or self.days[position - 1] != day:
            return None, None
        following = self.losses[position - count :][: self.horizon]
        loss = following if self.horizon == 1 else outcome_of(following[:, None], self._whole)
        return self.date_of(int(self.days[position + self.horizon - 1])), float(loss[0])


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]
