"""Shape and scale of a GPD from its excesses, largest first."""

import math

from quantail.base import Array
from quantail.compiled import plain
from quantail.errors import FitError
from quantail.tails.gpd import kernel


def maximum_likelihood(excesses: Array) -> tuple[float, float]:
    shape, scale = kernel.maximise(plain(excesses))
    if math.isnan(shape):
        raise FitError(
            "no_likelihood_maximum",
            f"The likelihood of the {len(excesses)} exceedances has no maximum with a shape above "
            "-1: they end too abruptly, or are tied. Lower the threshold or add data.",
        )
    return shape, scale
