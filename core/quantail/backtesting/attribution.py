"""The FRTB's P&L attribution test: does the risk model's own P&L follow the desk's?

It takes the latest 250 days of both (MAR32.35), and two measures of their likeness:

    spearman   the correlation of their ranks, with ties given their mean rank (MAR32.36 to 32.38)
    ks         the largest gap between their empirical distribution functions (MAR32.39 to 32.41)

The zone is green if spearman is above 0.80 and ks below 0.09. It is red if spearman is below 0.70
or ks above 0.12, and otherwise amber (MAR32.42). So a value on any boundary is amber.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from quantail.backtesting.regulatory import YEAR
from quantail.base import Array, Result
from quantail.errors import Caveat

GREEN_SPEARMAN, RED_SPEARMAN, GREEN_KS, RED_KS = 0.80, 0.70, 0.09, 0.12  # by Basel's rule
# A correlation below this suggests that one side is a P&L and the other a loss. It is a judgement.
REVERSED = -0.5
DIGITS = 12  # of a correlation, so that rounding cannot take one off a boundary

Zone = Literal["green", "amber", "red"]


class AttributionTest(Result):
    """The FRTB's P&L attribution test, on the latest 250 days that have both losses."""

    spearman: float | None = Field(description="Null if either side never changes.")
    ks: float = Field(description="The Kolmogorov-Smirnov distance.")
    zone: Zone | None = Field(description="Null where the measures cannot settle it.")
    days: int

    def __str__(self) -> str:
        spearman = "undefined" if self.spearman is None else f"{self.spearman:.3f}"
        return (
            f"P&L attribution over {self.days} days: Spearman {spearman}, "
            f"Kolmogorov-Smirnov {self.ks:.3f}, zone {self.zone or 'undefined'}"
        )


def attribution_test(losses: Array, theoretical: Array) -> AttributionTest | None:
    """The test; None if no day has both.

    Args:
        losses: The desk's, oldest first, with NaN where one is missing. Shape (days,).
        theoretical: The risk model's for the same days, likewise. Shape (days,).
    """
    known = ~(np.isnan(losses) | np.isnan(theoretical))
    if not known.any():
        return None
    both = np.array([losses[known][-YEAR:], theoretical[known][-YEAR:]])
    spearman, days = None, both.shape[1]
    if np.ptp(both, axis=1).all():
        spearman = round(float(scipy.stats.spearmanr(*both).statistic), DIGITS)
    # Counts, not shares, so that a gap of 30 days in 250 is exactly 0.12.
    first, second = (np.sort(each).searchsorted(both.ravel(), "right") for each in both)
    ks = int(np.abs(first - second).max()) / days
    return AttributionTest(spearman=spearman, ks=ks, zone=zone_of(spearman, ks), days=days)


def zone_of(spearman: float | None, ks: float) -> Zone | None:
    """Basel's zone.

    Args:
        spearman, ks: As in the module's docstring.
    """
    if ks > RED_KS or (spearman is not None and spearman < RED_SPEARMAN):
        return "red"
    if spearman is None:
        return None
    return "green" if spearman > GREEN_SPEARMAN and ks < GREEN_KS else "amber"


def attribution_caveats(test: AttributionTest, missing: int, horizon: int) -> Iterator[Caveat]:
    """Where the test is not quite Basel's. `missing` of the last 250 days lack one of the two."""
    if test.days < YEAR or horizon > 1:
        yield Caveat(
            code="attribution_not_standard",
            message=f"The zones of the P&L attribution test are set for {YEAR} one-day losses, and "
            f"it had {test.days} with a horizon of {horizon}. With fewer, a sound model is more "
            "often amber or red.",
        )
    if missing:
        yield Caveat(
            code="attribution_days_missing",
            message=f"{missing} of the last days lack a loss or a theoretical loss, and the P&L "
            "attribution test leaves them out. Send both for every day.",
        )
    if test.spearman is None:
        yield Caveat(
            code="attribution_undefined",
            message="The losses or the theoretical losses never change, so they have no rank "
            "correlation. Check that the right values were sent.",
        )
    elif test.spearman < REVERSED:
        yield Caveat(
            code="attribution_signs_look_reversed",
            message="The theoretical losses move against the losses. A loss is positive in both, "
            "except in a file's `pnl_column` and `theoretical_pnl_column`.",
        )
