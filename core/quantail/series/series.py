"""A checked series of observations, and how it is turned into losses.

With x(t) the value on day t, the loss of that day is:

    prices, log change                  log(x(t - 1) / x(t))
    prices, simple change               1 - x(t) / x(t - 1)
    prices, absolute change; balances   x(t - 1) - x(t)
    returns, pnl, cash_flows            -x(t)
    losses                              x(t)

So n prices or balances give n - 1 losses, each dated by the later of its two days.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from datetime import date
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quantail.base import LARGEST_VALUE, Array, Days
from quantail.errors import InputError
from quantail.series.aliases import checked_aliases
from quantail.series.currencies import checked_pair
from quantail.series.dates import as_days, index_of, observed_rate
from quantail.series.holidays import checked_calendar
from quantail.series.losses import Change, Kind, Losses, lag_correlation, place_of
from quantail.series.vectors import Vector, Vectors, recorded

# The attributes, beside the kind, that say how a series' values are to be read.
DESCRIPTION = ("change", "unit", "periods_per_year", "calendar", "pair", "aliases", "scenarios")
_NO_VECTORS = Vectors()
_UNDATED_SCENARIOS = "Scenarios need dates: for each value, that of the market move behind it."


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
        dates: One for each value, in any order. A stamp keeps its local day, and a month or a week
            is dated its last day. Only `losses`, such as claims, may share a date.
        change: For prices: `log` (the default), `simple` or `absolute`. For returns: `simple` (the
            default) or `log`.
        unit: Such as EUR. Returns in `%` or `bp` are converted for figures in money.
        periods_per_year: By default the rate seen in the dates, or 250 without dates.
        calendar: Its holidays, by a code of the `holidays` library: ECB, XNYS, DE, US-NY.
        pair: For an exchange rate: USD/JPY is the price of a dollar in yen.
        aliases: Other names that holdings may use, such as an ISIN or a vendor's ticker.
        scenarios: Marks `pnl` as what today's contract would have made on each past day.
            `repriced` takes the next day's vector.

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
    calendar: str | None
    pair: str | None
    aliases: tuple[str, ...]
    scenarios: bool
    covariates: Mapping[str, "Series"]
    vectors: Vectors  # of scenarios that have been repriced. `values` are then their record

    def __init__(
        self,
        values: ArrayLike,
        kind: Kind,
        *,
        dates: Any = None,
        change: Change | None = None,
        unit: str | None = None,
        periods_per_year: float | None = None,
        calendar: str | None = None,
        pair: str | None = None,
        aliases: Iterable[str] | str = (),
        scenarios: bool = False,
    ) -> None:
        """Check the observations and their description, and keep a copy that is sorted by date.

        Args:
            values, kind, dates, change, unit, periods_per_year, calendar: See the class.
            pair, aliases, scenarios: Likewise.
        """
        if kind not in get_args(Kind):
            raise InputError("invalid_kind", f"The kind is one of {get_args(Kind)}, not {kind!r}.")
        if periods_per_year is not None and not 0 < periods_per_year < np.inf:
            raise InputError("invalid_request", "periods_per_year must be a positive number.")
        dates = index_of(values) if dates is None else dates
        if _starts_as_a_difference(values, kind):
            values, dates = np.asarray(values)[1:], None if dates is None else as_days(dates)[1:]
        numbers, days = checked_observations(values, dates, may_repeat=kind == "losses")
        if calendar is not None and days is None:
            raise InputError("dates_required", "A calendar needs a series with dates.")
        if pair is not None and kind != "prices":
            raise InputError("invalid_request", f"A pair is for prices, not {kind}. Leave it out.")
        if scenarios and kind != "pnl":
            raise InputError("invalid_request", f"Scenarios are of the kind pnl, not {kind}.")
        if scenarios and days is None:
            raise InputError("dates_required", _UNDATED_SCENARIOS)
        vars(self).update(
            values=numbers,
            kind=kind,
            dates=days,
            change=_checked_change(kind, change),
            unit=unit,
            periods_per_year=periods_per_year,
            calendar=calendar if calendar is None else checked_calendar(calendar),
            pair=pair if pair is None else checked_pair(str(pair)),
            aliases=checked_aliases(aliases),
            scenarios=bool(scenarios),
            covariates={},
            vectors=_NO_VECTORS,
        )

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

    def repriced(self, vector: "Series | pd.Series") -> "Series":
        """These scenarios, with a new vector that holds from its last date.

        It corrects nothing before that date. A day's outcome stays the value of the first vector
        that reached it, and its forecast is made from the vector that was in force then.

        Args:
            vector: What the contract as it now stands would have made on each past day, by date.
        """
        new = vector if isinstance(vector, Series) else Series(vector, "pnl")
        if not self.scenarios or new.kind != "pnl":
            raise InputError(
                "invalid_request", "Only a pnl series with scenarios=True is repriced, by pnl."
            )
        if None not in (self.unit, new.unit) and new.unit != self.unit:
            raise InputError(
                "mixed_units",
                f"The scenarios are in {self.unit}, and this vector in {new.unit}. Convert it, or "
                "start a new series.",
            )
        sent, record, vectors = new.vector()._as_vector(), self._as_vector(), self.vectors
        if sent.is_same(self.vector()._as_vector()):
            return self
        if not vectors.held:
            vectors = vectors.with_vector(record)
        record = recorded(record, sent)
        longer = self.with_observations(record.values, record.dates)
        return longer.with_covariates(self.covariates).with_vectors(vectors.with_vector(sent))

    def vector(self, as_of: date | str | None = None) -> "Series":
        """Of scenarios: those in force on that day, by default the last. Any other is itself."""
        return self._seen_after(self._count_until(as_of) if self.scenarios and as_of else len(self))

    def record(self) -> "Series":
        """Of scenarios: each day's outcome, as a series that has no later vectors."""
        return self.with_vectors(_NO_VECTORS)

    def with_vectors(self, vectors: Vectors) -> "Series":
        """The same record, with these vectors."""
        joined = copy(self)
        vars(joined).update(vectors=vectors)
        return joined

    def _as_vector(self) -> Vector:
        if self.dates is None:
            raise InputError("dates_required", _UNDATED_SCENARIOS)
        return Vector(dates=self.dates, values=self.values)

    def _seen_after(self, count: int) -> "Series":
        """The scenarios in force after `count` observations. They end with the last of those."""
        if not self.scenarios or self.dates is None or count == 0:
            return self
        dates, values = self.dates[:count], self.values[:count]
        seen = Vector(dates=dates, values=values)
        if (vector := self.vectors.in_force(dates[-1])) is not None:
            seen = vector.followed_by(dates, values)
        series = self.record()
        vars(series).update(dates=seen.dates, values=seen.values)
        return series

    def last(self, count: int) -> "Series":
        """The latest observations only."""
        dates = None if self.dates is None else self.dates[-count:]
        return self.with_observations(self.values[-count:], dates)

    def with_observations(self, values: Array, dates: Days | None) -> "Series":
        """A series of the same kind and description, with other observations.

        Args:
            values: The new observations. Shape (n,).
            dates: One for each, or None. Shape (n,).
        """
        return Series(values, self.kind, dates=dates, **self._description)

    def with_description(self, changes: Mapping[str, Any]) -> "Series":
        """The same observations with other keywords of the class, as in {"unit": "EUR"}."""
        other = Series(self.values, self.kind, dates=self.dates, **{**self._description, **changes})
        return other.with_vectors(self.vectors) if other.scenarios else other

    @property
    def _description(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in DESCRIPTION}

    def sound_losses(self, as_of: date | str | None, fewest: int | None) -> Losses:
        """The losses up to `as_of`, from after the last price that is not above zero.

        Such a price has no log or simple return. If `fewest` is None, or fewer losses than that
        follow it, it is an error as it is in `losses`.
        """
        count = len(self) if as_of is None else self._count_until(as_of)
        bad = np.flatnonzero(self.values[:count] <= 0) if self._is_relative else np.empty(0, int)
        if bad.size and fewest and count - 2 - bad[-1] >= fewest:
            return self.first_losses(count, int(count - 2 - bad[-1]))
        return self.first_losses(count)

    @property
    def has_levels(self) -> bool:
        """Whether a loss is the change between two values."""
        return self.kind in ("prices", "balances")

    @property
    def _is_relative(self) -> bool:
        return self.kind == "prices" and self.change != "absolute"

    def first_losses(self, count: int, window: int | None = None) -> Losses:
        """The last `window` losses that the first `count` observations give; by default all."""
        seen = self._seen_after(count)
        return seen._first_losses(count if seen is self else len(seen), window)

    def _first_losses(self, count: int, window: int | None) -> Losses:
        first = max(0, count - window - self.has_levels) if window and window > 0 else 0
        if self._is_relative:
            self._require_positive_prices(first, count)
        values = self._as_losses(self.values[first:count])
        used = slice(count - len(values), count)
        dates = None if self.dates is None else self.dates[used]
        return Losses(
            values=values,
            dates=dates,
            periods_per_year=self.periods_per_year or observed_rate(dates),
            measure="LaR" if self.kind in ("cash_flows", "balances") else "VaR",
            change=self.change,
            unit=self.unit,
            kind=self.kind,
            calendar=self.calendar,
            is_year_assumed=dates is None and self.periods_per_year is None,
            covariates={name: self._known_of(each)[used] for name, each in self.covariates.items()},
        ).last(window)

    def _known_of(self, other: "Series") -> Array:
        """A covariate's latest value on or before each of our dates, or NaN before its first.

        Args:
            other: The covariate. If neither has dates, they are matched by position.

        Returns:
            One value for each of our observations. Shape (n,).
        """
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
        """Apply the module's formula for this kind of series.

        Args:
            values: Consecutive observations. Shape (n,).

        Returns:
            The losses. Shape (n - 1,) for prices and balances, and else (n,).
        """
        if not self.has_levels:
            return values if self.kind == "losses" else 0 - values
        if self.change == "log":
            return np.log(values[:-1] / values[1:])
        return 1 - values[1:] / values[:-1] if self.change == "simple" else values[:-1] - values[1:]

    def _count_until(self, as_of: date | str) -> int:
        """The number of observations up to and including that date."""
        if self.dates is None:
            raise InputError("dates_required", "as_of needs a series with dates.")
        count = int(np.searchsorted(self.dates, as_days([as_of])[0], side="right"))
        if count == 0:
            raise InputError(
                "as_of_before_series", f"as_of {as_of} is before the first date, {self.dates[0]}."
            )
        return count

    def _require_positive_prices(self, first: int, end: int) -> None:
        """Refuse a price in values[first:end] that is not above zero, and name the likely remedy.

        The shares and the correlation below only choose the advice, and are judgements.
        """
        prices = self.values[first:end]
        if (bad := first + np.flatnonzero(prices <= 0)).size:
            remedy = (
                "If that is an error, correct it, leave it out, or choose a window without it. If "
                "it is real, as for a spread or a rate, set change to 'absolute'."
            )
            if not self.values[bad].any() and bad.size <= len(prices) / 2:
                remedy = (
                    "A zero often marks a day without trading: leave the row out, or read the "
                    "file with `missing=0`."
                )
            if (
                self.values[bad].any()
                and bad.size > len(prices) / 10 > 1
                and lag_correlation(prices) < 0.5
            ):
                remedy = (
                    "These values swing about zero as changes do, not as prices. Set kind to "
                    "'pnl', 'returns' or 'cash_flows'."
                )
            raise InputError(
                "non_positive_price",
                f"The price {place_of(bad[-1], self.dates)} is {self.values[bad[-1]]:g}, and "
                f"{self.change} changes need prices above zero. {remedy}",
            )
        if np.ptp(np.log(prices)) > np.log(LARGEST_VALUE):
            raise InputError(
                "value_out_of_range", f"The prices differ by a factor above {LARGEST_VALUE:g}."
            )


