"""Copulas of any number of series: the elliptical ones from scipy, and vines from pyvinecopulib."""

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

LEAST_EIGENVALUE = 1e-6
MOST_TREES, BATCH = 4, 32_768
VINE_BUDGET = 1_000_000  # series times days


class EllipticalCopula(CopulaLaw):
    """Gaussian, or t where `nu` is set."""

    type: Literal["elliptical"] = "elliptical"
    correlation: tuple[tuple[float, ...], ...]
    nu: float | None

    @classmethod
    def fit(cls, points: Array, family: Family) -> Self:
        """Gaussian from normal scores; t from Kendall's tau, with nu by likelihood."""
        if family != "t":
            scores = np.atleast_2d(np.corrcoef(special.ndtri(points).T))
            matrix = scores if family == "gaussian" else np.eye(points.shape[1])
            return cls(correlation=_definite(matrix), nu=None)
        correlation = _definite(np.sin(np.pi / 2 * kendall_matrix(points)))
        found = scipy.optimize.minimize_scalar(
            lambda thin: -cls(correlation=correlation, nu=1 / thin).log_likelihood(points),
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
        joint, margin = self._laws()
        ranks, places = np.unique(points, return_inverse=True)  # every series has much the same
        scores, places = margin.ppf(ranks), places.reshape(points.shape)
        return float(joint.logpdf(scores[places]).sum() - margin.logpdf(scores)[places].sum())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        scores = self._laws()[0].rvs(count, random_state=rng).reshape(count, -1)
        cdf = special.ndtr if self.nu is None else TabulatedT(self.nu).cdf
        ranks = np.empty(scores.shape, order="F")  # a series at a time is how they are used
        for first in range(0, count, rows := 1 + BATCH // self.dimension):
            ranks[first : first + rows] = cdf(scores[first : first + rows])
        return ranks

    def _laws(self) -> tuple[Any, Any]:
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
        count = round(vine.npars) + left * (left - 1) // 2
        return cls(
            dimension=vine.dim, parameter_count=count, vine=vine.to_json(), remainder=remainder
        )

    def log_likelihood(self, points: Array) -> float:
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
        vine, shape = self._vine(), (count, self.dimension)
        points = self.remainder.sample(rng, count) if self.remainder else rng.random(shape)
        drawn = inverse_rosenblatt(vine, points)
        if self.remainder:  # dependent residuals bend the margins a little: make them uniform again
            for column in drawn.T:
                column[np.argsort(column)] = np.sort(rng.random(count))
        return drawn

    def _vine(self) -> "pyvinecopulib.Vinecop":
        vine: pyvinecopulib.Vinecop = library.load().Vinecop.from_json(self.vine)
        return vine


def _residuals(vine: "pyvinecopulib.Vinecop", points: Array) -> Array:
    """They would be independent and uniform if the vine were the whole truth."""
    return np.asarray(np.clip(vine.rosenblatt(points), 1e-6, 1 - 1e-6))


def _definite(matrix: Array) -> tuple[tuple[float, ...], ...]:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < LEAST_EIGENVALUE:
        matrix = vectors * np.maximum(values, LEAST_EIGENVALUE) @ vectors.T
        matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return tuple(tuple(row) for row in matrix.tolist())
