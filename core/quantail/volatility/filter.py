"""What every volatility filter does: loss = location + scale x residual, day by day."""

from abc import abstractmethod
from datetime import date

from quantail.base import Result, Spec, StoredArray
from quantail.errors import Caveat
from quantail.losses import Losses
from quantail.tails.law import Scaling


class Track(Result):
    """Each day's location and scale, as forecast the day before. One value stands for all days."""

    location: StoredArray
    scale: StoredArray

    def residuals(self, losses: Losses) -> Losses:
        return losses.with_values((losses.values - self.location) / self.scale)


class Filter(Result):
    """A fitted filter, and its state after the last loss that it has seen."""

    @abstractmethod
    def forecast(self, day: date | None) -> Scaling:
        """Location and scale for the next period, which falls on `day`."""

    def caveats(self) -> list[Caveat]:
        return []


class Volatility(Spec):
    """How to fit a filter."""

    @abstractmethod
    def fit(self, losses: Losses) -> tuple[Filter, Track]: ...
