"""The base classes of a fitted law (`Law`) and of the spec that fits it (`Tail`).

A law supplies its survival function S(x) = P(L > x), the inverse of S, and its expected shortfall.
Unless it overrides them, its other figures follow from those:

    VaR at the level p          S^-1(1 - p)
    ES at the level p           E(L | L > VaR), the mean of S^-1(q) over 0 < q < 1 - p
    return period of a loss x   1 / S(x) periods
    return level of T periods   S^-1(1 / T)

A law knows nothing of volatility. A filter forecasts a location and a scale, the law is fitted to
the filter's residuals, and VaR and ES pass through the same linear map (McNeil and Frey, 2000). So
any law works with any filter.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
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
    """A filter's forecast for one period: loss = location + scale * residual.

    Attributes:
        location: The shift, which is usually the expected loss, in the series' unit.
        scale: The factor, which is usually a volatility (never a variance), in the series' unit.
    """

    location: float = 0.0
    scale: float = 1.0

    def loss(self, residual: float) -> float:
        """The loss in the series' unit: location + scale * residual.

        Args:
            residual: A value of the tail law, such as its VaR.
        """
        return self.location + self.scale * residual

    def residual(self, loss: float) -> float:
        """The value of the tail law that a loss stands for: (loss - location) / scale.

        Args:
            loss: In the series' unit.
        """
        return (loss - self.location) / self.scale


@dataclass(frozen=True)
class Evidence:
    """What a goodness-of-fit test compares: the values that were fitted, and their fitted law.

    For a GPD these are the exceedances and their law given that the threshold is passed. For a GEV
    they are the block maxima and their law.

    Attributes:
        observed: The values, descending, in the losses' unit. Shape (m,).
        loss_at, probability_above: The inverse survival function and the survival function of one
            such value, as in `Law`.
        refit: Fits the same model to a simulated descending sample, for a parametric bootstrap,
            and gives that fit's survival function at the sample. None if the law was not estimated
            from these values.
    """

    observed: Array
    loss_at: Callable[[Array], Array]
    probability_above: Callable[[Array], Array]
    refit: Callable[[Array], Array] | None = None


class Samples(NamedTuple):
    """The windows of a backtest, one to a row. Short rows are padded at the end with NaN.

    Attributes:
        in_time: The losses in order of time, in the losses' unit. Shape (windows, longest).
        ordered: The same, with each row descending.
        sizes: The number of losses in each row. Shape (windows,).
    """

    in_time: Array
    ordered: Array
    sizes: Indices


class Law(Result):
    """The fitted law of one period's loss, or of its residual under a volatility filter."""

    is_discrete: ClassVar[bool] = False  # whether it is a sample, whose quantiles move in steps
    shape_parameters: ClassVar[int] = 0  # how many it has beside location and scale
    # Where the diagnostics' return levels begin, as a multiple of `shortest_return_period`. It is
    # None except for the extreme-value laws.
    extrapolates_from: ClassVar[int | None] = None

    @abstractmethod
    def loss_at(self, probabilities: Array) -> Array:
        """The inverse survival function: the losses that are exceeded with these probabilities.

        Args:
            probabilities: Exceedance probabilities between 0 and 1, such as 0.01 for 99% VaR.
                Shape (m,).

        Returns:
            Losses, in the losses' unit. Shape (m,).
        """

    @abstractmethod
    def probability_above(self, losses: Array) -> Array:
        """The survival function S(x) = P(L > x).

        Args:
            losses: The points x, in the losses' unit. Shape (m,).

        Returns:
            Probabilities. Shape (m,).
        """

    @abstractmethod
    def shortfall(self, level: float) -> float:
        """Expected shortfall: the mean of the worst 1 - p of the outcomes.

        Args:
            level: The confidence p, such as 0.99.

        Returns:
            ES in the losses' unit. It is infinite where the tail has no mean.
        """

    def quantile(self, level: float) -> float:
        """Value at risk, S^-1(1 - p), in the losses' unit.

        Args:
            level: The confidence p, such as 0.99.
        """
        return float(self.loss_at(np.array([1 - level]))[0])

    def reaches(self, level: float) -> bool:
        """Whether the law has VaR and ES at a level. A short sample has none at a high one.

        Args:
            level: The confidence p, such as 0.99.
        """
        return True

    def quantile_range(self, level: float) -> tuple[float, float] | None:
        """The least and the greatest VaR among the laws that this one averages.

        Args:
            level: The confidence p, such as 0.99.

        Returns:
            Both, in the losses' unit. None for a law that is not an average.
        """
        return None

    def monte_carlo_errors(self, level: float) -> tuple[float, float] | None:
        """The standard errors that simulation leaves in VaR and in ES.

        Args:
            level: The confidence p, such as 0.99.

        Returns:
            Both, in the losses' unit. None for a law that is not simulated.
        """
        return None

    def survival(self, loss: float) -> float:
        """The probability P(L > loss) of exceeding one loss.

        Args:
            loss: In the losses' unit.
        """
        return float(self.probability_above(np.array([loss]))[0])

    def beyond(self, level: float, shares: Array) -> Array:
        """The quantiles of the tail beyond VaR: S^-1((1 - p) s) for each share s.

        Their mean over 0 < s < 1 is ES. They serve to average a nonlinear function of the loss over
        the tail, such as the money that a log loss costs.

        Args:
            level: The confidence p, such as 0.99.
            shares: Shares of the tail, from 0 (its worst end) to 1 (VaR). Shape (m,).

        Returns:
            Losses, in the losses' unit. Shape (m,).
        """
        return self.loss_at((1 - level) * shares)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, int]) -> Array:
        """Independent losses S^-1(U) for uniform U, in the losses' unit.

        Args:
            rng: The source of U.
            size: The shape of the result.
        """
        return Inverse(self.loss_at)(rng.random(size))

    def waiting_time(self, loss: float) -> float:
        """The mean number of periods from one exceedance of a loss to the next: 1 / S(loss).

        Args:
            loss: In the losses' unit.

        Returns:
            Periods of the series. It is infinite for a loss that the law rules out.
        """
        return reciprocal(self.survival(loss))

    def return_period(self, loss: float) -> float:
        """The mean number of periods from one cluster of exceedances of a loss to the next.

        It equals `waiting_time` for a law that takes no account of clustering.

        Args:
            loss: In the losses' unit.
        """
        return self.waiting_time(loss)

    def return_level(self, periods: float) -> float:
        """The loss, in the losses' unit, that has a given return period T: S^-1(1 / T).

        Args:
            periods: T, in periods of the series. It must exceed `shortest_return_period`.
        """
        return self.quantile(1 - 1 / periods)

    @property
    def shortest_return_period(self) -> float:
        """The return period of a loss so small that it is always exceeded, in periods."""
        return 1.0

    def evidence(self, sample: Array) -> Evidence | None:
        """The values and the law that a goodness-of-fit test should compare.

        Args:
            sample: The losses that were given to the fit, in any order. Shape (n,).

        Returns:
            None for a law that has no parameters to check.
        """
        return Evidence(-np.sort(-sample), self.loss_at, self.probability_above)

    def likelihood(self) -> Likelihood | None:
        """The likelihood of the parameters, or None if the law has no profile interval."""
        return None

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        """Reasons to doubt the fit.

        Args:
            scaling: Turns any loss that a message names into the series' unit.
        """
        return []

    def caveats_at(self, level: float) -> list[Caveat]:
        """Further reasons to doubt VaR and ES at one level.

        Args:
            level: The confidence p, such as 0.99.
        """
        return []


