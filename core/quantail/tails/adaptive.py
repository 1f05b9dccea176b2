"""A tail whose form depends on the size of the sample, for a filter that may leave few residuals.

    250 values or more    a `bayes` GPD on the largest 10%
    50 to 249             a `bayes` GPD on the largest 25%
    25 to 49              Student's t, by maximum likelihood
    under 25              Student's t with 4 degrees of freedom, placed by moments

Where a fit fails, as it does when the largest values are tied, the next line is tried. The last
line always has an answer, even for an account with no flows at all.
"""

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

# The fewest values for each GPD. They are judgements: a quarter of 50 is 12 exceedances, just above
# the 10 that a GPD needs, and a tenth of 250 is 25.
MIN_FOR_GPD, MIN_FOR_TOP_TENTH = 50, 250
TOP_TENTH = GpdTail(estimator="bayes")
# A lower threshold accepts some bias to get enough exceedances. The quarter is a judgement.
TOP_QUARTER = GpdTail(estimator="bayes", threshold=FractionThreshold(fraction=0.25))
# The fewest values from which a t law's degrees of freedom are estimated, and the degrees that are
# assumed below that. Both are judgements: 4 degrees give a heavy tail that has a variance.
MIN_FOR_T, PRIOR_DEGREES = 25, 4.0


class AdaptiveTail(Tail):
    """A `bayes` GPD on the top 10% of 250 values, or the top 25% of 50; else a t law.

    Under 25 values it is not fitted: it has 4 degrees of freedom, and the sample's mean and size.
    """

    is_one_sided: ClassVar[bool] = True
    cost: ClassVar[int] = 0
    has_likelihood: ClassVar[bool] = True

    type: Literal["adaptive"] = "adaptive"

    def fit(self, sample: Losses) -> Law:
        """The first law of the module's table that the sample is long enough for, and that fits.

        The last has the location m = sum(x) / (n + 1) and the scale (sum|x - m| + 1) / (n + 1).
        Each counts one imaginary residual, of mean 0 and absolute deviation 1, so that an empty or
        constant sample still has a law.
        """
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
        """The GPD on the largest 10%, for the windows that are long enough for it."""
        figures = TOP_TENTH.roll(samples, levels)
        figures[:, samples.sizes < MIN_FOR_TOP_TENTH] = np.nan
        return figures
