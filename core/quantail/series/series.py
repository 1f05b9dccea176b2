"""A checked series of observations, and its reading as losses."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quantail.base import LARGEST_VALUE, Array, Days
from quantail.errors import InputError
from quantail.series.losses import Change, Losses, place_of

Kind = Literal["prices", "returns", "pnl", "losses", "cash_flows", "balances"]

UNDATED_PERIODS_PER_YEAR = 250.0
DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Series:
    """Finite observations, oldest first, and how to read them as losses.

    | kind | loss |
    | --- | --- |
    | `prices` | minus the `change` |
    | `returns`, `pnl`, `cash_flows` | minus the value |
    | `losses` | the value |
    | `balances` | minus the change of the balance |

    Args:
        values: A list, an array, or a pandas Series, which brings its dates in its index.
        kind: What the values are. `cash_flows` and `balances` give Liquidity at Risk.
        dates: One for each value, in any order.
        change: For prices: `log` (the default), `simple` or `absolute`.
        unit: Such as EUR. It is shown with the figures.
        periods_per_year: By default the rate seen in the dates, or 250 without dates.

    Example:
        >>> import quantail
        >>> quantail.Series([100, 90, 95], "balances").losses().values.tolist()
        [10.0, -5.0]
    """

    values: Array
    kind: Kind
    dates: Days | None
    change: Change | None
    unit: str | None
    periods_per_year: float | None
    covariates: Mapping[str, "Series"]

    def __init__(
        self,
        values: ArrayLike,
        kind: Kind,
        *,
        dates: Any = None,
        change: Change | None = None,
        unit: str | None = None,
        periods_per_year: float | None = None,
    ) -> None:
        if kind not in get_args(Kind):
            raise InputError("invalid_kind", f"The kind is one of {get_args(Kind)}, not {kind!r}.")
        if periods_per_year is not None and not 0 < periods_per_year < np.inf:
            raise InputError("invalid_request", "periods_per_year must be a positive number.")
        numbers, days = checked_observations(values, _index_of(values) if dates is None else dates)
        vars(self).update(
            values=numbers,
            kind=kind,
            dates=days,
            change=_checked_change(kind, change),
            unit=unit,
            periods_per_year=periods_per_year,
            covariates={},
        )
        if self.change in ("log", "simple"):
            self._require_positive_prices()

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        span = "undated" if self.dates is None else f"{self.dates[0]} to {self.dates[-1]}"
        return f"<Series of {len(self):,} {self.kind}, {span}>"

    def losses(self, as_of: date | str | None = None, window: int | None = None) -> Losses:
        """The last `window` losses up to and including `as_of`. Nothing later has any effect."""
        return self.first_losses(len(self) if as_of is None else self._count_until(as_of), window)

    def with_covariates(self, covariates: Mapping[str, "Series"]) -> "Series":
        """Other series for formulas to read. One named `volume/...` is taken over its average."""
        joined = copy(self)
        vars(joined).update(covariates=dict(covariates))
        return joined

    def last(self, count: int) -> "Series":
        """The latest observations only."""
        dates = None if self.dates is None else self.dates[-count:]
        return Series(self.values[-count:], self.kind, dates=dates, change=self.change)

    def first_losses(self, count: int, window: int | None = None) -> Losses:
        """Like `losses`, from the first `count` observations."""
        values = self._as_losses(self.values[:count])
        dates = None if self.dates is None else self.dates[:count]
        used = Losses(
            values=values,
            dates=None if dates is None else dates[count - len(values) :],
            measure="LaR" if self.kind in ("cash_flows", "balances") else "VaR",
            change=self.change,
            unit=self.unit,
            covariates={
                name: self._known_of(other)[count - len(values) : count]
                for name, other in self.covariates.items()
            },
        ).last(window)
        rate = self.periods_per_year or observed_rate(used.dates)
        return used.model_copy(update={"periods_per_year": float(rate)})

    def _known_of(self, other: "Series") -> Array:
        """The other series' latest value on each of our days."""
        if self.dates is not None and other.dates is not None:
            return np.append(np.nan, other.values)[
                np.searchsorted(other.dates, self.dates, "right")
            ]
        if len(other) != len(self) or self.dates is not None or other.dates is not None:
            raise InputError(
                "dates_required", "A covariate needs dates, or the series' own length."
            )
        return other.values

    def _as_losses(self, values: Array) -> Array:
        if self.change == "log":
            return np.log(values[:-1] / values[1:])
        if self.change == "simple":
            return 1 - values[1:] / values[:-1]
        if self.kind in ("prices", "balances"):
            return values[:-1] - values[1:]
        return values if self.kind == "losses" else 0 - values

    def _count_until(self, as_of: date | str) -> int:
        if self.dates is None:
            raise InputError("dates_required", "as_of needs a series with dates.")
        count = int(np.searchsorted(self.dates, _as_days([as_of])[0], side="right"))
        if count == 0:
            raise InputError(
                "as_of_before_series", f"as_of {as_of} is before the first date, {self.dates[0]}."
            )
        return count

    def _require_positive_prices(self) -> None:
        bad = np.flatnonzero(self.values <= 0)
        if bad.size:
            raise InputError(
                "non_positive_price",
                f"The price {place_of(bad[0], self.dates)} is {self.values[bad[0]]:g}, and "
                f"{self.change} changes need prices above zero. Set change to 'absolute'.",
            )
        if np.ptp(np.log(self.values)) > np.log(LARGEST_VALUE):
            raise InputError(
                "value_out_of_range", f"The prices differ by a factor above {LARGEST_VALUE:g}."
            )


