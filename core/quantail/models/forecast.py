"""The law of a future loss, in the user's units."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from quantail.base import Array
from quantail.tails.averaging import averaged_survival
from quantail.tails.law import Law, Scaling, reciprocal


@dataclass(frozen=True)
class ScaledLaw:
    """A residual law at a filter's forecast of location and scale."""

    law: Law
    scaling: Scaling


@dataclass(frozen=True)
class Forecast:
    """One scaled law, or the average of the quantiles of several. `Law` explains each method."""

    parts: tuple[ScaledLaw, ...]

    def times(self, factor: float) -> "Forecast":
        return Forecast(
            tuple(
                ScaledLaw(p.law, Scaling(factor * p.scaling.location, factor * p.scaling.scale))
                for p in self.parts
            )
        )

    def plus(self, loss: float) -> "Forecast":
        return Forecast(
            tuple(
                ScaledLaw(p.law, Scaling(p.scaling.location + loss, p.scaling.scale))
                for p in self.parts
            )
        )

    def quantile(self, level: float) -> float:
        return fmean(part.scaling.loss(part.law.quantile(level)) for part in self.parts)

    def shortfall(self, level: float) -> float:
        return fmean(part.scaling.loss(part.law.shortfall(level)) for part in self.parts)

    def return_level(self, periods: float) -> float:
        if len(self.parts) > 1:
            return self.quantile(1 - 1 / periods)
        return self.parts[0].scaling.loss(self.parts[0].law.return_level(periods))

    def loss_at(self, probabilities: Array) -> Array:
        return self._average([part.law.loss_at(probabilities) for part in self.parts])

    def beyond(self, level: float, shares: Array) -> Array:
        return self._average([part.law.beyond(level, shares) for part in self.parts])

    def survival(self, loss: float) -> float:
        each = np.array([[part.law.survival(part.scaling.residual(loss))] for part in self.parts])
        return float(averaged_survival(self.loss_at, np.array([loss]), each)[0])

    def waiting_time(self, loss: float) -> float:
        if len(self.parts) > 1:
            return reciprocal(self.survival(loss))
        return self.parts[0].law.waiting_time(self.parts[0].scaling.residual(loss))

    def return_period(self, loss: float) -> float:
        if len(self.parts) > 1:
            return self.waiting_time(loss)
        return self.parts[0].law.return_period(self.parts[0].scaling.residual(loss))

    def _average(self, residuals: list[Array]) -> Array:
        scaled = [
            part.scaling.location + part.scaling.scale * residual
            for part, residual in zip(self.parts, residuals, strict=True)
        ]
        return np.asarray(np.mean(scaled, axis=0))
