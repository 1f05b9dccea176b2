"""Student's t law, with location, scale and degrees of freedom by maximum likelihood.

The loss is m + s T, where T has the t law with nu degrees of freedom and the density f. With t the
quantile of T at the level p,

    VaR = m + s t        ES = m + s f(t) (nu + t^2) / ((nu - 1) (1 - p))

ES is infinite for nu <= 1. The scale s is not the standard deviation, which is s
sqrt(nu / (nu - 2)) for nu > 2. The search for the parameters is in `t_search`.
"""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from quantail.base import Array, Numbers, Result
from quantail.errors import FitError
from quantail.series.losses import Losses
from quantail.tails.empirical import descending
from quantail.tails.law import Evidence, Law, Samples, Tail
from quantail.tails.t_search import maximise, maximise_each

# The fewest losses that are fitted. It is a judgement: about three for each parameter.
MIN_OBSERVATIONS = 10


class StudentTFit(Result):
    type: Literal["student_t"] = "student_t"
    location: float  # m, in the losses' unit
    scale: float  # s, in the losses' unit
    nu: float  # the degrees of freedom


class StudentTLaw(StudentTFit, Law):
    """A t law of the loss. F is the distribution function of T."""

    shape_parameters: ClassVar[int] = 1

    is_fitted: bool = True  # a filter's own law is not fitted to its residuals

    def loss_at(self, probabilities: Array) -> Array:
        """m - s F^-1(q)."""
        return self.location - self.scale * special.stdtrit(self.nu, probabilities)

    def probability_above(self, losses: Array) -> Array:
        """F((m - x) / s)."""
        return np.asarray(special.stdtr(self.nu, (self.location - losses) / self.scale))

    def shortfall(self, level: float) -> float:
        """m + s E(T; T > t) / (1 - p), at the quantile t."""
        above = mean_above(self.nu, float(special.stdtrit(self.nu, level)))
        return self.location + self.scale * float(above) / (1 - level)

    def evidence(self, sample: Array) -> Evidence | None:
        return StudentTTail().evidence(self, sample) if self.is_fitted else super().evidence(sample)


class StudentTTail(Tail):
    """A t law fitted to the whole sample, gains included."""

    cost: ClassVar[int] = 1

    type: Literal["student_t"] = "student_t"

    def fit(self, sample: Losses) -> StudentTLaw:
        if len(sample) < MIN_OBSERVATIONS:
            raise FitError(
                "too_few_observations",
                f"A t law needs at least {MIN_OBSERVATIONS} losses, and there are {len(sample)}.",
            )
        location, scale, nu = maximise(descending(sample.values))
        if math.isnan(nu):
            raise FitError(
                "no_likelihood_maximum",
                "The t likelihood has no maximum, as happens when many losses are equal. "
                "Use an empirical or gpd tail.",
            )
        return StudentTLaw(location=location, scale=scale, nu=nu)

    def roll(self, samples: Samples, levels: Array) -> Array:
        location, scale, nu = maximise_each(samples.ordered, samples.sizes)[..., None]
        nu[samples.sizes < MIN_OBSERVATIONS] = np.nan
        quantiles = special.stdtrit(nu, levels)
        return np.asarray(location + scale * [quantiles, mean_above(nu, quantiles) / (1 - levels)])


def mean_above(nu: Numbers, point: Numbers) -> Array:
    """The partial expectation of a standard t law: E(T; T > t) = f(t) (nu + t^2) / (nu - 1).

    This is the integral of x f(x) above t. It is not divided by P(T > t).

    Args:
        nu: The degrees of freedom. The result is infinite for nu <= 1.
        point: t, in units of the law's scale. It broadcasts with `nu`.
    """
    square = np.square(point)
    log_density = (
        -special.betaln(nu / 2, 0.5) - np.log(nu) / 2 - (nu + 1) / 2 * np.log1p(square / nu)
    )
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(log_density) * (nu + square) / np.maximum(nu - 1, 0))
