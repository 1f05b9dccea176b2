"""Copulas of two series: one of pyvinecopulib's families, or a mixture of them.

For ranks u and v the families are these (Joe, 2014):

    independence  C = u v
    gaussian      the copula of a bivariate normal law with correlation rho
    t             the copula of a bivariate t law with correlation rho and nu degrees of freedom
    clayton       C = (u^-theta + v^-theta - 1)^(-1/theta), for theta > 0
    gumbel        C = exp(-((-log u)^theta + (-log v)^theta)^(1/theta)), for theta >= 1
    frank         C = -log(1 + expm1(-theta u) expm1(-theta v) / expm1(-theta)) / theta

Clayton's and Gumbel's have only positive dependence, and tail dependence in one corner, so they
also come rotated. A rotation by 90 degrees replaces u by 1 - u, one by 270 replaces v by 1 - v, and
one by 180 does both.

A mixture is C = sum of w_k C_k, with weights w_k that add up to 1. A single family is stored as a
mixture of one component. pyvinecopulib has no mixtures, so the sums over components are here.
"""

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
# Cells along each side of the unit square in the chi-square test, as in Dewes (2009).
GRID = 10
# The test's critical value at 5%, 123.2. As in that thesis it has 99 degrees of freedom, with none
# taken off for the ranking or the fitted parameters, so the test is lenient.
CRITICAL_CHI_SQUARE = float(special.chdtri(GRID**2 - 1, 0.05))
# Where a mixture's parameters are searched. Each range lies within pyvinecopulib's, which refuses
# anything beyond its own. The small margins are a judgement.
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
    """One family of copulas with its parameters, and its weight in a mixture.

    `parameters` are pyvinecopulib's: none for independence, the correlation for gaussian, the
    correlation and the degrees of freedom for t, and theta for the others.
    """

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
        """The laws of the first rank given the second, and of the second given the first."""
        return conditionals(self.family, self.rotation, self.parameters)

    @property
    def bounds(self) -> ParameterBounds:
        return BOUNDS[self.family]

    def copula(self) -> "pyvinecopulib.Bicop":
        """The same copula as pyvinecopulib's object."""
        pv = library.load()
        values = np.array(self.parameters, float).reshape(
            len(self.parameters), min(1, len(self.parameters))
        )
        if self.family == "frank" and values[0, 0] == 0:
            values[0, 0] = 1e-6  # the formula is 0 / 0 at 0, where its limit is independence
        copula: pyvinecopulib.Bicop = pv.Bicop(library_family(self.family), self.rotation, values)
        return copula

    def density(self, points: Array) -> Array:
        """The density of this component alone, without its weight.

        Args:
            points: Ranks. Shape (days, 2).

        Returns:
            Shape (days,). It is 1 everywhere under independence.
        """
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
        """Fit one family by maximum likelihood.

        Args:
            points: Ranks. Shape (days, 2).
            family: The family to fit.
            rotation: In degrees. Only clayton and gumbel take another than 0.
        """
        pv = library.load()
        copula = pv.Bicop(library_family(family), rotation)
        if family != "independence":
            copula.fit(points, pv.FitControlsBicop(parametric_method="mle"))
        return cls(components=(Component.of(copula),))

    @classmethod
    def fit_mixture(cls, points: Array, start: Sequence[Component]) -> Self:
        """Fit a mixture's weights and parameters, to the nearest maximum of the likelihood.

        Args:
            points: Ranks. Shape (days, 2).
            start: The components, with the weights and parameters where the search begins.
        """
        return cls(components=best_mixture(start, points))

    @property
    def dimension(self) -> int:
        return 2

    @property
    def parameter_count(self) -> int:
        """The components' parameters and weights, less one because the weights add up to 1."""
        return sum(len(each.parameters) + 1 for each in self.components) - 1

    def log_likelihood(self, points: Array) -> float:
        """The sum over the days of log(sum of w_k c_k), for the components' densities c_k."""
        density = sum(each.weight * each.density(points) for each in self.components)
        return float(np.log(np.maximum(density, 1e-300)).sum())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Pick a component by weight, draw u uniformly, and draw v from its law given u."""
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
        """The coefficients of lower and upper tail dependence. Shape (2,).

        The lower is the limit of P(V <= q | U <= q) as q falls to 0, and the upper that of P(V > q
        | U > q) as q rises to 1. A mixture's are the weighted sums of its components'.
        """
        return np.asarray(sum(c.weight * c.copula().taildep.diagonal() for c in self.components))

    def rank_correlations(self) -> tuple[float, float]:
        """Kendall's tau = 4 E C(U, V) - 1 and Spearman's rho = corr(U, V), under the copula.

        pyvinecopulib has tau for a single family, but neither rho nor a mixture's tau. Those are
        averages over an even lattice on the unit square, which each component's inverse h-function
        turns into points with that component's law.
        """
        steps = np.arange(2584)  # 1597 and 2584 are Fibonacci numbers, which spread it evenly
        lattice = (np.column_stack([steps, steps * 1597 % 2584]) + 0.5) / 2584
        copulas = [(each.weight, each.copula()) for each in self.components]
        drawn = [(w, np.column_stack([lattice[:, 0], c.hinv1(lattice)])) for w, c in copulas]
        rho = sum(weight * scipy.stats.spearmanr(points).statistic for weight, points in drawn)
        if len(copulas) == 1:
            return float(copulas[0][1].tau), float(rho)
        concordance = sum(a * b * c.cdf(points).mean() for a, c in copulas for b, points in drawn)
        return float(4 * concordance - 1), float(rho)

    def chi_square(self, points: Array) -> float:
        """Pearson's statistic, sum of (observed - expected)^2 / expected, over the grid's cells.

        A cell's expected count is the number of days times the copula's probability of the cell.

        Args:
            points: Ranks. Shape (days, 2).
        """
        edges = np.clip(np.linspace(0, 1, GRID + 1), 1e-9, 1 - 1e-9)
        corners = np.stack(np.meshgrid(edges, edges, indexing="ij"), axis=-1).reshape(-1, 2)
        cumulative = np.sum([c.weight * c.copula().cdf(corners) for c in self.components], axis=0)
        cells = np.diff(np.diff(cumulative.reshape(GRID + 1, -1), axis=0), axis=1)
        expected = len(points) * np.maximum(cells, 1e-9)
        observed = np.histogram2d(points[:, 0], points[:, 1], GRID, [[0, 1], [0, 1]])[0]
        return float(np.sum((observed - expected) ** 2 / expected))
