"""The tail that fits nothing: it is the law that the filter's own likelihood assumes.

A GARCH filter with t innovations has already estimated their degrees of freedom. This tail takes
VaR and ES from that law, standardised to mean 0 and variance 1, as the textbook GARCH-t model does.
"""

import math
from typing import ClassVar, Literal

from quantail.errors import InputError
from quantail.series.losses import Losses
from quantail.tails.law import Law, Tail
from quantail.tails.normal import NormalLaw
from quantail.tails.skewed_t import SkewedTLaw
from quantail.tails.student_t import StudentTLaw

NO_INNOVATIONS = "The innovations tail needs an ewma, garch, gjr or egarch filter."


class InnovationsTail(Tail):
    """The filter's own law: normal, t or skewed t, with mean 0 and variance 1."""

    uses_innovations: ClassVar[bool] = True
    cost: ClassVar[int] = 0

    type: Literal["innovations"] = "innovations"

    def fit(self, sample: Losses) -> Law:
        raise InputError("invalid_model", NO_INNOVATIONS)


def innovation_law(
    nu: float | None, skew: float | None = None
) -> NormalLaw | StudentTLaw | SkewedTLaw:
    """The law of a filter's residual loss, with mean 0 and variance 1.

    A t law gets the scale sqrt((nu - 2) / nu), which makes its variance 1.

    Args:
        nu: The degrees of freedom, above 2. None gives the normal law.
        skew: Hansen's lambda for the return, between -1 and 1. None gives a symmetric law.
    """
    if nu is None:
        return NormalLaw(location=0, scale=1, is_fitted=False)
    if skew is not None:
        return SkewedTLaw(nu=nu, skew=skew)
    return StudentTLaw(location=0, scale=math.sqrt(1 - 2 / nu), nu=nu, is_fitted=False)
