"""What every tail law is asked, and what every tail spec does."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Result, Spec
from quantail.errors import Caveat
from quantail.losses import Losses


class Law(Result):
    """The fitted law of one period's loss, or of its residual under a volatility filter."""

    @abstractmethod
    def loss_at(self, probabilities: Array) -> Array:
        """The losses exceeded with these probabilities: the inverse of `survival`."""

    @abstractmethod
    def survival(self, loss: float) -> float:
        """P(L > loss)."""

    @abstractmethod
    def shortfall(self, level: float) -> float:
        """The mean loss beyond the quantile; infinite where the tail has no mean."""

    def quantile(self, level: float) -> float:
        return float(self.loss_at(np.array([1 - level]))[0])

    def beyond(self, level: float, shares: Array) -> Array:
        """The losses exceeded by these shares of the outcomes that `shortfall` averages."""
        return self.loss_at((1 - level) * shares)

    def waiting_time(self, loss: float) -> float:
        """The mean number of periods from one loss above `loss` to the next."""
        probability = self.survival(loss)
        return 1 / probability if probability > 0 else np.inf

    def caveats(self, scaling: "Scaling") -> list[Caveat]:
        """Reasons to doubt the fit, with any loss that they name scaled to the user's units."""
        return []

    def caveats_at(self, level: float) -> list[Caveat]:
        """Further reasons to doubt the figures at this level."""
        return []


@dataclass(frozen=True)
class Scaling:
    """A filter's forecast: loss = location + scale x residual."""

    location: float = 0.0
    scale: float = 1.0

    def loss(self, residual: float) -> float:
        return self.location + self.scale * residual

    def residual(self, loss: float) -> float:
        return (loss - self.location) / self.scale


class Tail(Spec):
    """How to fit a law."""

    @abstractmethod
    def fit(self, sample: Losses) -> Law: ...
