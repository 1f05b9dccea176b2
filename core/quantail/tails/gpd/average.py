"""The average of the GPD tails above several thresholds.

No threshold is plainly right, and a figure can jump when one moves past a few losses. So a GPD is
fitted above each of several, and their quantiles are averaged, as in `tails.averaging`. VaR and ES
are then the means of the fits' own, and their range shows how much the threshold matters.
"""

from functools import cached_property
from statistics import fmean
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from quantail.base import Amount, Array
from quantail.errors import Caveat
from quantail.tails.averaging import averaged_survival
from quantail.tails.gpd.law import GpdFit, GpdLaw, GpdParameters, ThresholdLaw
from quantail.tails.gpd.thresholds import FractionThreshold, ThresholdRule, ValueThreshold
from quantail.tails.law import Evidence, Scaling


class AverageThreshold(ThresholdRule):
    """Average VaR and ES over the thresholds at these `fractions`, or at these `values`."""

    method: Literal["average"] = "average"
    # The default is a judgement: five even steps around the usual 10%.
    fractions: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        (0.05, 0.075, 0.1, 0.125, 0.15), min_length=2, max_length=20
    )
    values: tuple[Amount, ...] | None = Field(None, min_length=2, max_length=20)

    @property
    def rules(self) -> list[ValueThreshold] | list[FractionThreshold]:
        """One rule for each threshold, in order of its value or its fraction."""
        if self.values:
            return [ValueThreshold(value=value) for value in sorted(self.values)]
        return [FractionThreshold(fraction=fraction) for fraction in sorted(self.fractions)]


class AveragedGpdFit(GpdParameters):
    """The parameters shown first are those of the middle threshold."""

    type: Literal["gpd_average"] = "gpd_average"
    thresholds: tuple[GpdFit, ...]


class AveragedGpdLaw(AveragedGpdFit, ThresholdLaw):
    """The quantile average of several `GpdLaw`s of one sample, which is stored once for all."""

    @classmethod
    def of(cls, laws: list[GpdLaw]) -> "AveragedGpdLaw":
        """The average of these laws, which shows the parameters of the middle one."""
        middle = {**dict(laws[len(laws) // 2]), "type": "gpd_average"}
        return cls.model_validate({**middle, "thresholds": [dict(law) for law in laws]})

    @cached_property
    def laws(self) -> list[GpdLaw]:
        """Each threshold's law. All take the extremal index of the middle one."""
        shared = {
            "sample": self.sample,
            "share_of_days": self.share_of_days,
            "extremal_index": self.extremal_index,
        }
        return [GpdLaw.model_validate({**dict(fit), **shared}) for fit in self.thresholds]

    def loss_at(self, probabilities: Array) -> Array:
        """The mean of the laws' inverse survival functions."""
        return np.asarray(np.mean([law.loss_at(probabilities) for law in self.laws], axis=0))

    def probability_above(self, losses: Array) -> Array:
        """The inverse of `loss_at`, by bisection. It is not the mean of the laws' probabilities."""
        each = np.array([law.probability_above(losses) for law in self.laws])
        return averaged_survival(self.loss_at, losses, each)

    def quantile(self, level: float) -> float:
        return fmean(law.quantile(level) for law in self.laws)

    def quantile_range(self, level: float) -> tuple[float, float]:
        each = [law.quantile(level) for law in self.laws]
        return min(each), max(each)

    def shortfall(self, level: float) -> float:
        return fmean(law.shortfall(level) for law in self.laws)

    def return_level(self, periods: float) -> float:
        return fmean(law.return_level(periods) for law in self.laws)

    def evidence(self, sample: Array) -> Evidence:
        return self.laws[len(self.laws) // 2].evidence(sample)

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        """Those of every threshold, but the average has an end point only if each tail has."""
        bounded = all(law.shape < 0 for law in self.laws)
        found = [caveat for law in self.laws for caveat in law.caveats(scaling)]
        return [caveat for caveat in found if bounded or caveat.code != "bounded_tail"]

    def caveats_at(self, level: float) -> list[Caveat]:
        return self.laws[len(self.laws) // 2].caveats_at(level)
