"""The tail of an evolved formula, which knows VaR and ES at one level and nothing else."""

from typing import ClassVar, Literal

import numpy as np

from quantail.base import Array, Level, Result
from quantail.errors import InputError
from quantail.series.losses import Losses
from quantail.tails.law import Law, Tail


def only_at_its_level(level: float) -> InputError:
    return InputError(
        "evolved_level_only",
        f"This model was evolved for one period at the level {level:.10g}, and gives nothing else: "
        "no other level, horizon, interval or probability.",
    )


class OneLevelFit(Result):
    type: Literal["one_level"] = "one_level"
    level: float


class OneLevelLaw(OneLevelFit, Law):
    """VaR is 0 and ES is 1. For figures in money, the tail between them is taken as exponential."""

    def reaches(self, level: float) -> bool:
        return abs(level - self.level) <= 1e-12

    def quantile(self, level: float) -> float:
        if not self.reaches(level):
            raise only_at_its_level(self.level)
        return 0.0

    def shortfall(self, level: float) -> float:
        return self.quantile(level) + 1

    def beyond(self, level: float, shares: Array) -> Array:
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
