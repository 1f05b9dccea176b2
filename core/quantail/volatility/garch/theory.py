"""What a GJR-GARCH(1,1) process does in the long run.

Its variance is multiplied each day by A = (alpha + gamma [Z < 0]) Z^2 + beta, plus omega.
"""

import math

import numpy as np
import scipy
from pydantic import Field
from scipy import special

from quantail.base import Array, Result
from quantail.tails.innovations import innovation_law
from quantail.volatility.garch.summary import GarchFit

WALKS, STEPS = 50_000, 150
LARGEST_KAPPA = 500.0


class Theory(Result):
    """A figure is null where the process does not have it."""

    persistence: float = Field(description="E A. Below 1 the variance is finite.")
    weakly_stationary: bool
    strictly_stationary: bool = Field(description="E log A < 0.")
    variance: float | None
    kurtosis: float | None
    kappa: float | None = Field(description="The root of E A^kappa = 1.")
    shape: float | None = Field(description="Of the tail of the losses: 1 / (2 kappa).")
    extremal_index: float | None = Field(description="For ARCH(1), from the random walk of log A.")


def theory(process: GarchFit, rng: np.random.Generator) -> Theory:
    log_growth, log_weights = _growth(process)
    strict = bool(np.exp(log_weights) @ log_growth < 0)
    weak = process.persistence < 1
    kappa = _kappa(process, log_growth, log_weights) if strict else None
    plain_arch = process.beta == process.gamma == 0 < process.alpha
    return Theory(
        persistence=process.persistence,
        weakly_stationary=weak,
        strictly_stationary=strict,
        variance=process.omega / (1 - process.persistence) if weak else None,
        kurtosis=_kurtosis(process),
        kappa=kappa,
        shape=1 / (2 * kappa) if kappa else None,
        extremal_index=_extremal_index(process, kappa, rng) if kappa and plain_arch else None,
    )


def _growth(process: GarchFit) -> tuple[Array, Array]:
    """log A and its log weights, on a grid in log |Z| for rises and for falls."""
    log_size, spacing = np.linspace(-30, 60, 9001, retstep=True)
    nu, size = process.nu, np.exp(log_size)
    law = scipy.stats.norm() if nu is None else scipy.stats.t(nu, scale=math.sqrt(1 - 2 / nu))
    responses = np.array([[process.alpha], [process.alpha + process.gamma]])
    growth = np.maximum(responses * size**2 + process.beta, 1e-300)
    return np.log(growth).ravel(), np.tile(law.logpdf(size) + log_size + math.log(spacing), 2)


def _kappa(process: GarchFit, log_growth: Array, log_weights: Array) -> float | None:
    """Where the recursion adds nothing heavier, the tail is the innovations' own."""

    def log_moment(kappa: float) -> float:
        return float(special.logsumexp(kappa * log_growth + log_weights))

    highest = LARGEST_KAPPA if process.nu is None else process.nu / 2
    if log_moment(highest) <= 0:
        return None if process.nu is None else highest
    return float(scipy.optimize.brentq(log_moment, 1e-4, highest)) if log_moment(1e-4) < 0 else None


def _kurtosis(process: GarchFit) -> float | None:
    nu, alpha, gamma, beta = process.nu, process.alpha, process.gamma, process.beta
    if nu is not None and nu <= 4:
        return None
    own = 3.0 if nu is None else 3 * (nu - 2) / (nu - 4)
    square = own * (alpha**2 + (alpha + gamma) ** 2) / 2 + beta * (2 * alpha + gamma + beta)
    return own * (1 - process.persistence**2) / (1 - square) if square < 1 else None


def _extremal_index(process: GarchFit, kappa: float, rng: np.random.Generator) -> float:
    """The chance that a large loss is the last of its cluster (de Haan and others, 1989)."""
    law, walk, highest = innovation_law(process.nu), np.zeros(WALKS), np.full(WALKS, -np.inf)
    for _ in range(STEPS):
        shocks = law.draw(rng, WALKS)
        walk += np.log(process.alpha * shocks**2 + 1e-300)
        highest = np.maximum(highest, np.where(shocks > 0, walk, -np.inf))
    return float(np.mean(-np.expm1(kappa * np.minimum(highest, 0))))
