"""The interface that every fitted copula has."""

from abc import abstractmethod
from typing import Any

import numpy as np

from quantail.base import Array, Result
from quantail.errors import Caveat


class CopulaLaw(Result):
    @abstractmethod
    def log_likelihood(self, points: Array) -> float:
        """The sum over the days of the log of the copula's density.

        Args:
            points: Ranks, strictly between 0 and 1. Shape (days, series).
        """

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw independent rows of ranks from the copula.

        Args:
            rng: The only source of randomness, so that a seed fixes the draws.
            count: The number of draws.

        Returns:
            Ranks between 0 and 1. Shape (count, series).
        """

    def measures(self, points: Array) -> dict[str, Any]:
        """The optional fields of a `CopulaFit` that this copula can fill in, by name.

        Args:
            points: The ranks against which goodness of fit is measured. Shape (days, series).
        """
        return {}

    def caveats(self) -> list[Caveat]:
        """Warnings for any estimate that draws from this copula."""
        return []
