"""Student's t law, with location, scale and degrees of freedom by maximum likelihood."""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy import optimize, special

from quantail.base import Array, Result
from quantail.errors import FitError
from quantail.series.losses import Losses
from quantail.tails.law import Evidence, Law, Tail

MIN_OBSERVATIONS = 10
DEGREES_RANGE = (0.5, 1000.0)
SMALLEST_LOG_SCALE = -12.0


class StudentTFit(Result):
    type: Literal["student_t"] = "student_t"
    location: float
    scale: float
    nu: float


class StudentTLaw(StudentTFit, Law):
    """ES = location + scale f(t) (nu + t^2) / ((nu - 1)(1 - p)) at the quantile t, for nu > 1."""

    shape_parameters: ClassVar[int] = 1

    is_fitted: bool = True  # a filter's own law is not fitted to its residuals

    def loss_at(self, probabilities: Array) -> Array:
        return self.location - self.scale * special.stdtrit(self.nu, probabilities)

    def probability_above(self, losses: Array) -> Array:
        return np.asarray(special.stdtr(self.nu, (self.location - losses) / self.scale))

    def shortfall(self, level: float) -> float:
        nu = self.nu
        if nu <= 1:
            return math.inf
        square = float(special.stdtrit(nu, level)) ** 2
        density = math.exp(_log_constant(nu) - (nu + 1) / 2 * math.log1p(square / nu))
        return self.location + self.scale * density * (nu + square) / ((nu - 1) * (1 - level))

    def evidence(self, sample: Array) -> Evidence | None:
        return StudentTTail().evidence(self, sample) if self.is_fitted else super().evidence(sample)


class StudentTTail(Tail):
    """A t law fitted to the whole sample, gains included."""

    type: Literal["student_t"] = "student_t"

    def fit(self, sample: Losses) -> StudentTLaw:
        if len(sample) < MIN_OBSERVATIONS:
            raise FitError(
                "too_few_observations",
                f"A t law needs at least {MIN_OBSERVATIONS} losses, and there are {len(sample)}.",
            )
        centre = np.median(sample.values)
        deviations = np.abs(sample.values - centre)
        spread = np.median(deviations[deviations > 0])
        found = optimize.minimize(
            _negative_likelihood,
            np.array([0.0, 0.3, 0.2]),
            args=((sample.values - centre) / spread,),
            jac=True,
            method="L-BFGS-B",
            bounds=[
                (-100, 100),
                (SMALLEST_LOG_SCALE, 12),
                (1 / DEGREES_RANGE[1], 1 / DEGREES_RANGE[0]),
            ],
            options={"ftol": 1e-16, "gtol": 1e-10},
        )
        location, log_scale, inverse_nu = found.x
        if log_scale < SMALLEST_LOG_SCALE + 1 or np.abs(found.jac[1]) > 1e-3:
            raise FitError(
                "no_likelihood_maximum",
                "The t likelihood has no maximum, as happens when many losses are equal. "
                "Use an empirical or gpd tail.",
            )
        return StudentTLaw(
            location=centre + spread * location,
            scale=spread * math.exp(log_scale),
            nu=1 / inverse_nu,
        )


def _log_constant(nu: float) -> float:
    return -float(special.betaln(nu / 2, 0.5)) - math.log(nu) / 2


def _negative_likelihood(parameters: Array, values: Array) -> tuple[float, Array]:
    """The mean, and its gradient in location, log scale and 1 / nu."""
    location, log_scale, inverse_nu = parameters
    nu, scale = 1 / inverse_nu, math.exp(log_scale)
    z = (values - location) / scale
    mean_log = np.log1p(z * z / nu).mean()
    pull = (nu + 1) * z / (nu + z * z)
    by_log_scale = (pull * z).mean() - 1
    by_nu = (special.psi((nu + 1) / 2) - special.psi(nu / 2) - mean_log + by_log_scale / nu) / 2
    likelihood = _log_constant(nu) - log_scale - (nu + 1) / 2 * mean_log
    return -likelihood, -np.array([pull.mean() / scale, by_log_scale, -nu * nu * by_nu])