def checked_observations(values: ArrayLike, dates: Any) -> tuple[Array, Days | None]:
    """Copies of the values and their dates, oldest first."""
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("invalid_value", f"The values must be numbers: {error}.") from None
    if numbers.ndim != 1:
        raise InputError("invalid_value", "The values must be one list or column of numbers.")
    if numbers.size == 0:
        raise InputError("empty_series", "The series is empty. Send at least one value.")
    days = None if dates is None else _as_days(dates)
    if days is not None and days.shape != numbers.shape:
        raise InputError(
            "length_mismatch",
            f"The lengths differ: {numbers.size} values and {days.size} dates. "
            "Send one date for each value.",
        )
    _require_finite(numbers, days)
    if days is None:
        return numbers, None
    order = np.argsort(days, kind="stable")
    numbers, days = numbers[order], days[order]
    repeated = days[1:][days[1:] == days[:-1]]
    if repeated.size:
        raise InputError(
            "repeated_date",
            f"The date {repeated[0]} is repeated. Send one value for each date, or no dates.",
        )
    return numbers, days


def observed_rate(dates: Days | None) -> float:
    """Observations a year. A hole in the record is not counted as time observed."""
    if dates is None or len(dates) < 2:
        return UNDATED_PERIODS_PER_YEAR
    spacings = np.diff(dates).astype(np.float64)
    ordinary = spacings <= max(31, 10 * spacings.mean())
    return float(DAYS_PER_YEAR / spacings[ordinary].mean())


def _require_finite(numbers: Array, days: Days | None) -> None:
    bad = np.flatnonzero(~(np.abs(numbers) <= LARGEST_VALUE))
    if not bad.size:
        return
    value, place = numbers[bad[0]], place_of(bad[0], days)
    if np.isfinite(value):
        raise InputError(
            "value_out_of_range",
            f"The value {place} is {value:g}; the limit is {LARGEST_VALUE:g}. Use a larger unit.",
        )
    raise InputError(
        "non_finite_value",
        f"The value {place} is {'NaN' if np.isnan(value) else 'infinity'}. "
        "Every value must be finite: correct it or leave it out.",
    )


def _checked_change(kind: Kind, change: Change | None) -> Change | None:
    if change is not None and change not in get_args(Change):
        raise InputError("invalid_change", f"change is one of {get_args(Change)}, not {change!r}.")
    if kind == "prices":
        return change or "log"
    if change is None or (kind, change) == ("balances", "absolute"):
        return None
    raise InputError("invalid_change", f"change applies to prices, not to {kind}. Leave it out.")


def _index_of(values: ArrayLike) -> Any:
    if not isinstance(values, pd.Series) or pd.api.types.is_numeric_dtype(values.index):
        return None
    index = values.index
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def _as_days(dates: Any) -> Days:
    if isinstance(getattr(dates, "dtype", None), pd.DatetimeTZDtype):
        dates = pd.DatetimeIndex(dates).tz_localize(None)  # the local day, not the UTC one
    given = np.asarray(dates)
    if given.size and given.dtype.kind in "biuf":
        raise InputError("invalid_date", "Dates must be dates or YYYY-MM-DD text, not numbers.")
    try:
        days = given.astype("datetime64[D]")
    except (TypeError, ValueError) as error:
        raise InputError("invalid_date", f"Write dates as YYYY-MM-DD: {error}.") from None
    known = (days >= np.datetime64("0001-01-01")) & (days < np.datetime64("9990-01-01"))
    if not known.all():
        raise InputError(
            "invalid_date", f"The date at position {np.argmin(known)} is missing or out of range."
        )
    return days
