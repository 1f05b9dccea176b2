"""Losses in time order, which are what every model is fitted to.

Whatever the series was, a loss or an outflow is positive here, and a gain is negative. `Series`
says how each kind of series is turned into losses.
"""

from datetime import date
from typing import Literal, Self

import numpy as np
from pydantic import Field

from quantail.base import LARGEST_VALUE, Array, Days, Indices, Result, StoredArray, StoredDays
from quantail.errors import InputError

Kind = Literal["prices", "returns", "pnl", "losses", "cash_flows", "balances"]
Change = Literal["log", "simple", "absolute"]
Measure = Literal["VaR", "LaR"]

# Losses that differ by less than this share of their size differ by rounding alone. It is a
# judgement, well above a float's 1e-16 because the difference of two levels loses digits.
ROUNDING = 1e-10
# The fraction that 1 stands for, under each spelling of per cent and of basis points.
SHARES = {
    **dict.fromkeys(("%", "percent", "per cent", "pct"), 0.01),
    **dict.fromkeys(("bp", "bps", "basis points"), 0.0001),
}
# Returns with a yearly volatility over 200% are taken to be in another unit than was said. It is a
# judgement: few assets are so volatile, and a share in per cent read as fractions has about 20.
MOST_YEARLY_VOLATILITY = 2.0


class Losses(Result):
    """A loss is positive. `change` is set for prices, and for returns that said which they are."""

    values: StoredArray  # oldest first, in the series' unit or as returns; shape (n,)
    dates: StoredDays | None = None  # the day of each loss; shape (n,)
    periods_per_year: float = 250  # how many losses a year has
    measure: Measure = "VaR"
    change: Change | None = None
    unit: str | None = None
    kind: Kind | None = None  # of the series; models stored in format 1 do not have it
    is_short: bool = False  # if so, the values are the series' gains
    is_year_assumed: bool = False  # if so, periods_per_year is only the default
    calendar: str | None = None
    holidays: tuple[date, ...] = ()  # beside the calendar's
    # Other series for formulas to read: the latest value of each on each day. Shape (n,).
    covariates: dict[str, StoredArray] = Field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, days: slice | np.ndarray) -> Self:
        """Some of the losses, with their dates and covariates.

        Args:
            days: A slice, an array of positions, or a mask of shape (n,).
        """
        dates = None if self.dates is None else self.dates[days]
        others = {name: values[days] for name, values in self.covariates.items()}
        part = {"values": self.values[days], "dates": dates, "covariates": others}
        return self.model_copy(update=part)

    @property
    def last_date(self) -> date | None:
        return None if self.dates is None else self.dates[-1].item()

    @property
    def unit_share(self) -> float:
        """The fraction that a loss of 1 stands for: 0.01 in per cent, 0.0001 in bp, and else 1."""
        return share_of(self.unit) if self.kind in ("returns", "pnl", "losses") else 1.0

    @property
    def yearly_deviation(self) -> float:
        """A yearly volatility that outliers cannot move, in the losses' unit.

        It is 1.4826 MAD sqrt(periods_per_year), where MAD is the median of the absolute deviations
        from the median that are above zero. For a normal law, 1.4826 MAD is the standard deviation.
        """
        sizes = np.abs(self.values - np.median(self.values))
        typical = np.median(sizes[sizes > 0]) if sizes.any() else 0.0
        return float(1.4826 * typical * self.periods_per_year**0.5)

    @property
    def exceeds_fractions(self) -> bool:
        """Whether these are too large to be returns in their stated unit.

        They are if a simple return loses over 100%, or the volatility is over
        MOST_YEARLY_VOLATILITY.
        """
        worst = -self.values.min() if self.is_short else self.values.max()
        is_ruin = self.change != "log" and worst * self.unit_share > 1
        return bool(is_ruin or self.yearly_deviation * self.unit_share > MOST_YEARLY_VOLATILITY)

    @property
    def compounds(self) -> bool:
        """Whether the losses are simple returns, which compound over several periods.

        Returns are taken as simple unless they are said to be log returns, or are too large.
        """
        if self.kind == "returns":
            return self.change != "log" and not self.exceeds_fractions
        return self.change == "simple"

    def place(self, position: int) -> str:
        """Words for a message that say where a loss is: its date, or else its number."""
        if self.dates is None:
            return f"at loss {position + 1:,} of {len(self):,}"
        return place_of(position, self.dates)

    def held_short(self, is_short: bool = True) -> Self:
        """The losses of a short position, or of a long one. A change of side negates them."""
        if is_short == self.is_short:
            return self
        return self.model_copy(update={"values": 0 - self.values, "is_short": is_short})

    def with_holidays(self, holidays: tuple[date, ...]) -> Self:
        return self if holidays == self.holidays else self.model_copy(update={"holidays": holidays})

    def with_values(self, values: Array) -> Self:
        """A copy with other losses on the same days.

        Args:
            values: The new losses. Shape (n,), as the present ones have.
        """
        return self.model_copy(update={"values": values})

    def followed_by(self, later: "Losses") -> Self:
        """These losses and then the later ones. Dates and covariates are kept if both have them."""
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
        """The latest `window` losses, or all for None. It is an error if there are fewer."""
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
        """Raise `InputError` unless there are at least two losses that differ."""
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
    """The fraction that 1 in this unit stands for: 0.01 for per cent, 0.0001 for bp, and else 1.

    Args:
        unit: The series' unit as the user wrote it, in any case.
    """
    return SHARES.get((unit or "").strip().lower(), 1.0)


def is_share(unit: str | None) -> bool:
    """Whether the unit is per cent or basis points."""
    return share_of(unit) < 1


def is_constant(values: Array) -> bool:
    """Whether the values differ by rounding alone: by at most ROUNDING of the largest in size.

    Args:
        values: At least one number. Shape (n,).
    """
    least, most = values.item(values.argmin()), values.item(values.argmax())  # the quickest way
    return bool(most - least <= max(ROUNDING * max(most, -least), 1 / LARGEST_VALUE))


def place_of(position: int, dates: Days | None) -> str:
    """Words for a message that say where an observation is: its date, or else its position.

    Args:
        position: Counted from 0.
        dates: Those of all the observations, if they have any. Shape (n,).
    """
    return f"at position {position}" if dates is None else f"on {dates[position]}"


def lag_correlation(values: Array) -> float:
    """The autocorrelation at lag one, or 0 for a constant series or one of under three values.

    The values are first clipped at their 1% and 99% quantiles, so that no outlier decides it.

    Args:
        values: Any series, oldest first. Shape (n,).
    """
    clipped = np.clip(values, *np.quantile(values, [0.01, 0.99]))
    if len(values) < 3 or is_constant(clipped):
        return 0.0
    centred = (clipped - clipped.mean()) / np.ptp(clipped)
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def runs(values: Array) -> tuple[Indices, Indices]:
    """Find the runs of equal consecutive values. A value unlike its neighbours is a run of one.

    Args:
        values: Any series, oldest first. Shape (n,).

    Returns:
        The position at which each run starts, and its length. Each has the shape (runs,).
    """
    is_edge = np.ones(len(values) + 1, bool)
    np.not_equal(values[1:], values[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    return edges[:-1], edges[1:] - edges[:-1]
