"""What every tail law is asked, and what every tail spec does."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, NamedTuple

import numpy as np

from quantail.base import Array, Indices, Result, Spec
from quantail.errors import Caveat
from quantail.series.losses import Losses
from quantail.tails.likelihood import Likelihood
from quantail.tails.sampling import Inverse

VAR, ES = 0, 1  # the rows of an array of figures


@dataclass(frozen=True)
class Scaling:
    """A filter's forecast: loss = location + scale x residual."""

    location: float = 0.0
    scale: float = 1.0

    def loss(self, residual: float) -> float:
        return self.location + self.scale * residual

    def residual(self, loss: float) -> float:
        return (loss - self.location) / self.scale


@dataclass(frozen=True)
class Evidence:
    """The values that a law's parameters were fitted to, beside what the law says of them."""

    observed: Array  # descending
    loss_at: Callable[[Array], Array]
    probability_above: Callable[[Array], Array]
    refit: Callable[[Array], "Evidence"] | None = None


class Samples(NamedTuple):
    """A row for each, padded with NaN."""

    in_time: Array
    ordered: Array  # descending
    sizes: Indices


class Law(Result):
    """The fitted law of one period's loss, or of its residual under a volatility filter."""

    is_discrete: ClassVar[bool] = False
    shape_parameters: ClassVar[int] = 0  # beside location and scale
    # For an extreme-value law: the multiple of `shortest_return_period` where its tail has a say.
    extrapolates_from: ClassVar[int | None] = None

    @abstractmethod
    def loss_at(self, probabilities: Array) -> Array:
        """The losses that are exceeded with these probabilities."""

    @abstractmethod
    def probability_above(self, losses: Array) -> Array: ...

    @abstractmethod
    def shortfall(self, level: float) -> float:
        """The mean loss beyond the quantile; infinite where the tail has no mean."""

    def quantile(self, level: float) -> float:
        return float(self.loss_at(np.array([1 - level]))[0])

    def reaches(self, level: float) -> bool:
        """Whether it has figures at this level."""
        return True

    def quantile_range(self, level: float) -> tuple[float, float] | None:
        """For an average of laws, the least and the greatest of their quantiles."""
        return None

    def monte_carlo_errors(self, level: float) -> tuple[float, float] | None:
        """For a simulated law, the standard errors of the quantile and of the shortfall."""
        return None

    def survival(self, loss: float) -> float:
        return float(self.probability_above(np.array([loss]))[0])

    def beyond(self, level: float, shares: Array) -> Array:
        """The losses exceeded by these shares of the outcomes that `shortfall` averages."""
        return self.loss_at((1 - level) * shares)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, int]) -> Array:
        return Inverse(self.loss_at)(rng.random(size))

    def waiting_time(self, loss: float) -> float:
        """The mean number of periods from one loss above `loss` to the next."""
        return reciprocal(self.survival(loss))

    def return_period(self, loss: float) -> float:
        """Like `waiting_time`, but a cluster of such losses counts once."""
        return self.waiting_time(loss)

    def return_level(self, periods: float) -> float:
        """The inverse of `return_period`, for periods above `shortest_return_period`."""
        return self.quantile(1 - 1 / periods)

    @property
    def shortest_return_period(self) -> float:
        return 1.0

    def evidence(self, sample: Array) -> Evidence | None:
        """None for a law that has no parameters to check."""
        return Evidence(-np.sort(-sample), self.loss_at, self.probability_above)

    def likelihood(self) -> Likelihood | None:
        """For the laws that have profile and delta intervals."""
        return None

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        """Reasons to doubt the fit, with any loss that they name scaled to the user's units."""
        return []

    def caveats_at(self, level: float) -> list[Caveat]:
        """Further reasons to doubt the figures at this level."""
        return []


class Tail(Spec):
    """How to fit a law."""

    uses_innovations: ClassVar[bool] = False  # it takes the filter's own law, and fits nothing
    is_one_sided: ClassVar[bool] = False  # it models large losses, so gains need a second fit
    is_evolved: ClassVar[bool] = False
    reads_dates: ClassVar[bool] = False

    @abstractmethod
    def fit(self, sample: Losses) -> Law: ...

    @property
    def cost(self) -> int:
        """The work of a fit for each loss, against that of a compiled GARCH fit."""
        return 10

    @property
    def only_level(self) -> float | None:
        """Set for a tail that has figures at one level alone."""
        return None

    @property
    def has_likelihood(self) -> bool:
        """Whether its law will have profile and delta intervals."""
        return False

    @property
    def counts_loss_days(self) -> bool:
        """Whether its levels hold given that the day is a loss."""
        return False

    def training_caveats(self, first_forecast: date | None) -> list[Caveat]:
        return []

    def roll(self, samples: Samples, levels: Array) -> Array:
        """A quick way to VaR and ES, by sample and level, for many samples at once.

        It is optional: a backtest calls `fit` for every sample that is left NaN.
        """
        return np.full((2, len(samples.sizes), len(levels)), np.nan)

    def refit(self, law: Law, resample: Losses, rng: np.random.Generator) -> Law:
        """One bootstrap copy of `law`. `resample` holds independent draws from its sample."""
        return self.fit(resample)

    def evidence(self, law: Law, sample: Array) -> Evidence:
        """For a law that is fitted to the whole sample."""

        def refit(drawn: Array) -> Evidence:
            return self.evidence(self.fit(Losses(values=drawn)), drawn)

        return Evidence(-np.sort(-sample), law.loss_at, law.probability_above, refit)


def reciprocal(probability: float) -> float:
    return 1 / probability if probability > 0 else math.inf
