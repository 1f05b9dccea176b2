"""The tail of an evolved formula, which knows VaR and ES at one level and nothing else.

A forecast is location + scale * residual. The formula's filter gives location = VaR and
scale = ES - VaR, so the residual's law needs only a VaR of 0 and an ES of 1.
"""

from typing import ClassVar, Literal

import numpy as np

from quantail.base import Array, Level, Result
from quantail.errors import InputError
from quantail.series.losses import Losses
from quantail.tails.law import Law, Tail


def only_at_its_level(level: float) -> InputError:
    """The error for any question but VaR and ES at the formula's own level.

    Args:
        level: The confidence that the formula was evolved for, such as 0.99.
    """
    return InputError(
        "evolved_level_only",
        f"This model was evolved for one period at the level {level:.10g}, and gives nothing else: "
        "no other level, horizon, interval or probability.",
    )


class OneLevelFit(Result):
    type: Literal["one_level"] = "one_level"
    level: float  # the confidence that the formula was evolved for


class OneLevelLaw(OneLevelFit, Law):
    """A residual with VaR 0 and ES 1 at one level."""

    def reaches(self, level: float) -> bool:
        return abs(level - self.level) <= 1e-12

    def quantile(self, level: float) -> float:
        if not self.reaches(level):
            raise only_at_its_level(self.level)
        return 0.0

    def shortfall(self, level: float) -> float:
        return self.quantile(level) + 1

    def beyond(self, level: float, shares: Array) -> Array:
        """-log(s): figures in money need a whole tail, so it is taken as exponential of mean 1."""
        return -np.log(shares)

    def loss_at(self, probabilities: Array) -> Array:
        raise only_at_its_level(self.level)

    def probability_above(self, losses: Array) -> Array:
        raise only_at_its_level(self.level)

    def evidence(self, sample: Array) -> None:
        return None


class OneLevelTail(Tail):
    is_evolved: ClassVar[bool] = True

    type: Literal["one_level"] = "one_level"
    level: Level

    def fit(self, sample: Losses) -> OneLevelLaw:
        return OneLevelLaw(level=self.level)

    @property
    def only_level(self) -> float:
        return self.level
