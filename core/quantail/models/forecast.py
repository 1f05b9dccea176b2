"""The law of a future loss, in the losses' unit.

Each member i of a model gives a law of residuals with the quantile function q_i, and its filter
gives a location m_i and a scale s_i. The forecast is the law whose quantile function is

    Q(p) = mean over i of (m_i + s_i q_i(p)).

This averages quantiles, not probabilities: it is not a mixture. ES is an integral of Q, so VaR and
ES are both the plain means of the members' own. The probability of a given loss has no closed form,
and is found by inverting Q.
"""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from quantail.base import Array
from quantail.tails.averaging import averaged_survival
from quantail.tails.law import Law, Scaling, reciprocal


@dataclass(frozen=True)
class ScaledLaw:
    """One member's forecast: the law of its residuals, and its filter's location and scale."""

    law: Law
    scaling: Scaling


@dataclass(frozen=True)
class Forecast:
    """One scaled law, or the average of the quantiles of several. It answers as a `Law` does."""

    parts: tuple[ScaledLaw, ...]

    @classmethod
    def of(cls, law: Law) -> "Forecast":
        """From a law that is in the losses' unit already."""
        return cls((ScaledLaw(law, Scaling()),))

    def times(self, factor: float) -> "Forecast":
        """The law of the loss multiplied by a factor.

        Args:
            factor: Positive, with no unit, such as the square root of a horizon.
        """
        return Forecast(
            tuple(
                ScaledLaw(p.law, Scaling(factor * p.scaling.location, factor * p.scaling.scale))
                for p in self.parts
            )
        )

    def plus(self, loss: float) -> "Forecast":
        """The law of the loss with a certain amount added.

        Args:
            loss: The amount, in the losses' unit.
        """
        return Forecast(
            tuple(
                ScaledLaw(p.law, Scaling(p.scaling.location + loss, p.scaling.scale))
                for p in self.parts
            )
        )

    def quantile(self, level: float) -> float:
        """VaR: Q(level), in the losses' unit.

        Args:
            level: The confidence, such as 0.99.
        """
        return fmean(part.scaling.loss(part.law.quantile(level)) for part in self.parts)

    def shortfall(self, level: float) -> float:
        """ES: the mean loss beyond VaR, in the losses' unit. It is infinite if any member's is.

        Args:
            level: The confidence, such as 0.99.
        """
        return fmean(part.scaling.loss(part.law.shortfall(level)) for part in self.parts)

    def monte_carlo_errors(self, level: float) -> tuple[float, float] | None:
        """The standard errors of VaR and ES, in the losses' unit; None if nothing was simulated.

        They are the means of the members' own, since all members take the same random numbers.

        Args:
            level: The confidence, such as 0.99.
        """
        each = [(part.law.monte_carlo_errors(level), part.scaling.scale) for part in self.parts]
        errors = [np.multiply(own, scale) for own, scale in each if own]
        return tuple(np.mean(errors, axis=0)) if errors else None

    def return_level(self, periods: float) -> float:
        """The loss that is exceeded once in so many periods on average, in the losses' unit.

        A single law may count a cluster of losses once. An average of laws gives
        Q(1 - 1 / periods), which counts every day.

        Args:
            periods: The return period, in periods of the series.
        """
        if len(self.parts) > 1:
            return self.quantile(1 - 1 / periods)
        return self.parts[0].scaling.loss(self.parts[0].law.return_level(periods))

    def loss_at(self, probabilities: Array) -> Array:
        """The losses that are exceeded with these probabilities: Q(1 - probability).

        Args:
            probabilities: Of the upper tail, such as 0.01. Shape (k,).
        """
        return self._average([part.law.loss_at(probabilities) for part in self.parts])

    def beyond(self, level: float, shares: Array) -> Array:
        """Losses in the tail that ES averages: as a rule, Q(1 - (1 - level) share).

        Args:
            level: The confidence, such as 0.99.
            shares: The probability of exceeding each loss, given a breach of VaR. Shape (k,).
        """
        return self._average([part.law.beyond(level, shares) for part in self.parts])

    def survival(self, loss: float) -> float:
        """The probability of a greater loss. For several members it inverts Q by bisection.

        Args:
            loss: In the losses' unit.
        """
        each = np.array([[part.law.survival(part.scaling.residual(loss))] for part in self.parts])
        return float(averaged_survival(self.loss_at, np.array([loss]), each)[0])

    def waiting_time(self, loss: float) -> float:
        """The mean number of periods from one greater loss to the next: 1 / `survival`.

        Args:
            loss: In the losses' unit.
        """
        if len(self.parts) > 1:
            return reciprocal(self.survival(loss))
        return self.parts[0].law.waiting_time(self.parts[0].scaling.residual(loss))

    def return_period(self, loss: float) -> float:
        """The inverse of `return_level`, in periods of the series.

        Args:
            loss: In the losses' unit.
        """
        if len(self.parts) > 1:
            return self.waiting_time(loss)
        return self.parts[0].law.return_period(self.parts[0].scaling.residual(loss))

    def _average(self, residuals: list[Array]) -> Array:
        """The mean over the members of location + scale x residual, in the losses' unit.

        Args:
            residuals: An array for each member, with no unit. All have the same shape.
        """
        scaled = [
            part.scaling.location + part.scaling.scale * residual
            for part, residual in zip(self.parts, residuals, strict=True)
        ]
        return np.asarray(np.mean(scaled, axis=0))
