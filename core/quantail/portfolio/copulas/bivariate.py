"""Copulas of two series: one of pyvinecopulib's families, or a mixture of them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import scipy
from scipy import special

from quantail.base import Array, Result
from quantail.portfolio.copulas import library
from quantail.portfolio.copulas.conditionals import Conditional, conditionals
from quantail.portfolio.copulas.law import CopulaLaw
from quantail.tails.mixing import ParameterBounds, as_formula, best_mixture

if TYPE_CHECKING:
    import pyvinecopulib

Family = Literal["independence", "gaussian", "t", "clayton", "gumbel", "frank"]
Rotation = Literal[0, 90, 180, 270]

LIBRARY_NAMES = {"independence": "indep", "t": "student"}
GRID = 10
CRITICAL_CHI_SQUARE = float(special.chdtri(GRID**2 - 1, 0.05))
BOUNDS: dict[Family, ParameterBounds] = {
    "independence": [],
    "gaussian": [(-0.995, 0.995)],
    "t": [(-0.995, 0.995), (2.01, 50)],
    "clayton": [(0.001, 27)],
    "gumbel": [(1.001, 49)],
    "frank": [(-34, 34)],
}


def library_family(family: Family) -> "pyvinecopulib.BicopFamily":
    pv = library.load()
    found: pyvinecopulib.BicopFamily = getattr(pv.BicopFamily, LIBRARY_NAMES.get(family, family))
    return found


class Component(Result):
    """`parameters` are pyvinecopulib's: for t, the correlation and the degrees of freedom."""

    weight: float = 1.0
    family: Family
    rotation: Rotation = 0
    parameters: tuple[float, ...] = ()

    @classmethod
    def of(cls, copula: "pyvinecopulib.Bicop") -> Self:
        name, ours = copula.family.name, {theirs: own for own, theirs in LIBRARY_NAMES.items()}
        parameters = np.ravel(copula.parameters).tolist()
        return cls.model_validate(
            {"family": ours.get(name, name), "rotation": copula.rotation, "parameters": parameters}
        )

    def conditionals(self) -> tuple[Conditional, Conditional]:
        return conditionals(self.family, self.rotation, self.parameters)

    @property
    def bounds(self) -> ParameterBounds:
        return BOUNDS[self.family]

    def copula(self) -> "pyvinecopulib.Bicop":
        pv = library.load()
        values = np.array(self.parameters, float).reshape(
            len(self.parameters), min(1, len(self.parameters))
        )
        if self.family == "frank" and values[0, 0] == 0:
            values[0, 0] = 1e-6
        copula: pyvinecopulib.Bicop = pv.Bicop(library_family(self.family), self.rotation, values)
        return copula

    def density(self, points: Array) -> Array:
        return np.asarray(self.copula().pdf(points))

    def __str__(self) -> str:
        name = f"{self.family}_{self.rotation}" if self.rotation else self.family
        values = ", ".join(f"{each:.4g}" for each in self.parameters)
        return f"{name}({values})" if values else name


class PairCopula(CopulaLaw):
    type: Literal["pair"] = "pair"
    components: tuple[Component, ...]

    @classmethod
    def fit(cls, points: Array, family: Family, rotation: Rotation = 0) -> Self:
        pv = library.load()
        copula = pv.Bicop(library_family(family), rotation)
        if family != "independence":
            copula.fit(points, pv.FitControlsBicop(parametric_method="mle"))
        return cls(components=(Component.of(copula),))

    @classmethod
    def fit_mixture(cls, points: Array, start: Sequence[Component]) -> Self:
        return cls(components=best_mixture(start, points))

    @property
    def dimension(self) -> int:
        return 2

    @property
    def parameter_count(self) -> int:
        return sum(len(each.parameters) + 1 for each in self.components) - 1

    def log_likelihood(self, points: Array) -> float:
        density = sum(each.weight * each.density(points) for each in self.components)
        return float(np.log(np.maximum(density, 1e-300)).sum())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        weights = np.array([each.weight for each in self.components])
        drawn_from, points = rng.choice(len(weights), count, p=weights), rng.random((count, 2))
        for index, component in enumerate(self.components):
            if (rows := drawn_from == index).any():
                points[rows, 1] = component.conditionals()[1].rank(points[rows, 1], points[rows, 0])
        return points

    def measures(self, points: Array) -> dict[str, Any]:
        (tau, rho), (lower, upper) = self.rank_correlations(), self.tail_dependence().tolist()
        return {
            "rotation": self.components[0].rotation,
            "formula": as_formula(self.components),
            "kendall_tau": tau,
            "spearman_rho": rho,
            "lower_tail_dependence": lower,
            "upper_tail_dependence": upper,
            "chi_square": self.chi_square(points),
            "critical_chi_square": CRITICAL_CHI_SQUARE,
        }

    def tail_dependence(self) -> Array:
        return np.asarray(sum(c.weight * c.copula().taildep.diagonal() for c in self.components))

    def rank_correlations(self) -> tuple[float, float]:
        """Kendall's tau and Spearman's rho, as integrals over a lattice of each component."""
        steps = np.arange(2584)  # Fibonacci numbers make the most even lattice
        lattice = (np.column_stack([steps, steps * 1597 % 2584]) + 0.5) / 2584
        copulas = [(each.weight, each.copula()) for each in self.components]
        drawn = [(w, np.column_stack([lattice[:, 0], c.hinv1(lattice)])) for w, c in copulas]
        rho = sum(weight * scipy.stats.spearmanr(points).statistic for weight, points in drawn)
        if len(copulas) == 1:
            return float(copulas[0][1].tau), float(rho)
        concordance = sum(a * b * c.cdf(points).mean() for a, c in copulas for b, points in drawn)
        return float(4 * concordance - 1), float(rho)

    def chi_square(self, points: Array) -> float:
        """Counts on a 10 x 10 grid against the copula's."""
        edges = np.clip(np.linspace(0, 1, GRID + 1), 1e-9, 1 - 1e-9)
        corners = np.stack(np.meshgrid(edges, edges, indexing="ij"), axis=-1).reshape(-1, 2)
        cumulative = np.sum([c.weight * c.copula().cdf(corners) for c in self.components], axis=0)
        cells = np.diff(np.diff(cumulative.reshape(GRID + 1, -1), axis=0), axis=1)
        expected = len(points) * np.maximum(cells, 1e-9)
        observed = np.histogram2d(points[:, 0], points[:, 1], GRID, [[0, 1], [0, 1]])[0]
        return float(np.sum((observed - expected) ** 2 / expected))
