"""A given mixture of normal and t laws, as an evolution finds it. Nothing is refitted."""

from datetime import date
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Amount, Array, Result, Spec
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses
from quantail.tails.averaging import bisect
from quantail.tails.caveats import training_caveats
from quantail.tails.distances import kolmogorov_smirnov
from quantail.tails.empirical import descending
from quantail.tails.law import Law, Tail
from quantail.tails.normal import NormalLaw
from quantail.tails.student_t import StudentTLaw

MAX_DISTANCE = 0.2  # Kolmogorov-Smirnov distance, beyond sampling error


class Ingredient(Spec):
    weight: float = Field(ge=1e-12, le=1)
    location: Amount
    scale: float = Field(ge=1e-70, le=1e70)
    nu: float | None = Field(ge=1.01, le=1000, description="Normal if null.")

    @property
    def law(self) -> NormalLaw | StudentTLaw:
        if self.nu is None:
            return NormalLaw(location=self.location, scale=self.scale)
        return StudentTLaw(location=self.location, scale=self.scale, nu=self.nu)

    def __str__(self) -> str:
        both = f"{self.location:.4g}, {self.scale:.4g}"
        return f"normal({both})" if self.nu is None else f"t({both}, {self.nu:.3g})"

    def mean_beyond(self, loss: float) -> float:
        """E L [L > loss]."""
        z, nu = (loss - self.location) / self.scale, self.nu
        tail = density(z, nu) * (1 if nu is None else (nu + z * z) / (nu - 1))
        return float(self.location * self.law.survival(loss) + self.scale * tail)


def density(z: Array | float, nu: float | None) -> Array:
    """Of the standard normal or t law."""
    if nu is None:
        return np.asarray(np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi))
    return np.asarray(
        (1 + np.square(z) / nu) ** (-(nu + 1) / 2) / special.beta(nu / 2, 0.5) / nu**0.5
    )


class MixtureFit(Result):
    type: Literal["mixture"] = "mixture"
    components: tuple[Ingredient, ...]


class MixtureLaw(MixtureFit, Law):
    def probability_above(self, losses: Array) -> Array:
        each = [part.law.probability_above(losses) for part in self.components]
        return np.asarray(np.average(each, 0, [part.weight for part in self.components]))

    def loss_at(self, probabilities: Array) -> Array:
        each = np.array([part.law.loss_at(probabilities) for part in self.components])
        return bisect(lambda x: self.probability_above(x) > probabilities, each.min(0), each.max(0))

    def shortfall(self, level: float) -> float:
        quantile, weights = self.quantile(level), [part.weight for part in self.components]
        beyond = np.average([part.mean_beyond(quantile) for part in self.components], 0, weights)
        return float(beyond / (1 - level))


class MixtureTail(Tail):
    is_evolved: ClassVar[bool] = True

    type: Literal["mixture"] = "mixture"
    components: tuple[Ingredient, ...] = Field(min_length=1, max_length=32)
    trained_until: date | None = None

    def fit(self, sample: Losses) -> MixtureLaw:
        law = MixtureLaw(components=self.components)
        gap = kolmogorov_smirnov(law.probability_above(descending(sample.values)))
        if gap > MAX_DISTANCE + 2 / len(sample) ** 0.5:
            raise FitError(
                "series_mismatch",
                "These losses are nothing like the mixture, which is never refitted. Use it on the "
                "series that it was evolved on, or evolve another.",
            )
        return law

    def training_caveats(self, first_forecast: date | None) -> list[Caveat]:
        return training_caveats(self.trained_until, first_forecast)
