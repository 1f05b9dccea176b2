"""A filter's residuals against the law of innovations that it assumed for them.

If that law is right, the probabilities that it gives of exceeding each residual are uniform. They
are counted in `BINS` equal bins, and Pearson's statistic is the sum of (count - mean count)^2 /
mean count. Its degrees of freedom are `BINS` - 1, less the law's fitted shape parameters.
"""

import numpy as np
from pydantic import Field

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.diagnostics.plots import QqPlot, qq_plot
from quantail.tails.empirical import descending
from quantail.tails.law import Evidence
from quantail.volatility.filter import Filter

# It is a judgement: each bin expects 5% of the residuals, so 100 of them give the customary five.
BINS = 20


class InnovationCheck(Result):
    chi_square: Test
    qq: QqPlot
    is_used: bool = Field(description="False where the figures come from a tail of their own.")


def innovation_check(volatility: Filter, residuals: Array, is_used: bool) -> InnovationCheck | None:
    """The chi-square test and the QQ plot of the residuals, or None if the filter assumes no law.

    Args:
        volatility: The fitted filter.
        residuals: Losses less their forecast location, over their forecast scale. Shape (days,).
        is_used: Whether the model's figures come from this law.
    """
    if not volatility.has_innovations:
        return None
    law = volatility.innovations()
    counts = np.histogram(law.probability_above(residuals), BINS, (0, 1))[0]
    statistic = np.sum((counts - counts.mean()) ** 2) / counts.mean()
    return InnovationCheck(
        is_used=is_used,
        chi_square=Test.chi_square(statistic, BINS - 1 - law.shape_parameters),
        qq=qq_plot(Evidence(descending(residuals), law.loss_at, law.probability_above)),
    )
