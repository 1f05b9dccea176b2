"""What every fitted copula is asked."""

from abc import abstractmethod
from typing import Any

import numpy as np

from quantail.base import Array, Result
from quantail.errors import Caveat


class CopulaLaw(Result):
    @abstractmethod
    def log_likelihood(self, points: Array) -> float: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Ranks, with a row for each draw."""

    def measures(self, points: Array) -> dict[str, Any]:
        """Those optional fields of a `CopulaFit` that it can fill in."""
        return {}

    def caveats(self) -> list[Caveat]:
        return []
