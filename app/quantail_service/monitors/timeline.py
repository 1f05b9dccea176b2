"""A series as a monitor sees it: numbered days, each with its window and its outcome."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantail import Series
from quantail.base import Array, Indices
from quantail.series.losses import Losses


@dataclass(frozen=True)
class Timeline:
    """A day is counted from 1970, or is a position in a series without dates."""

    series: Series

    @cached_property
    def days(self) -> Indices:
        dates = self.series.dates
        return np.arange(len(self.series)) if dates is None else dates.astype(np.int64)

    @property
    def reading(self) -> str:
        return f"{self.series.kind} {self.series.change} dated={self.series.dates is not None}"

    def count_until(self, day: int) -> int:
        return int(np.searchsorted(self.days, day, "right"))

    def window(self, day: int, size: int | None) -> Losses:
        return self.series.first_losses(self.count_until(day), size)

    def digest(self, day: int) -> str:
        """It changes with any correction up to this day."""
        count, series = self.count_until(day), self.series
        return fingerprint(series.values[:count], self.days[:count], series.kind, series.change)

    def outcomes(self, days: Indices) -> tuple[Indices, Array]:
        """The position and the loss of the observation after each day; NaN where there is none."""
        losses = self.series.losses().values
        padded = np.concatenate([[np.nan] * (len(self.series) - len(losses)), losses, [np.nan]])
        positions = np.searchsorted(self.days, days, "right")
        return positions, np.where(np.isin(days, self.days), padded[positions], np.nan)


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]
