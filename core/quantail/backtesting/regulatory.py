"""The Basel traffic light, and the FRTB's multiplier and desk limits.

If the VaR is right, the number of breaches X in n days is binomial with the probability 1 - level.
For x observed breaches, the zone is yellow if P(X <= x) is at least 95%, and red if it is at least
99.99% (Basel Committee, 1996). For 250 days at 99%, yellow starts at 5 breaches and red at 10.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Array, Result

# The trading days over which Basel's rule counts breaches.
YEAR = 250
# The cumulative binomial probabilities at which those zones begin, by Basel's rule.
YELLOW, RED = 0.95, 0.9999
# The capital multipliers for up to 4 breaches at 99%, for 5, ..., 9, and for 10 or more, by the
# rule of 1996.
BASEL_MULTIPLIERS = (3.0, 3.4, 3.5, 3.65, 3.75, 3.85, 4.0)
# The same by the FRTB. These and the desk limits are taken from secondary sources.
FRTB_MULTIPLIERS = (1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0)
# For each level, the most breaches in a year with which the FRTB lets a desk keep its model.
DESK_LIMITS = {0.99: 12, 0.975: 30}


class TrafficLight(Result):
    """On the last 250 days or periods. One without a forecast or a loss counts as a breach."""

    zone: Literal["green", "yellow", "red"]
    days: int
    breaches: int
    missing_forecasts: int = Field(description="Among those breaches.")
    missing_losses: int = Field(0, description="Likewise.")
    cumulative_probability: float
    multiplier: float | None = Field(description="Of 1996; for 250 days at 99% only.")
    frtb_multiplier: float | None
    desk_limit: int | None = Field(description="The FRTB's, for 250 days at 99% or 97.5%.")
    within_desk_limit: bool | None


def traffic_light(
    losses: Array, quantiles: Array, level: float, horizon: int = 1, *, overlapping: bool = False
) -> TrafficLight:
    """The zone, multipliers and desk limit for the last YEAR rows. A row with NaN is a breach.

    Args:
        losses: What was lost in each period, oldest first, or NaN. Shape (rows,).
        quantiles: The VaR for each period, in the losses' unit, or NaN. Shape (rows,).
        level: The confidence of the forecasts, such as 0.99.
        horizon: The days in a period. The multipliers and the desk limit are given only for 1.
        overlapping: Whether there is a row for every day, so that the periods overlap. The numbers
            of rows and of breaches are then divided by `horizon`. That is the mean over the ways to
            pick periods that lie end to end, and so varies less than any one of them.
    """
    losses, quantiles, rows = losses[-YEAR:], quantiles[-YEAR:], horizon if overlapping else 1

    def counted(marks: np.ndarray) -> int:
        return (int(marks.sum()) + rows // 2) // rows

    days, count = math.ceil(len(losses) / rows), counted(~(losses <= quantiles))
    probability = float(special.bdtr(count, days, 1 - level))
    # In a short history even no breach at all has a high cumulative probability.
    severity = 0 if count == 0 else (probability >= YELLOW) + (probability >= RED)
    is_a_year = days == YEAR and horizon == 1
    standard, step = is_a_year and level == 0.99, min(max(count - 4, 0), 6)
    limit = DESK_LIMITS.get(level) if is_a_year else None
    return TrafficLight(
        zone=("green", "yellow", "red")[severity],
        days=days,
        breaches=count,
        missing_forecasts=counted(np.isnan(quantiles)),
        missing_losses=counted(np.isnan(losses)),
        cumulative_probability=probability,
        multiplier=BASEL_MULTIPLIERS[step] if standard else None,
        frtb_multiplier=FRTB_MULTIPLIERS[step] if standard else None,
        desk_limit=limit,
        within_desk_limit=None if limit is None else count <= limit,
    )
