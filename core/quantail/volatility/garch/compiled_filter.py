"""GARCH(1,1) and GJR(1,1) with normal or t innovations, on our own kernels."""

import math
from typing import Literal, Self

import numpy as np

from quantail.base import Array, Days, finite_or_none
from quantail.compiled import plain
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses
from quantail.tails.law import Scaling
from quantail.volatility.checks import check_scales
from quantail.volatility.filter import Track
from quantail.volatility.garch import likelihood, recursion, search
from quantail.volatility.garch.likelihood import ALPHA, BETA, GAMMA, MU, NU, OMEGA, PARAMETERS
from quantail.volatility.garch.process import GarchProcess
from quantail.volatility.garch.search import UPPER
from quantail.volatility.garch.summary import GarchFit, garch_caveats
from quantail.volatility.garch.theory import Theory, theory

NAMES = ("mu", "omega", "alpha", "beta", "gamma", "nu")


class GarchFilter(GarchProcess):
    """sigma'^2 = omega + (alpha + gamma [e < 0]) e^2 + beta sigma^2, where e = return - mu."""

    engine: Literal["garch"] = "garch"
    warnings: tuple[Caveat, ...] = ()

    @property
    def parameters(self) -> Array:
        return np.array([self.mu, self.omega, self.alpha, self.beta, self.gamma])

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling(-self.mu, self.next_sigma)

    def run(self, later: Losses) -> tuple[Self, Track]:
        scales = recursion.pass_over(plain(later.values), self.parameters, self.next_sigma**2)
        track = Track(location=np.array([-self.mu]), scale=scales[:-1])
        return self.model_copy(update={"next_sigma": float(scales[-1])}), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        losses = plain(residuals)
        recursion.drive(losses, self.parameters, self.next_sigma**2)
        return losses

    def theory(self, rng: np.random.Generator) -> Theory:
        return theory(self, rng)

    def caveats(self) -> list[Caveat]:
        return list(self.warnings)


def fit_compiled(losses: Losses, bounds: Array, from_backcast: bool) -> tuple[GarchFilter, Track]:
    values, count = plain(losses.values), len(losses)
    returns, parameters, scales = np.empty(count), np.empty(PARAMETERS), np.empty(count + 1)
    work = likelihood.workspace(count)
    unit, value, gain = search.fit(values, bounds, from_backcast, returns, parameters, scales, work)
    if not math.isfinite(value):
        raise FitError(
            "no_likelihood_maximum",
            "The GARCH likelihood has no maximum for these losses. Look for outliers and stale "
            "values, or use an ewma filter.",
        )
    stale = check_scales(losses, scales[:-1], scales[-1])
    errors = _standard_errors(returns, parameters, bounds, unit, work)
    fit = GarchFit(
        type="gjr" if bounds[UPPER, GAMMA] else "garch",
        mu=parameters[MU],
        omega=parameters[OMEGA],
        alpha=parameters[ALPHA],
        gamma=parameters[GAMMA],
        beta=parameters[BETA],
        nu=finite_or_none(parameters[NU]),
        next_sigma=scales[-1],
        persistence=parameters[ALPHA] + parameters[GAMMA] / 2 + parameters[BETA],
        log_likelihood=value,
        standard_errors=errors,
    )
    fitted = GarchFilter(**vars(fit), warnings=(*stale, *garch_caveats(fit, gain)))
    return fitted, Track(location=np.array([-fit.mu]), scale=scales[:-1])


def _standard_errors(
    returns: Array, parameters: Array, bounds: Array, unit: float, work: Array
) -> dict[str, float | None]:
    """The sandwich of Hessian and scores. `returns` are the standardised residuals of the mean."""
    _, omega, alpha, beta, gamma, nu = parameters.tolist()
    searched = bounds[UPPER] > 0
    inside = [True, omega > 2e-8 * unit**2, alpha > 0, beta > 0, alpha + gamma > 0, 2.06 < nu < 499]
    free = np.flatnonzero(searched & inside)
    hessian, scores = likelihood.information(returns, parameters, work)
    errors = np.full(PARAMETERS, np.nan)
    curvature = -hessian[np.ix_(free, free)]
    if free.size and np.linalg.eigvalsh(curvature)[0] > 1e-8:
        influence = np.linalg.inv(curvature) @ scores[free]
        errors[free] = np.sqrt(np.einsum("it,it->i", influence, influence))
    errors *= [unit, unit**2, 1, 1, 1, 1]
    return {NAMES[i]: finite_or_none(errors[i]) for i in np.flatnonzero(searched)}
