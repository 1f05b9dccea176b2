"""A subject as a monitor sees it: numbered days, each with its window and its outcome.

Publishing knows this class alone. The core's `Subject` gives the figures and the outcomes. Each
kind of timeline adds only what the record needs in order to notice a correction.
"""

import hashlib
from abc import ABC, abstractmethod
from datetime import date

import numpy as np

from quantail import Caveat, Series
from quantail.base import Indices
from quantail.estimates.subjects import Subject, Window
from quantail_service.monitors.schemas import Attribution, BookReport, MonitorSpec

ROUNDING = 1e-9  # of the typical loss
DIGEST_LENGTH = 32  # characters


class Timeline(ABC):
    """A day is counted from 1970. Without dates it is a position plus `offset`."""

    offset: int
    horizon: int

    @property
    @abstractmethod
    def dating(self) -> Series:
        """A series with its dates and its calendar, which say when the next value is due."""

    @property
    @abstractmethod
    def days(self) -> Indices:
        """The last is that of the subject's last loss."""

    @property
    @abstractmethod
    def subject(self) -> Subject: ...

    @property
    @abstractmethod
    def tolerance(self) -> float:
        """Losses that differ by less are the same, as after prices are sent in other units."""

    @abstractmethod
    def digest(self, day: int) -> str:
        """It changes with any correction up to this day."""

    @abstractmethod
    def window_digest(self, day: int, size: int | None) -> str:
        """It changes with any correction of what this day's figure is made from.

        It is the fingerprint of the losses, followed by that of any covariates.
        """

    @property
    def today(self) -> int:
        return int(self.days[-1])

    @property
    def is_in_money(self) -> bool:
        """If not, its losses are shares of a position's value."""
        return True

    def date_of(self, day: int) -> date | None:
        return None if self.dating.dates is None else np.datetime64(day, "D").item()

    def count_until(self, day: int) -> int:
        return int(np.searchsorted(self.days, day, "right"))

    def window(self, day: int, size: int | None) -> Window:
        return self.subject.window(self._losses_until(day), size)

    def outcome(self, day: int) -> tuple[date | None, float | None]:
        """The last date and the loss of the horizon after this day, if all of it is there."""
        count = self.count_until(day)
        if not 0 < count <= len(self.days) - self.horizon or self.days[count - 1] != day:
            return None, None
        first = self._losses_until(day)
        (loss,) = self.subject.outcomes(range(first, first + 1), self.horizon).tolist()
        return self.date_of(int(self.days[count + self.horizon - 1])), loss

    def positions_on(self, day: int) -> int | None:
        """The revision that was held at that day's close, for a subject that has positions."""
        return None

    def attribution(
        self, day: int, spec: MonitorSpec, figure: float, recorded: float | None
    ) -> Attribution | None:
        """What changed the figure since the day before, whose `recorded` one may be missing."""
        return None

    def coverage(self, day: int) -> float | None:
        """Of a book: the share of its gross value that has prices of its own."""
        return None

    def report(self, spec: MonitorSpec) -> tuple[BookReport, list[Caveat]]:
        """What else there is to say of today's positions, with its warnings."""
        return BookReport(), []

    def caveats(self) -> list[Caveat]:
        """Why today's figure is not of the newest data."""
        return []

    def _losses_until(self, day: int) -> int:
        """The subject's own number for that day."""
        return self.count_until(day) - len(self.days) + len(self.subject.losses)


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:DIGEST_LENGTH]
