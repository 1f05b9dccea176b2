"""As much of an extreme-value tail as a sample can bear, for a filter that leaves few residuals."""

from contextlib import suppress
from typing import ClassVar, Literal

import numpy as np

from quantail.base import Array
from quantail.errors import FitError
from quantail.series.losses import Losses, is_constant
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.gpd.thresholds import FractionThreshold
from quantail.tails.law import Law, Samples, Tail
from quantail.tails.student_t import StudentTLaw, StudentTTail

MIN_FOR_GPD, MIN_FOR_TOP_TENTH = 50, 250
TOP_TENTH = GpdTail(estimator="bayes")
TOP_QUARTER = GpdTail(estimator="bayes", threshold=FractionThreshold(fraction=0.25))
MIN_FOR_T, PRIOR_DEGREES = 25, 4.0


class AdaptiveTail(Tail):
    """A `bayes` GPD on the top 10% of 250 values, or the top 25% of 50; else a t law.

    Under 25 values it is not fitted: it has 4 degrees of freedom, and the sample's mean and size.
    """

    is_one_sided: ClassVar[bool] = True

    type: Literal["adaptive"] = "adaptive"

    @property
    def cost(self) -> int:
        return 0

    @property
    def has_likelihood(self) -> bool:
        return True

    def fit(self, sample: Losses) -> Law:
        values = sample.values
        fewest = {MIN_FOR_TOP_TENTH: TOP_TENTH, MIN_FOR_GPD: TOP_QUARTER, MIN_FOR_T: StudentTTail()}
        for count, tail in fewest.items():
            if len(values) >= count and not is_constant(values):
                with suppress(FitError):  # as when the largest values are tied
                    return tail.fit(sample)
        mean = float(values.sum() / (len(values) + 1))
        deviation = float((np.abs(values - mean).sum() + 1) / (len(values) + 1))
        return StudentTLaw(location=mean, scale=deviation, nu=PRIOR_DEGREES, is_fitted=False)

    def roll(self, samples: Samples, levels: Array) -> Array:
        figures = TOP_TENTH.roll(samples, levels)
        figures[:, samples.sizes < MIN_FOR_TOP_TENTH] = np.nan
        return figures
