"""Losses in time order: what every model is fitted to."""

from datetime import date
from typing import Literal, Self

import numpy as np
from pydantic import Field

from quantail.base import LARGEST_VALUE, Array, Days, Indices, Result, StoredArray, StoredDays
from quantail.errors import InputError

Kind = Literal["prices", "returns", "pnl", "losses", "cash_flows", "balances"]
Change = Literal["log", "simple", "absolute"]
Measure = Literal["VaR", "LaR"]

# Losses that differ by less than this share of their size differ by rounding alone.
ROUNDING = 1e-10
SHARES = {
    **dict.fromkeys(("%", "percent", "per cent", "pct"), 0.01),
    **dict.fromkeys(("bp", "bps", "basis points"), 0.0001),
}
WILDEST_VOLATILITY = 2.0  # a year, of returns that are fractions


class Losses(Result):
    """A loss is positive. `change` is set for prices, and for returns that said which they are."""

    values: StoredArray
    dates: StoredDays | None = None
    periods_per_year: float = 250
    measure: Measure = "VaR"
    change: Change | None = None
    unit: str | None = None
    kind: Kind | None = None  # unknown in format 1
    is_short: bool = False  # these are the series' gains
    is_year_assumed: bool = False
    calendar: str | None = None
    holidays: tuple[date, ...] = ()  # beside the calendar's
    covariates: dict[str, StoredArray] = Field(default_factory=dict)  # as known on each day

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, days: slice | np.ndarray) -> Self:
        dates = None if self.dates is None else self.dates[days]
        others = {name: values[days] for name, values in self.covariates.items()}
        part = {"values": self.values[days], "dates": dates, "covariates": others}
        return self.model_copy(update=part)

    @property
    def last_date(self) -> date | None:
        return None if self.dates is None else self.dates[-1].item()

    @property
    def unit_share(self) -> float:
        """What a loss of 1 is: 0.01 in per cent, and 0.0001 in basis points."""
        return share_of(self.unit) if self.kind in ("returns", "pnl", "losses") else 1.0

    @property
    def yearly_deviation(self) -> float:
        """From the median size of the moves, so that no outlier counts."""
        sizes = np.abs(self.values - np.median(self.values))
        typical = np.median(sizes[sizes > 0]) if sizes.any() else 0.0
        return float(1.4826 * typical * self.periods_per_year**0.5)

    @property
    def exceeds_fractions(self) -> bool:
        """Whether these are too large for returns in their unit."""
        worst = -self.values.min() if self.is_short else self.values.max()
        is_ruin = self.change != "log" and worst * self.unit_share > 1
        return bool(is_ruin or self.yearly_deviation * self.unit_share > WILDEST_VOLATILITY)

    @property
    def compounds(self) -> bool:
        """Returns are simple unless they say otherwise, or cannot be."""
        if self.kind == "returns":
            return self.change != "log" and not self.exceeds_fractions
        return self.change == "simple"

    def place(self, position: int) -> str:
        """Where a loss is, for a message."""
        if self.dates is None:
            return f"at loss {position + 1:,} of {len(self):,}"
        return place_of(position, self.dates)

    def held_short(self, is_short: bool = True) -> Self:
        if is_short == self.is_short:
            return self
        return self.model_copy(update={"values": 0 - self.values, "is_short": is_short})

    def with_holidays(self, holidays: tuple[date, ...]) -> Self:
        return self if holidays == self.holidays else self.model_copy(update={"holidays": holidays})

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
        return self if window == len(self) else self[-window:]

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


def share_of(unit: str | None) -> float:
    return SHARES.get((unit or "").strip().lower(), 1.0)


def is_share(unit: str | None) -> bool:
    return share_of(unit) < 1


def is_constant(values: Array) -> bool:
    least, most = values.item(values.argmin()), values.item(values.argmax())  # the quickest way
    return bool(most - least <= max(ROUNDING * max(most, -least), 1 / LARGEST_VALUE))


def place_of(position: int, dates: Days | None) -> str:
    """Where an observation is, for a message."""
    return f"at position {position}" if dates is None else f"on {dates[position]}"


def lag_correlation(values: Array) -> float:
    """Of each value with the next. Extremes are clipped, so that no one of them decides it."""
    clipped = np.clip(values, *np.quantile(values, [0.01, 0.99]))
    if len(values) < 3 or is_constant(clipped):
        return 0.0
    centred = (clipped - clipped.mean()) / np.ptp(clipped)
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def runs(values: Array) -> tuple[Indices, Indices]:
    """Where each run of equal values starts, and its length."""
    is_edge = np.ones(len(values) + 1, bool)
    np.not_equal(values[1:], values[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    return edges[:-1], edges[1:] - edges[:-1]
