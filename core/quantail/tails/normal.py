"""The normal law: the usual yardstick, and too thin for most losses."""

import math
from typing import Literal

from scipy import special

from quantail.base import Array, Result
from quantail.series.losses import Losses
from quantail.tails.law import Evidence, Law, Tail


class NormalFit(Result):
    type: Literal["normal"] = "normal"
    location: float
    scale: float


class NormalLaw(NormalFit, Law):
    """VaR = location + scale z, and ES = location + scale phi(z) / (1 - p)."""

    is_fitted: bool = True  # a filter's own law is not fitted to its residuals

    def loss_at(self, probabilities: Array) -> Array:
        return self.location - self.scale * special.ndtri(probabilities)

    def probability_above(self, losses: Array) -> Array:
        return special.ndtr((self.location - losses) / self.scale)

    def shortfall(self, level: float) -> float:
        density = math.exp(-(special.ndtri(level) ** 2) / 2) / math.sqrt(2 * math.pi)
        return self.location + self.scale * density / (1 - level)

    def evidence(self, sample: Array) -> Evidence | None:
        return NormalTail().evidence(self, sample) if self.is_fitted else super().evidence(sample)


class NormalTail(Tail):
    """A normal law with the sample's mean and standard deviation."""

    type: Literal["normal"] = "normal"

    def fit(self, sample: Losses) -> NormalLaw:
        return NormalLaw(location=sample.values.mean(), scale=sample.values.std(ddof=1))

    @property
    def cost(self) -> int:
        return 0
