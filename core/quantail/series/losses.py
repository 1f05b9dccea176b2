"""Losses in time order: what every model is fitted to."""

from datetime import date
from typing import Literal, Self

import numpy as np
from pydantic import Field

from quantail.base import LARGEST_VALUE, Array, Days, Result, StoredArray, StoredDays
from quantail.errors import InputError

Change = Literal["log", "simple", "absolute"]
Measure = Literal["VaR", "LaR"]

# Losses that differ by less than this share of their size differ by rounding alone.
ROUNDING = 1e-10


class Losses(Result):
    """A loss is positive. `change` is set where the losses came from prices."""

    values: StoredArray
    dates: StoredDays | None = None
    periods_per_year: float = 250
    measure: Measure = "VaR"
    change: Change | None = None
    unit: str | None = None
    covariates: dict[str, StoredArray] = Field(default_factory=dict)  # as known on each day

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, days: slice) -> Self:
        dates = None if self.dates is None else self.dates[days]
        others = {name: values[days] for name, values in self.covariates.items()}
        part = {"values": self.values[days], "dates": dates, "covariates": others}
        return self.model_copy(update=part)

    @property
    def last_date(self) -> date | None:
        return None if self.dates is None else self.dates[-1].item()

    def with_values(self, values: Array) -> Self:
        return self.model_copy(update={"values": values})

    def followed_by(self, later: "Losses") -> Self:
        dates = None
        if self.dates is not None and later.dates is not None:
            dates = np.append(self.dates, later.dates)
        values = np.append(self.values, later.values)
        others = {
            name: np.append(known, later.covariates[name])
            for name, known in self.covariates.items()
            if name in later.covariates
        }
        return self.model_copy(update={"values": values, "dates": dates, "covariates": others})

    def last(self, window: int | None) -> Self:
        if window is None:
            return self
        if not 0 < window <= len(self):
            raise InputError(
                "invalid_window",
                f"The window of {window} losses is not within the {len(self)} that are available. "
                "Shorten it, or leave it out to use them all.",
            )
        return self[-window:]

    def require_variation(self) -> None:
        if len(self) < 2:
            raise InputError(
                "too_few_observations",
                f"The series gives {len(self)} losses, too few for any model. Send more values.",
            )
        if is_constant(self.values):
            raise InputError(
                "constant_series",
                f"The losses are constant (all {self.values[0] + 0:.6g}), so they say nothing of "
                "risk. Check the series, its kind and the window.",
            )


def is_constant(values: Array) -> bool:
    spread = np.ptp(values)
    return bool(spread <= max(ROUNDING * np.abs(values).max(), 1 / LARGEST_VALUE))


def place_of(position: int, dates: Days | None) -> str:
    """Where an observation is, for a message."""
    return f"at position {position}" if dates is None else f"on {dates[position]}"