def require_series(given: object) -> Series:
    if not isinstance(given, Series):
        raise InputError(
            "invalid_series",
            "Say what the values are, as in quantail.Series(values, 'prices').",
        )
    return given


def _starts_as_a_difference(values: object, kind: Kind) -> bool:
    """Whether the first value is the empty one that pandas' `pct_change` or `diff` leaves."""
    if kind in ("prices", "balances") or not isinstance(values, pd.Series | pd.DataFrame):
        return False
    return len(values) > 1 and bool(np.all(values.iloc[:1].isna()))


def checked_observations(
    values: ArrayLike, dates: Any, *, may_repeat: bool = False
) -> tuple[Array, Days | None]:
    """Check the observations, and give copies of the values and dates, sorted oldest first.

    Args:
        values: Finite numbers, in a list, an array or a table of one column. Shape (n,).
        dates: One for each value, in any order and any form that `as_days` reads; or None.
        may_repeat: Whether several values may share a date, as loss events do.
    """
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("invalid_value", f"The values must be numbers: {error}.") from None
    if numbers.shape[1:] == (1,):
        numbers = numbers[:, 0]
    if numbers.ndim != 1:
        raise InputError(
            "invalid_value",
            "The values must be one list or column of numbers. Of a table, pick one column.",
        )
    if numbers.size == 0:
        raise InputError("empty_series", "The series is empty. Send at least one value.")
    days = None if dates is None else as_days(dates)
    if days is not None and days.shape != numbers.shape:
        raise InputError(
            "length_mismatch",
            f"The lengths differ: {numbers.size} values and {days.size} dates. "
            "Send one date for each value.",
        )
    _require_finite(numbers, days)
    if days is None or (days[1:] > days[:-1]).all():
        return numbers, days
    order = np.argsort(days, kind="stable")
    numbers, days = numbers[order], days[order]
    repeated = days[1:][days[1:] == days[:-1]]
    if repeated.size and not may_repeat:
        raise InputError(
            "repeated_date",
            f"The date {repeated[0]} is repeated. Send one value for each date: its last price, or "
            "the sum of its flows. Separate loss events may share a date, as the kind `losses`. "
            "Send intraday values oldest first, without dates, and with periods_per_year.",
        )
    return numbers, days


def _require_finite(numbers: Array, days: Days | None) -> None:
    """Refuse the first value that is NaN, infinite, or over LARGEST_VALUE in size.

    Args:
        numbers: The observations. Shape (n,).
        days: Their dates, if any, for the message. Shape (n,).
    """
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
    if kind == "returns" and change != "absolute":
        return change
    if change is None or (kind, change) == ("balances", "absolute"):
        return None
    raise InputError("invalid_change", f"{kind} take no change {change!r}. Leave it out.")
