"""A series as a monitor sees it: numbered days, each with its window and its outcome."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from quantail import InputError, Series
from quantail.base import Array, Indices
from quantail.series import Losses
from quantail.series.dates import has_repeats


@dataclass(frozen=True)
class Timeline:
    """A day is counted from 1970. Without dates it is a position plus `offset`."""

    series: Series
    offset: int = 0
    is_short: bool = False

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
        return self.series.losses().held_short(self.is_short).values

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

    def digest(self, day: int) -> str:
        """It changes with any correction up to this day."""
        count, series = self.count_until(day), self.series
        return fingerprint(
            series.values[:count], self.days[:count], series.kind, series.change, self.is_short
        )

    def outcome(self, day: int) -> tuple[date | None, float | None]:
        """The date and the loss of the observation that follows this day, if both are there."""
        position = self.count_until(day)
        if not 0 < position < len(self.days) or self.days[position - 1] != day:
            return None, None
        loss = self.losses[position - len(self.days)]
        return self.date_of(int(self.days[position])), float(loss)


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]
