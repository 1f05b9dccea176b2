"""A given mixture of normal and t laws, as an evolution finds it. Nothing is refitted.

With weights w(j) that sum to 1, and components with the survival functions S(j),

    S(x) = sum of w(j) S(j)(x)        ES = sum of w(j) E(j)(L; L > VaR) / (1 - p)

where E(L; L > x) is the integral of the loss times its density above x. VaR has no closed form, and
is found by bisection.
"""

from datetime import date
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Amount, Array, Result, Spec
from quantail.errors import FitError
from quantail.series.losses import Losses
from quantail.tails.averaging import bisect
from quantail.tails.distances import kolmogorov_smirnov
from quantail.tails.empirical import descending
from quantail.tails.law import Law, Tail
from quantail.tails.normal import NormalLaw
from quantail.tails.student_t import StudentTLaw, mean_above

# The Kolmogorov-Smirnov distance, beyond sampling error, at which a series is refused. It is a
# judgement, meant to pass the same series in another period, but not in another unit.
MAX_DISTANCE = 0.2


class Ingredient(Spec):
    weight: float = Field(ge=1e-12, le=1)  # relative to the sum of the weights
    location: Amount  # in the losses' unit
    scale: float = Field(ge=1e-70, le=1e70)  # in the losses' unit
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
        """The partial expectation E(L; L > x), in the losses' unit.

        With z = (x - location) / scale it is location S(x) + scale f(z) for a normal law. For a t
        law the last term has the further factor (nu + z^2) / (nu - 1).

        Args:
            loss: x, in the losses' unit.
        """
        z = (loss - self.location) / self.scale
        tail = density(z, None) if self.nu is None else mean_above(self.nu, z)
        return float(self.location * self.law.survival(loss) + self.scale * tail)


def density(z: Array | float, nu: float | None) -> Array:
    """The density of the normal or t law with location 0 and scale 1.

    Args:
        z: Points, as (loss - location) / scale. Any shape, which the result shares.
        nu: The degrees of freedom, or None for the normal law.
    """
    if nu is None:
        return np.asarray(np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi))
    return np.asarray(
        (1 + np.square(z) / nu) ** (-(nu + 1) / 2) / special.beta(nu / 2, 0.5) / nu**0.5
    )


class MixtureFit(Result):
    type: Literal["mixture"] = "mixture"
    components: tuple[Ingredient, ...]


class MixtureLaw(MixtureFit, Law):
    """The law that draws each loss from one component, chosen by weight."""

    def probability_above(self, losses: Array) -> Array:
        """The weighted mean of the components' survival functions."""
        each = [part.law.probability_above(losses) for part in self.components]
        return np.asarray(np.average(each, 0, [part.weight for part in self.components]))

    def loss_at(self, probabilities: Array) -> Array:
        """By bisection, between the least and the greatest of the components' own quantiles."""
        each = np.array([part.law.loss_at(probabilities) for part in self.components])
        return bisect(lambda x: self.probability_above(x) > probabilities, each.min(0), each.max(0))

    def shortfall(self, level: float) -> float:
        """The weighted mean of the components' E(L; L > VaR), over 1 - p."""
        quantile, weights = self.quantile(level), [part.weight for part in self.components]
        beyond = np.average([part.mean_beyond(quantile) for part in self.components], 0, weights)
        return float(beyond / (1 - level))


class MixtureTail(Tail):
    is_evolved: ClassVar[bool] = True

    type: Literal["mixture"] = "mixture"
    components: tuple[Ingredient, ...] = Field(min_length=1, max_length=32)
    trained_until: date | None = None

    def fit(self, sample: Losses) -> MixtureLaw:
        """The given mixture, once the losses are seen to resemble it.

        The allowance for sampling error is 2 / sqrt(n), which the distance of a true sample exceeds
        less than once in a thousand times.
        """
        law = MixtureLaw(components=self.components)
        gap = kolmogorov_smirnov(law.probability_above(descending(sample.values)))
        if gap > MAX_DISTANCE + 2 / len(sample) ** 0.5:
            raise FitError(
                "series_mismatch",
                "These losses are nothing like the mixture, which is never refitted. Use it on the "
                "series that it was evolved on, or evolve another.",
            )
        return law
