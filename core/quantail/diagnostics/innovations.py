"""A filter's residuals against the law that it assumed for them."""

import numpy as np
from pydantic import Field

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.diagnostics.plots import QqPlot, qq_plot
from quantail.tails.empirical import descending
from quantail.tails.law import Evidence
from quantail.volatility.filter import Filter

BINS = 20  # of equal probability


class InnovationCheck(Result):
    chi_square: Test
    qq: QqPlot
    is_used: bool = Field(description="False where the figures come from a tail of their own.")


def innovation_check(volatility: Filter, residuals: Array, is_used: bool) -> InnovationCheck | None:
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
