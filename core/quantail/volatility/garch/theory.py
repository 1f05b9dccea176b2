"""The long-run behaviour of a GJR-GARCH(1,1) process with normal or t innovations Z.

Its variance follows a random recurrence with independent factors A:

    h_(t+1) = omega + A_t h_t,    A = (alpha + gamma [Z < 0]) Z^2 + beta.

- It is strictly stationary if E log A < 0; see Nelson (1990).
- Its variance is omega / (1 - E A), if the persistence E A is below 1.
- Its tail is a power law, P(L > x) ~ c x^(-2 kappa), where kappa > 0 solves E A^kappa = 1; see
  Mikosch and Starica (2000). So the extreme-value shape is 1 / (2 kappa), even for normal Z.
- For ARCH(1), de Haan, Resnick, Rootzen and de Vries (1989) give the extremal index.

E log A and E A^kappa are found by quadrature, and the extremal index by simulation.
"""

import math

import numpy as np
import scipy
from pydantic import Field
from scipy import special

from quantail.base import Array, Result
from quantail.tails.innovations import innovation_law
from quantail.volatility.garch.summary import GarchFit

# The number and the length of the random walks for the extremal index. The number keeps its
# standard error below 0.5 / sqrt(50,000) = 0.0023. The length is a judgement: the walks drift down,
# so their maxima come early. tests/published checks the result against a published table.
WALKS, STEPS = 50_000, 150
# The end of the search for kappa under normal innovations. A judgement: beyond it the shape is
# below 0.001, and is not reported.
LARGEST_KAPPA = 500.0


class Theory(Result):
    """A figure is null where the process does not have it."""

    persistence: float = Field(description="E A. Below 1 the variance is finite.")
    weakly_stationary: bool
    strictly_stationary: bool = Field(description="E log A < 0.")
    variance: float | None  # unconditional, of a day's loss, in the losses' unit squared
    kurtosis: float | None  # 3 for a normal law: it is not the excess
    kappa: float | None = Field(description="The root of E A^kappa = 1.")
    shape: float | None = Field(description="Of the tail of the losses: 1 / (2 kappa).")
    extremal_index: float | None = Field(description="For ARCH(1), from the random walk of log A.")


def theory(process: GarchFit, rng: np.random.Generator) -> Theory:
    """The long-run figures of a process with these parameters. `rng` serves the extremal index."""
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
    """A quadrature rule for the law of A: E f(A) is about sum(weight f(A)).

    The nodes are 0.01 apart in log |Z|, from -30 to 60, once for rises and once for falls. The
    range is that wide because under a t law E A^kappa converges slowly as kappa nears nu / 2.

    Args:
        process: Its alpha, gamma, beta and nu are read.

    Returns:
        log A at the nodes, and the logs of their weights. Each has shape (18002,).
    """
    log_size, spacing = np.linspace(-30, 60, 9001, retstep=True)
    nu, size = process.nu, np.exp(log_size)
    law = scipy.stats.norm() if nu is None else scipy.stats.t(nu, scale=math.sqrt(1 - 2 / nu))
    responses = np.array([[process.alpha], [process.alpha + process.gamma]])
    growth = np.maximum(responses * size**2 + process.beta, 1e-300)
    return np.log(growth).ravel(), np.tile(law.logpdf(size) + log_size + math.log(spacing), 2)


def _kappa(process: GarchFit, log_growth: Array, log_weights: Array) -> float | None:
    """The positive root of E A^kappa = 1, which is half the tail index of the losses.

    Args:
        process: A strictly stationary one.
        log_growth, log_weights: The quadrature rule from `_growth`.

    Returns:
        The root. Under a t law with no root below nu / 2 it is nu / 2, for the innovations' own
        tail. It is None for a root below 1e-4, or under a normal law above LARGEST_KAPPA.
    """

    def log_moment(kappa: float) -> float:
        return float(special.logsumexp(kappa * log_growth + log_weights))

    highest = LARGEST_KAPPA if process.nu is None else process.nu / 2
    if log_moment(highest) <= 0:
        return None if process.nu is None else highest
    return float(scipy.optimize.brentq(log_moment, 1e-4, highest)) if log_moment(1e-4) < 0 else None


def _kurtosis(process: GarchFit) -> float | None:
    """The kurtosis of the losses, K (1 - (E A)^2) / (1 - E A^2); None if it is infinite.

    K is the innovations' own: 3, or 3 (nu - 2) / (nu - 4) for a t law, and

        E A^2 = K (alpha^2 + (alpha + gamma)^2) / 2 + beta (2 alpha + gamma + beta).

    Args:
        process: The parameters.
    """
    nu, alpha, gamma, beta = process.nu, process.alpha, process.gamma, process.beta
    if nu is not None and nu <= 4:
        return None
    own = 3.0 if nu is None else 3 * (nu - 2) / (nu - 4)
    square = own * (alpha**2 + (alpha + gamma) ** 2) / 2 + beta * (2 * alpha + gamma + beta)
    return own * (1 - process.persistence**2) / (1 - square) if square < 1 else None


def _extremal_index(process: GarchFit, kappa: float, rng: np.random.Generator) -> float:
    """The extremal index of ARCH(1) losses: the probability that a large one ends its cluster.

    After a very large loss, the squared loss t days later is about A_1 ... A_t times its square.
    With M the greatest such product over the days that are losses and not gains, the index is E
    max(1 - M^kappa, 0). The log of the product is a random walk, which is simulated.

    Args:
        process: One with beta = gamma = 0.
        kappa: The root of E A^kappa = 1.
        rng: The source of the walks.
    """
    law, walk, highest = innovation_law(process.nu), np.zeros(WALKS), np.full(WALKS, -np.inf)
    for _ in range(STEPS):
        shocks = law.draw(rng, WALKS)
        walk += np.log(process.alpha * shocks**2 + 1e-300)
        highest = np.maximum(highest, np.where(shocks > 0, walk, -np.inf))
    return float(np.mean(-np.expm1(kappa * np.minimum(highest, 0))))
