"""The Basel traffic light, and the FRTB's multiplier and desk limits."""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Array, Result

YEAR = 250
YELLOW, RED = 0.95, 0.9999
BASEL_MULTIPLIERS = (
    3.0,
    3.4,
    3.5,
    3.65,
    3.75,
    3.85,
    4.0,
)  # for up to 4 breaches, 5, ..., 10 or more
FRTB_MULTIPLIERS = (1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0)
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
    """A row that overlaps its neighbours counts as its share of one period, breach and all.

    That count is the mean over every way to pick rows end to end, and so varies less than any one.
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
