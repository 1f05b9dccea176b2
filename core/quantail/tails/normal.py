"""The normal law: the usual yardstick, whose tail is too thin for most losses.

With the mean m, the standard deviation s, and the standard normal quantile z at the level p,

    VaR = m + s z        ES = m + s phi(z) / (1 - p)

where phi is the standard normal density and Phi its distribution function.
"""

import math
from typing import ClassVar, Literal

from scipy import special

from quantail.base import Array, Result
from quantail.series.losses import Losses
from quantail.tails.law import Evidence, Law, Tail


class NormalFit(Result):
    type: Literal["normal"] = "normal"
    location: float  # the mean, in the losses' unit
    scale: float  # the standard deviation, in the losses' unit


class NormalLaw(NormalFit, Law):
    """A normal law of the loss."""

    is_fitted: bool = True  # a filter's own law is not fitted to its residuals

    def loss_at(self, probabilities: Array) -> Array:
        """m - s Phi^-1(q)."""
        return self.location - self.scale * special.ndtri(probabilities)

    def probability_above(self, losses: Array) -> Array:
        """Phi((m - x) / s)."""
        return special.ndtr((self.location - losses) / self.scale)

    def shortfall(self, level: float) -> float:
        """m + s phi(z) / (1 - p)."""
        density = math.exp(-(special.ndtri(level) ** 2) / 2) / math.sqrt(2 * math.pi)
        return self.location + self.scale * density / (1 - level)

    def evidence(self, sample: Array) -> Evidence | None:
        return NormalTail().evidence(self, sample) if self.is_fitted else super().evidence(sample)


class NormalTail(Tail):
    """A normal law with the sample's mean and standard deviation."""

    cost: ClassVar[int] = 0

    type: Literal["normal"] = "normal"

    def fit(self, sample: Losses) -> NormalLaw:
        """The sample's mean, and its standard deviation with the divisor n - 1."""
        return NormalLaw(location=sample.values.mean(), scale=sample.values.std(ddof=1))
