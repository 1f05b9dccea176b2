"""The h-functions of the pair copulas, and their inverses, from which copulas are drawn.

For a copula C of ranks U and V, the h-function is the law of one rank given the other (Aas, Czado,
Frigessi and Bakken, 2009):

    p = h(u | v) = P(U <= u | V = v) = dC(u, v) / dv

Solving it for u at a uniform p draws U given V. In the code, u is `rank`, v is `given` and p is
`probability`. The families and their parameters are defined in `bivariate`.

pyvinecopulib has these functions too, but takes about ten times as long for most families, and
hundreds of times as long for Frank's inverse. Its Frank h-function also loses its digits under
strong positive dependence. The Gaussian one is hardly quicker here. It is kept so that a stored
pair copula can be drawn from where pyvinecopulib is not installed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from quantail.base import Array
from quantail.compiled import recursing_kernel
from quantail.portfolio.copulas.elementary import exp, exp_less, expm1, log, log1p
from quantail.portfolio.copulas.t_tables import TabulatedT

EDGE = 1e-10  # ranks keep this far from 0 and 1, as in pyvinecopulib


class Conditional(ABC):
    """The law of one rank of a pair copula, given the other."""

    @abstractmethod
    def probability(self, rank: Array, given: Array) -> Array:
        """The h-function, P(U <= rank | V = given). Shape (n,).

        Args:
            rank, given: Ranks between 0 and 1. Shape (n,).
        """

    @abstractmethod
    def rank(self, probability: Array, given: Array) -> Array:
        """The inverse h-function: the u at which h(u | given) is `probability`. Shape (n,).

        Args:
            probability: Between 0 and 1. Shape (n,).
            given: The other series' ranks. Shape (n,).
        """


class _Independent(Conditional):
    """h(u | v) = u."""

    def probability(self, rank: Array, given: Array) -> Array:
        return rank

    def rank(self, probability: Array, given: Array) -> Array:
        return probability


@dataclass
class _Gaussian(Conditional):
    """h(u | v) = N((x - rho y) / sqrt(1 - rho^2)), where N(x) = u and N(y) = v.

    N is the standard normal distribution function.
    """

    rho: float

    def probability(self, rank: Array, given: Array) -> Array:
        residual = special.ndtri(rank) - self.rho * special.ndtri(given)
        return np.asarray(special.ndtr(residual / np.sqrt(1 - self.rho**2)))

    def rank(self, probability: Array, given: Array) -> Array:
        residual = special.ndtri(probability) * np.sqrt(1 - self.rho**2)
        return np.asarray(special.ndtr(residual + self.rho * special.ndtri(given)))


class _Student(Conditional):
    """h(u | v) = T_(nu+1)((x - rho y) / s), where T_nu(x) = u and T_nu(y) = v.

    T_nu is the t distribution function, and s^2 = (nu + y^2) (1 - rho^2) / (nu + 1).
    """

    def __init__(self, rho: float, nu: float) -> None:
        """Set up the two t laws.

        Args:
            rho: The correlation, strictly between -1 and 1.
            nu: The degrees of freedom.
        """
        self.rho, self.margin, self.residual = rho, TabulatedT(nu), TabulatedT(nu + 1)

    def probability(self, rank: Array, given: Array) -> Array:
        centre, scale = self._centre_and_scale(given)
        return self.residual.cdf((self.margin.quantile(rank) - centre) / scale)

    def rank(self, probability: Array, given: Array) -> Array:
        centre, scale = self._centre_and_scale(given)
        return self.margin.cdf(centre + scale * self.residual.quantile(probability))

    def _centre_and_scale(self, given: Array) -> tuple[Array, Array]:
        """The location rho y and the scale s of the t law of x, given y.

        Args:
            given: The ranks v. Shape (n,), as is each result.
        """
        other, nu = self.margin.quantile(given), self.margin.nu
        return self.rho * other, np.sqrt((nu + other**2) * ((1 - self.rho**2) / (nu + 1)))


@dataclass
class _Clayton(Conditional):
    """h(u | v) = (1 + v^theta (u^-theta - 1))^(-1 - 1/theta).

    The inverse is u = (1 + v^-theta (p^(-theta / (1 + theta)) - 1))^(-1/theta). Both go through
    expm1 and log1p, so that they stay accurate as theta nears 0.
    """

    theta: float

    def probability(self, rank: Array, given: Array) -> Array:
        excess = exp(self.theta * log(given)) * expm1(-self.theta * log(rank))
        return exp(-(1 + 1 / self.theta) * log1p(excess))

    def rank(self, probability: Array, given: Array) -> Array:
        excess = expm1(-self.theta / (1 + self.theta) * log(probability))
        return exp(log1p(excess * exp(-self.theta * log(given))) / -self.theta)


@dataclass
class _Gumbel(Conditional):
    """h(u | v) = exp(-x expm1(r) - (theta - 1) r), with x = -log v and x exp(r) = -log C(u, v).

    The inverse has no closed form. It solves that equation for r, and then finds u from

        -log u = x exp(r) (1 - exp(-theta r))^(1/theta)
    """

    theta: float

    def probability(self, rank: Array, given: Array) -> Array:
        x = -log(given)
        ratio = log(-log(rank) / x)
        r = np.maximum(ratio, 0) + log1p(exp(-self.theta * np.abs(ratio))) / self.theta
        return exp(-x * expm1(r) - (self.theta - 1) * r)

    def rank(self, probability: Array, given: Array) -> Array:
        x, target, slope = -log(given), -log(probability), self.theta - 1
        # Two upper bounds on the root: one leaves out slope r, and one puts r for expm1(r).
        r = np.minimum(log1p(target / x), target / (x + slope))
        _solve_gumbel(x, target, slope, r)
        return exp(-x * exp(r + log(-expm1(-self.theta * r)) / self.theta))


@recursing_kernel
def _solve_gumbel(x: Array, target: Array, slope: float, r: Array) -> None:
    """Solve x expm1(r) + slope r = target for r, in place, by Newton's method.

    The left side is increasing and convex in r, so steps that start above the root fall to it
    without overshooting.

    Args:
        x: Minus the log of the given rank. Shape (n,).
        target: Minus the log of the probability. Shape (n,).
        slope: theta - 1, which is at least 0.
        r: Upper bounds on the roots, which are overwritten by the roots. Shape (n,).
    """
    for _ in range(50):  # only a safeguard: the loop ends when every root has settled
        unsettled = 0
        for i in range(len(r)):
            growth = x[i] * exp_less(r[i], 1.0)
            step = (growth + slope * r[i] - target[i]) / (growth + x[i] + slope)
            r[i] -= step
            # Convergence is quadratic, so a relative step of 1e-7 leaves an error near 1e-14.
            unsettled += step > 1e-7 * r[i]
        if not unsettled:
            break


@dataclass
class _Frank(Conditional):
    """h(u | v) = 1 / (1 + exp(theta (v - u)) expm1(theta (u - 1)) / expm1(-theta u)).

    With the odds w = exp(-theta v) (1 - p) / p, the inverse is

        u = log((1 + w) / (w + exp(-theta))) / theta
    """

    theta: float

    def probability(self, rank: Array, given: Array) -> Array:
        ratio = np.expm1(self.theta * (rank - 1)) / np.expm1(-self.theta * rank)
        return np.asarray(1 / (1 + np.exp(self.theta * (given - rank)) * ratio))

    def rank(self, probability: Array, given: Array) -> Array:
        odds = (1 - probability) / probability * np.exp(-self.theta * given)
        if self.theta > 1:  # each form loses its digits where the other keeps them
            return np.asarray(np.log((1 + odds) / (odds + np.exp(-self.theta))) / self.theta)
        return np.asarray(-np.log1p(np.expm1(-self.theta) / (1 + odds)) / self.theta)


@dataclass(frozen=True)
class _Rotated(Conditional):
    """The conditional law of a rotated copula, with its ranks kept `EDGE` away from 0 and 1.

    Every family here has C(u, v) = C(v, u), so a rotation only reflects ranks. Reflecting the given
    one makes the h-function h(u | 1 - v), and reflecting its own makes it 1 - h(1 - u | v).
    """

    law: Conditional
    reflects_own: bool
    reflects_given: bool

    def probability(self, rank: Array, given: Array) -> Array:
        own, other = _reflected(rank, self.reflects_own), _reflected(given, self.reflects_given)
        return _reflected(self.law.probability(own, other), self.reflects_own)

    def rank(self, probability: Array, given: Array) -> Array:
        own = _reflected(probability, self.reflects_own)
        other = _reflected(given, self.reflects_given)
        return _reflected(self.law.rank(own, other), self.reflects_own)


def _reflected(ranks: Array, is_reflected: bool) -> Array:
    """1 - ranks if `is_reflected`, and otherwise the ranks, kept `EDGE` away from 0 and 1.

    Args:
        ranks: Ranks or probabilities. Shape (n,).
        is_reflected: Whether the rotation reflects them.
    """
    return np.clip(1 - ranks if is_reflected else ranks, EDGE, 1 - EDGE)


_LAWS: dict[str, type[Conditional]] = {
    "independence": _Independent,
    "gaussian": _Gaussian,
    "t": _Student,
    "clayton": _Clayton,
    "gumbel": _Gumbel,
    "frank": _Frank,
}


def conditionals(
    family: str, rotation: int, parameters: tuple[float, ...]
) -> tuple[Conditional, Conditional]:
    """The laws of the first rank given the second, and of the second given the first.

    Args:
        family, rotation, parameters: As in `bivariate.Component`. Parameters that are all 0 mean
            independence, which is the limit of Clayton's and Frank's formulas there.
    """
    law = _LAWS[family](*parameters) if any(parameters) else _Independent()
    first, second = rotation in (90, 180), rotation in (180, 270)
    return _Rotated(law, first, second), _Rotated(law, second, first)
