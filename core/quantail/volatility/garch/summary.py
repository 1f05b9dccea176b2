"""What a GARCH fit reports, whichever engine made it."""

from typing import Literal

from pydantic import Field

from quantail.base import Result
from quantail.errors import Caveat

NEARLY_INTEGRATED = 0.999
HEAVY_DEGREES = 2.5
EVIDENT_CLUSTERING = 4.0  # log-likelihood over that of a constant variance


class GarchFit(Result):
    """Parameters of the return (minus the loss), in the series' units, named as in arch.

    With several lags, `alpha`, `gamma` and `beta` are their sums.
    """

    type: Literal["garch", "gjr", "egarch"]
    mu: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    nu: float | None
    skew: float | None = None
    next_sigma: float
    persistence: float
    log_likelihood: float
    lags: dict[str, float] | None = Field(None, description="Each lag's own coefficient.")
    standard_errors: dict[str, float | None] = Field(
        description="Robust (Bollerslev-Wooldridge). Null for a parameter on a constraint."
    )


def garch_caveats(fit: GarchFit, gain: float) -> list[Caveat]:
    """`gain` is the log-likelihood over that of a constant variance."""
    found = []
    if gain < EVIDENT_CLUSTERING:
        message = (
            "The series shows no clear clustering of volatility, so alpha and beta mean little. "
            "A model without a filter, such as pot, does as well."
        )
        found.append(Caveat(code="no_volatility_clustering", message=message))
    elif fit.persistence > NEARLY_INTEGRATED:
        message = (
            f"Persistence is {fit.persistence:.4f}, so shocks to volatility hardly fade. The next "
            "day's figures hold, but long horizons have no level to return to."
        )
        found.append(Caveat(code="near_integrated", message=message))
    if fit.nu is not None and fit.nu < HEAVY_DEGREES:
        message = (
            f"With nu = {fit.nu:.3g} the innovations barely have a variance, so next_sigma is "
            "poorly determined. Look for outliers and stale values."
        )
        found.append(Caveat(code="heavy_innovations", message=message))
    return found
