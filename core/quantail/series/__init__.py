"""Observations and their reading as losses: kinds, dates, blocks, and checks of the data."""

from quantail.errors import InputError
from quantail.series.dates import DAYS_PER_YEAR, UNDATED_PERIODS_PER_YEAR, observed_rate
from quantail.series.losses import Change, Kind, Losses
from quantail.series.series import Series, checked_observations, require_series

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
    "require_series",
]