class Tail(Spec):
    """A spec that says which law to fit, and how."""

    uses_innovations: ClassVar[bool] = False  # it takes the filter's own law, and fits nothing
    is_one_sided: ClassVar[bool] = False  # it models large losses, so gains need a second fit
    is_evolved: ClassVar[bool] = False  # it is the frozen result of a genetic search
    reads_dates: ClassVar[bool] = False  # its fit may depend on the losses' dates

    @abstractmethod
    def fit(self, sample: Losses) -> Law:
        """Estimate the law.

        Args:
            sample: The losses, or a filter's residuals, in order of time.

        Raises:
            FitError: If the sample is too short or too degenerate for this law.
        """

    @property
    def cost(self) -> int:
        """The rough work of a fit for each loss, where a compiled GARCH fit counts 1.

        It serves only to budget requests and to size batches. The values are judgements of the
        order of magnitude: 0 is negligible, and 10 is a fit that runs in Python.
        """
        return 10

    @property
    def only_level(self) -> float | None:
        """The level of a tail that has figures at one level alone, and otherwise None."""
        return None

    @property
    def has_likelihood(self) -> bool:
        """Whether its law will have profile and delta intervals."""
        return False

    @property
    def counts_loss_days(self) -> bool:
        """Whether its levels hold given that the day is a loss."""
        return False

    def roll(self, samples: Samples, levels: Array) -> Array:
        """VaR and ES for many windows at once: what `fit` would give for each, but sooner.

        Overriding it is optional, since a backtest calls `fit` for every window that is left NaN.

        Args:
            samples: The windows.
            levels: Confidences, such as 0.99. Shape (levels,).

        Returns:
            Figures in the losses' unit, with the rows `VAR` and `ES`. Shape (2, windows, levels).
        """
        return np.full((2, len(samples.sizes), len(levels)), np.nan)

    def refit(self, law: Law, resample: Losses, rng: np.random.Generator) -> Law:
        """One bootstrap replicate of a fitted law.

        Args:
            law: The fit to the real sample, from which a replicate may keep some choices.
            resample: Independent draws, with replacement, from that sample.
            rng: For a tail that resamples something else, such as block maxima.
        """
        return self.fit(resample)

    def evidence(self, law: Law, sample: Array) -> Evidence:
        """The `Evidence` of a law that is fitted to the whole sample, with this spec to refit it.

        Args:
            law: The result of `fit`.
            sample: The losses that it was fitted to, in any order. Shape (n,).
        """

        def refit(drawn: Array) -> Array:
            return self.fit(Losses(values=drawn)).probability_above(drawn)

        return Evidence(-np.sort(-sample), law.loss_at, law.probability_above, refit)


def reciprocal(probability: float) -> float:
    """The mean wait for an event, in periods: 1 / probability, which is infinite at 0.

    Args:
        probability: The event's chance in each period.
    """
    return 1 / probability if probability > 0 else math.inf
