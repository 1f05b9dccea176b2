"""Thresholds that the user fixes: by fraction, value or count."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import AliasChoices, Field

from quantail.base import Amount, Array, Spec
from quantail.errors import FitError
from quantail.series.losses import ROUNDING
from quantail.tails.gpd.estimators import Estimator

MIN_EXCEEDANCES = 10
FEW_EXCEEDANCES = 30


class ThresholdRule(Spec):
    is_searched: ClassVar[bool] = False  # it fits many candidates


class RankThreshold(ThresholdRule):
    """A rule that needs only the size of the sample, so that a kernel can apply it."""

    @abstractmethod
    def count_in(self, size: int) -> int: ...

    def choose(self, sample: Array, estimator: Estimator) -> float:
        return threshold_under(sample, self.count_in(len(sample)))


class FractionThreshold(RankThreshold):
    """The (k + 1)-th largest loss, for k = round(fraction n)."""

    method: Literal["fraction"] = "fraction"
    fraction: float = Field(0.1, gt=0, lt=1, validation_alias=AliasChoices("fraction", "value"))

    def count_in(self, size: int) -> int:
        return round(self.fraction * size)


class CountThreshold(RankThreshold):
    """The (count + 1)-th largest loss."""

    method: Literal["count"] = "count"
    count: int = Field(ge=1, le=10**9, validation_alias=AliasChoices("count", "value"))

    def count_in(self, size: int) -> int:
        return self.count


class ValueThreshold(ThresholdRule):
    """A loss in the series' units, or in residuals under a volatility filter."""

    method: Literal["value"] = "value"
    value: Amount

    def choose(self, sample: Array, estimator: Estimator) -> float:
        if self.value >= sample[0]:
            raise FitError(
                "threshold_above_data",
                f"The threshold {self.value:g} is above all the data: the largest loss is "
                f"{sample[0]:.6g}. Lower it, and mind that a loss is positive and 2% is 0.02.",
            )
        return self.value


def threshold_under(sample: Array, count: int) -> float:
    if count >= len(sample):
        raise FitError(
            "too_few_observations",
            f"{count} exceedances need at least {count + 1} losses, and there are {len(sample)}. "
            "Ask for fewer, or add data.",
        )
    return float(sample[count])


def excesses_over(sample: Array, threshold: float) -> Array:
    """The excesses of a descending sample, largest first.

    A loss within rounding of the threshold is a tie. Counting it would add an excess of almost
    nothing, which drags the shape up without limit.
    """
    count = int(np.count_nonzero(sample > threshold + ROUNDING * abs(threshold)))
    if count < MIN_EXCEEDANCES:
        raise FitError(
            "too_few_exceedances",
            f"Only {count} of {len(sample)} losses exceed the threshold {threshold:.6g}, and a GPD "
            f"needs at least {MIN_EXCEEDANCES} exceedances. Lower the threshold or add data.",
        )
    return sample[:count] - threshold
