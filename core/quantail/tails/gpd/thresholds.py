"""Thresholds that the user fixes: by fraction, value or count.

A higher threshold u makes the GPD a better approximation, and leaves fewer excesses to fit it to. A
rule by rank sets u to the (k + 1)-th largest loss, so that k losses exceed it, or fewer if some tie
with it. The default, the largest 10%, is the k = 100 of 1,000 days in McNeil and Frey (2000).
"""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import AliasChoices, Field

from quantail.base import Amount, Array, Spec
from quantail.errors import FitError
from quantail.series.losses import ROUNDING
from quantail.tails.gpd.estimators import Estimator

# A GPD is not fitted to fewer. It is a judgement: with a handful of excesses the likelihood often
# has no maximum.
MIN_EXCEEDANCES = 10
# A fit to fewer gets a warning. It is a judgement: the shape's standard error is about
# (1 + xi) / sqrt(k), which at 30 is already 0.2, as large as a typical shape.
FEW_EXCEEDANCES = 30


class ThresholdRule(Spec):
    """A way to choose the threshold."""

    is_searched: ClassVar[bool] = False  # it fits many candidates


class RankThreshold(ThresholdRule):
    """A rule that needs only the size of the sample, so that a kernel can apply it."""

    @abstractmethod
    def count_in(self, size: int) -> int:
        """The number of exceedances k to aim for.

        Args:
            size: The number of losses, n.
        """

    def choose(self, sample: Array, estimator: Estimator) -> float:
        """The threshold u, in the losses' unit. Every rule of one threshold has this method.

        Args:
            sample: The losses, descending. Shape (n,).
            estimator: The one that will be fitted above u, for a rule that compares fits.
        """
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
        """The given value. It is a `FitError` if no loss exceeds it."""
        if self.value >= sample[0]:
            raise FitError(
                "threshold_above_data",
                f"The threshold {self.value:g} is above all the data: the largest loss is "
                f"{sample[0]:.6g}. Lower it, and mind that a loss is positive and 2% is 0.02.",
            )
        return self.value


def threshold_under(sample: Array, count: int) -> float:
    """The (k + 1)-th largest loss, which k losses exceed unless some tie with it.

    Args:
        sample: The losses, descending. Shape (n,).
        count: k. It is a `FitError` if that is n or more.
    """
    if count >= len(sample):
        raise FitError(
            "too_few_observations",
            f"{count} exceedances need at least {count + 1} losses, and there are {len(sample)}. "
            "Ask for fewer, or add data.",
        )
    return float(sample[count])


def excesses_over(sample: Array, threshold: float) -> Array:
    """The excesses L - u of the losses above a threshold, descending. Shape (k,).

    A loss within rounding of the threshold is a tie. Counting it would add an excess of almost
    nothing, which drags the shape up without limit.

    Args:
        sample: The losses, descending. Shape (n,).
        threshold: u, in the losses' unit.

    Raises:
        FitError: If k is under `MIN_EXCEEDANCES`.
    """
    count = int(np.count_nonzero(sample > threshold + ROUNDING * abs(threshold)))
    if count < MIN_EXCEEDANCES:
        raise FitError(
            "too_few_exceedances",
            f"Only {count} of {len(sample)} losses exceed the threshold {threshold:.6g}, and a GPD "
            f"needs at least {MIN_EXCEEDANCES} exceedances. Lower the threshold or add data.",
        )
    return sample[:count] - threshold
