"""The law of one rank given the other, and its inverse, for drawing from pair copulas.

pyvinecopulib has these too, but inverts some by bisection, which takes up to fifty times as long.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from quantail.base import Array
from quantail.compiled import recursing_kernel
from quantail.portfolio.copulas.elementary import exp, exp_less, expm1, log, log1p
from quantail.portfolio.copulas.t_tables import TabulatedT

EDGE = 1e-10  # ranks keep this far from 0 and 1, as in pyvinecopulib


class Conditional(Protocol):
    def chance(self, rank: Array, given: Array) -> Array:
        """That one rank is at most this, given the other."""

    def rank(self, chance: Array, given: Array) -> Array: ...


class _Independent:
    def chance(self, rank: Array, given: Array) -> Array:
        return rank

    def rank(self, chance: Array, given: Array) -> Array:
        return chance


@dataclass
class _Gaussian:
    rho: float

    def chance(self, rank: Array, given: Array) -> Array:
        surprise = special.ndtri(rank) - self.rho * special.ndtri(given)
        return np.asarray(special.ndtr(surprise / np.sqrt(1 - self.rho**2)))

    def rank(self, chance: Array, given: Array) -> Array:
        surprise = special.ndtri(chance) * np.sqrt(1 - self.rho**2)
        return np.asarray(special.ndtr(surprise + self.rho * special.ndtri(given)))


class _Student:
    def __init__(self, rho: float, nu: float) -> None:
        self.rho, self.margin, self.surprise = rho, TabulatedT(nu), TabulatedT(nu + 1)

    def chance(self, rank: Array, given: Array) -> Array:
        centre, scale = self._given(given)
        return self.surprise.cdf((self.margin.quantile(rank) - centre) / scale)

    def rank(self, chance: Array, given: Array) -> Array:
        centre, scale = self._given(given)
        return self.margin.cdf(centre + scale * self.surprise.quantile(chance))

    def _given(self, given: Array) -> tuple[Array, Array]:
        other, nu = self.margin.quantile(given), self.margin.nu
        return self.rho * other, np.sqrt((nu + other**2) * ((1 - self.rho**2) / (nu + 1)))


@dataclass
class _Clayton:
    theta: float

    def chance(self, rank: Array, given: Array) -> Array:
        excess = exp(self.theta * log(given)) * expm1(-self.theta * log(rank))
        return exp(-(1 + 1 / self.theta) * log1p(excess))

    def rank(self, chance: Array, given: Array) -> Array:
        excess = expm1(-self.theta / (1 + self.theta) * log(chance))
        return exp(log1p(excess * exp(-self.theta * log(given))) / -self.theta)


@dataclass
class _Gumbel:
    """With x = -log given and x exp(r) = -log C, the chance is exp(-x expm1(r) - (theta - 1) r)."""

    theta: float

    def chance(self, rank: Array, given: Array) -> Array:
        x = -log(given)
        ratio = log(-log(rank) / x)
        r = np.maximum(ratio, 0) + log1p(exp(-self.theta * np.abs(ratio))) / self.theta
        return exp(-x * expm1(r) - (self.theta - 1) * r)

    def rank(self, chance: Array, given: Array) -> Array:
        x, rarity, slope = -log(given), -log(chance), self.theta - 1
        r = np.minimum(log1p(rarity / x), rarity / (x + slope))
        _solve_gumbel(x, rarity, slope, r)
        return exp(-x * exp(r + log(-expm1(-self.theta * r)) / self.theta))


@recursing_kernel
def _solve_gumbel(x: Array, rarity: Array, slope: float, r: Array) -> None:
    """It is convex in r, so Newton's method comes down from above."""
    for _ in range(50):
        unsettled = 0
        for i in range(len(r)):
            grown = x[i] * exp_less(r[i], 1.0)
            step = (grown + slope * r[i] - rarity[i]) / (grown + x[i] + slope)
            r[i] -= step
            unsettled += step > 1e-7 * r[i]
        if not unsettled:
            break


@dataclass
class _Frank:
    theta: float

    def chance(self, rank: Array, given: Array) -> Array:
        ratio = np.expm1(self.theta * (rank - 1)) / np.expm1(-self.theta * rank)
        return np.asarray(1 / (1 + np.exp(self.theta * (given - rank)) * ratio))

    def rank(self, chance: Array, given: Array) -> Array:
        odds = (1 - chance) / chance * np.exp(-self.theta * given)
        if self.theta > 1:  # each form loses its digits where the other keeps them
            return np.asarray(np.log((1 + odds) / (odds + np.exp(-self.theta))) / self.theta)
        return np.asarray(-np.log1p(np.expm1(-self.theta) / (1 + odds)) / self.theta)


@dataclass(frozen=True)
class _Turned:
    """Every family here is the same either way round, so a rotation only reflects the ranks."""

    law: Conditional
    reflects_own: bool
    reflects_given: bool

    def chance(self, rank: Array, given: Array) -> Array:
        return self._own(self.law.chance(self._own(rank), _reflected(given, self.reflects_given)))

    def rank(self, chance: Array, given: Array) -> Array:
        return self._own(self.law.rank(self._own(chance), _reflected(given, self.reflects_given)))

    def _own(self, ranks: Array) -> Array:
        return _reflected(ranks, self.reflects_own)


def _reflected(ranks: Array, is_reflected: bool) -> Array:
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
    """Of the first rank given the second, and of the second given the first."""
    law = _LAWS[family](*parameters) if any(parameters) else _Independent()
    first, second = rotation in (90, 180), rotation in (180, 270)
    return _Turned(law, first, second), _Turned(law, second, first)
