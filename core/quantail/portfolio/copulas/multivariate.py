"""Copulas of any number of series: the elliptical ones from scipy, and vines from pyvinecopulib.

An elliptical copula is that of a multivariate normal or t law with a correlation matrix R. With f
that law's density, and g and G the density and distribution function of one margin, its density is

    c(u) = f(x) / (g(x_1) ... g(x_d)), at the scores x_i = G^-1(u_i)

A regular vine builds a copula of d series from pair copulas, arranged in d - 1 trees (Aas, Czado,
Frigessi and Bakken, 2009). The first tree joins pairs of series, and each later one joins pairs
given one more series. Only the first `MOST_TREES` are fitted here. Taking the rest as independent
understated the risk of a book of forty series by 15%. So the vine's residuals (its Rosenblatt
transform, described in `vine_draws`) get a Gaussian copula of their own, the `remainder`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import scipy
from pydantic import Field
from scipy import special

from quantail.base import Array
from quantail.errors import Caveat, InputError
from quantail.portfolio.copulas import library
from quantail.portfolio.copulas.bivariate import Family, library_family
from quantail.portfolio.copulas.concordance import kendall_matrix
from quantail.portfolio.copulas.law import CopulaLaw
from quantail.portfolio.copulas.t_tables import TabulatedT
from quantail.portfolio.copulas.vine_draws import inverse_rosenblatt

if TYPE_CHECKING:
    import pyvinecopulib

# Of a correlation matrix. It is a judgement: large enough for scipy to take the matrix as definite,
# and too small to move a figure.
LEAST_EIGENVALUE = 1e-6
# The trees of a vine that are fitted. It is a judgement: each tree adds a pair copula for each
# series to the time of a fit and of a draw, and the remainder takes up what is left.
MOST_TREES = 4
# Scores that are turned into ranks at a time. It is a judgement, to stay in the processor's cache.
BATCH = 32_768
# The most series times days in a vine. It is a judgement, which bounds the time of one fit.
VINE_BUDGET = 1_000_000


class EllipticalCopula(CopulaLaw):
    """A Gaussian copula, or a t copula where `nu`, the degrees of freedom, is set."""

    type: Literal["elliptical"] = "elliptical"
    correlation: tuple[tuple[float, ...], ...]
    nu: float | None

    @classmethod
    def fit(cls, points: Array, family: Family) -> Self:
        """Estimate the correlation matrix and, for t, the degrees of freedom.

        A Gaussian copula takes the correlations of the normal scores. A t copula takes
        sin(pi tau / 2) for each pair's Kendall's tau, and then the nu of highest likelihood given
        that matrix (Demarta and McNeil, 2005).

        Args:
            points: Ranks. Shape (days, series).
            family: `gaussian`, `t`, or `independence`, which is Gaussian with no correlation.
        """
        if family != "t":
            scores = np.atleast_2d(np.corrcoef(special.ndtri(points).T))
            matrix = scores if family == "gaussian" else np.eye(points.shape[1])
            return cls(correlation=_definite(matrix), nu=None)
        correlation = _definite(np.sin(np.pi / 2 * kendall_matrix(points)))
        # nu runs from 2 to 50, as in pyvinecopulib. The search is in 1 / nu, because the likelihood
        # is nearly flat in a large nu.
        found = scipy.optimize.minimize_scalar(
            lambda inverse_nu: (
                -cls(correlation=correlation, nu=1 / inverse_nu).log_likelihood(points)
            ),
            bounds=(1 / 50, 1 / 2),
            options={"xatol": 1e-3},
        )
        return cls(correlation=correlation, nu=1 / found.x)

    @property
    def dimension(self) -> int:
        return len(self.correlation)

    @property
    def parameter_count(self) -> int:
        return int(np.count_nonzero(np.triu(self.correlation, 1))) + (self.nu is not None)

    def log_likelihood(self, points: Array) -> float:
        """The sum over the days of log f(x) less the sum of log g(x_i)."""
        joint, margin = self._laws()
        # The series share nearly the same set of ranks, so each score is computed once.
        ranks, places = np.unique(points, return_inverse=True)
        scores, places = margin.ppf(ranks), places.reshape(points.shape)
        return float(joint.logpdf(scores[places]).sum() - margin.logpdf(scores)[places].sum())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw scores x from the multivariate law, and take G(x_i) of each."""
        scores = self._laws()[0].rvs(count, random_state=rng).reshape(count, -1)
        cdf = special.ndtr if self.nu is None else TabulatedT(self.nu).cdf
        ranks = np.empty(scores.shape, order="F")  # a series at a time is how they are used
        for first in range(0, count, rows := 1 + BATCH // self.dimension):
            ranks[first : first + rows] = cdf(scores[first : first + rows])
        return ranks

    def _laws(self) -> tuple[Any, Any]:
        """scipy's multivariate law of the scores, and the law of one of them."""
        matrix = np.array(self.correlation)
        if self.nu is None:
            return scipy.stats.multivariate_normal(cov=matrix), scipy.stats.norm()
        degrees: Any = self.nu  # scipy's stubs wrongly want a whole number
        return scipy.stats.multivariate_t(shape=matrix, df=degrees), scipy.stats.t(self.nu)


class VineCopula(CopulaLaw):
    """The first few trees of a regular vine, and a Gaussian copula for what they leave."""

    type: Literal["vine"] = "vine"
    dimension: int
    parameter_count: int
    vine: str = Field(description="In pyvinecopulib's JSON.")
    remainder: EllipticalCopula | None = Field(None, description="Of the Rosenblatt residuals.")

    @classmethod
    def fit(cls, points: Array, families: Sequence[Family]) -> Self:
        """Select the trees and the pairs as Dissmann, Brechmann, Czado and Kurowicka (2013) do.

        Each tree is the spanning tree with the largest sum of absolute Kendall's taus. A pair's
        parameter comes from its tau, which is quicker than maximum likelihood.

        Args:
            points: Ranks. Shape (days, series).
            families: Those from which each pair's family is chosen.
        """
        pv = library.load()
        if points.size > VINE_BUDGET:
            raise InputError("too_much_work", "Shorten the window, or use a gaussian or t copula.")
        controls = pv.FitControlsVinecop(
            family_set=[library_family(each) for each in families],
            trunc_lvl=MOST_TREES,
            parametric_method="itau",
        )
        vine = pv.Vinecop.from_data(points, controls)
        left, remainder = max(vine.dim - MOST_TREES, 1), None
        if left > 1:
            remainder = EllipticalCopula.fit(_residuals(vine, points), "gaussian")
        # The remainder counts as one parameter for each pair of the trees that were not fitted.
        count = round(vine.npars) + left * (left - 1) // 2
        return cls(
            dimension=vine.dim, parameter_count=count, vine=vine.to_json(), remainder=remainder
        )

    def log_likelihood(self, points: Array) -> float:
        """The vine's log-likelihood, plus the remainder's at the vine's residuals."""
        vine = self._vine()
        rest = self.remainder.log_likelihood(_residuals(vine, points)) if self.remainder else 0.0
        return float(vine.loglik(points)) + rest

    def caveats(self) -> list[Caveat]:
        if self.remainder or self.dimension <= MOST_TREES + 1:
            return []
        message = (
            f"This stored vine ignores all dependence past its first {MOST_TREES} trees, which "
            "understates a wide book. Fit the copula again."
        )
        return [Caveat(code="truncated_vine", message=message)]

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw residuals from the remainder, or uniformly, and invert the Rosenblatt transform."""
        vine, shape = self._vine(), (count, self.dimension)
        points = self.remainder.sample(rng, count) if self.remainder else rng.random(shape)
        drawn = inverse_rosenblatt(vine, points)
        if self.remainder:
            # Dependent residuals leave the margins not quite uniform. Each series gets fresh
            # uniform values in the order of its draws, which keeps the dependence.
            for column in drawn.T:
                column[np.argsort(column)] = np.sort(rng.random(count))
        return drawn

    def _vine(self) -> "pyvinecopulib.Vinecop":
        vine: pyvinecopulib.Vinecop = library.load().Vinecop.from_json(self.vine)
        return vine


def _residuals(vine: "pyvinecopulib.Vinecop", points: Array) -> Array:
    """The Rosenblatt transform, which is independent and uniform if the vine is the true copula.

    Args:
        vine: The fitted trees.
        points: Ranks. Shape (days, series).

    Returns:
        Probabilities, in the same shape. They keep 1e-6 away from 0 and 1, so that no normal score
        is beyond 4.8 and one day cannot decide a correlation.
    """
    return np.asarray(np.clip(vine.rosenblatt(points), 1e-6, 1 - 1e-6))


def _definite(matrix: Array) -> tuple[tuple[float, ...], ...]:
    """Make a correlation matrix positive definite, if it is not.

    Eigenvalues below `LEAST_EIGENVALUE` are raised to it, and the diagonal is scaled back to 1. A
    matrix that is estimated pair by pair, or from fewer days than series, can need this.

    Args:
        matrix: Symmetric, with 1 on the diagonal. Shape (series, series).
    """
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < LEAST_EIGENVALUE:
        matrix = vectors * np.maximum(values, LEAST_EIGENVALUE) @ vectors.T
        matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return tuple(tuple(row) for row in matrix.tolist())
