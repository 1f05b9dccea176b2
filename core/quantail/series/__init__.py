"""Observations and their reading as losses: kinds, dates, blocks, and checks of the data."""

from quantail.errors import InputError
from quantail.series.losses import Change, Losses
from quantail.series.series import (
    DAYS_PER_YEAR,
    UNDATED_PERIODS_PER_YEAR,
    Kind,
    Series,
    checked_observations,
    observed_rate,
)

__all__ = [
    "DAYS_PER_YEAR",
    "UNDATED_PERIODS_PER_YEAR",
    "Change",
    "InputError",
    "Kind",
    "Losses",
    "Series",
    "checked_observations",
    "observed_rate",
]
