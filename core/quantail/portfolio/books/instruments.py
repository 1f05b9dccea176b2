"""An instrument: one unit of exposure to a series, in the book's currency, on its own dates.

Its move is what that unit loses in a period. For a price S and an exchange rate X it is

    1 - S_t X_t / (S_(t-1) X_(t-1)),

whether the series is read in logs or not. Returns are converted in the same way. For P&L and
absolute changes it is the series' own loss, and the exchange rate goes into the exposure.
"""

from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices
from quantail.errors import InputError
from quantail.estimates.money import Valuation
from quantail.portfolio.positions import Position
from quantail.series import Series
from quantail.series.dates import observed_rate
from quantail.series.losses import Change, Kind, Losses, share_of

RHYTHM_DAYS = 60  # values from which a series' spacing is read: enough that holidays do not count
NEVER = np.iinfo(np.int64).max


class Key(NamedTuple):
    """Positions with the same key share a row. It holds within one process only."""

    series: int
    fx: int
    proxy: int


class Instrument(NamedTuple):
    key: Key
    kind: Kind
    change: Change | None
    unit: str | None
    calendar: str | None
    first_day: int
    last_day: int
    first_rate_day: int
    last_rate_day: int
    spacing: float  # the usual number of days from one value to the next

    @property
    def priced_until(self) -> int:
        return min(self.last_day, self.last_rate_day)

    def as_losses(self, moves: Array, dates: np.ndarray | None) -> Losses:
        """Moves as its own series would give them: in logs if it is read so, and in its unit.

        Args:
            moves: Losses of one unit of exposure. Shape (n,).
            dates: Theirs. Shape (n,).
        """
        values = -np.log1p(-np.minimum(moves, 1 - 1e-15)) if self.change == "log" else moves
        return Losses(
            values=values
            / (share_of(self.unit) if self.kind in ("returns", "pnl", "losses") else 1),
            dates=dates,
            periods_per_year=observed_rate(dates),
            measure="LaR" if self.kind in ("cash_flows", "balances") else "VaR",
            change=self.change,
            unit=self.unit,
            kind=self.kind,
            calendar=self.calendar,
        )


class Quotes(NamedTuple):
    """`moves` are losses on the last of the `days`; one is NaN beside a price that cannot be."""

    instrument: Instrument
    days: Indices
    moves: Array
    unit_values: Array  # of one unit in the book's currency, on each day


def is_relative(kind: Kind, change: Change | None, unit: str | None) -> bool:
    """Whether such a series' losses are shares of an exposure."""
    if kind == "prices":
        return change != "absolute"
    return kind == "returns" or share_of(unit) < 1


def is_cash(position: Position) -> bool:
    """In the book's own currency."""
    series = position.series
    return position.fx is None and (series is None or _is_pegged(series))


def cash_value(position: Position) -> float:
    """The value of a position that `is_cash`, in the book's currency.

    Args:
        position: Without a series, or in one whose price never moves.
    """
    is_priced = position.series is not None and position.quantity is not None
    return position.amount * (position.series.values[0] if position.series and is_priced else 1)


def is_valued(position: Position) -> bool:
    """Whether its amount must be multiplied by the day's price or exchange rate."""
    series = position.series
    if series is None or is_relative(series.kind, series.change, series.unit):
        return position.quantity is not None and (series is None or series.kind == "prices")
    return position.fx is not None


def digest_of(series: Series | None) -> int:
    if series is None:
        return 0
    dates = series.dates is not None and series.dates.tobytes()
    return hash((series.values.tobytes(), dates, series.kind, series.change, series.unit))


def quotes_of(position: Position, key: Key) -> Quotes:
    series, fx = position.series, position.fx
    if fx is not None and (series is None or _is_pegged(series)):  # foreign cash
        par = 1.0 if series is None else series.values[0]
        series, fx = Series(par * fx.values, "prices", dates=fx.dates, calendar=fx.calendar), None
    assert series is not None
    if (proxy := position.proxy) is not None and len(
        {is_relative(x.kind, x.change, x.unit) for x in (series, proxy)}
    ) > 1:
        raise InputError(
            "invalid_request", "A proxy of prices or returns is for those, and one of P&L for P&L."
        )
    days, values, rates = _days_of(series), series.values, np.ones(1)
    if fx is not None:
        rates = _rates_for(series, fx)
    if series.kind == "prices" and series.change != "absolute":
        unit_values = values * rates
        with np.errstate(all="ignore"):
            moves = 1 - unit_values[1:] / unit_values[:-1]
        if values.min() <= 0:
            moves[(values[1:] <= 0) | (values[:-1] <= 0)] = np.nan
    else:
        own, unit_values = series.losses(), np.broadcast_to(rates, len(days))
        moves = Valuation.of(own).cost(own.values)
        if fx is not None and is_relative(series.kind, series.change, series.unit):
            moves = 1 - (1 - moves[1:]) * rates[1:] / rates[:-1]
    rated = (-NEVER, NEVER) if fx is None else tuple(_days_of(fx)[[0, -1]].tolist())
    steps = np.sort(np.diff(days[:RHYTHM_DAYS]))
    span = (
        int(days[0]),
        int(days[-1]),
        rated[0],
        rated[1],
        float(steps[len(steps) // 2] if len(steps) > 3 else 1),
    )
    instrument = Instrument(key, series.kind, series.change, series.unit, series.calendar, *span)
    return Quotes(instrument, days, moves, unit_values)


def _is_pegged(series: Series) -> bool:
    values = series.values
    is_level = series.kind == "prices" and len(values) > 1 and values[0] == values[-1]
    return bool(is_level and np.ptp(values) == 0)


def _days_of(series: Series) -> Indices:
    """Its days, counted from 1970. Without dates, the first loss is on day 1.

    Args:
        series: It must have one value for each date.
    """
    if series.dates is None:
        return np.arange(len(series)) + (not series.has_levels)
    days = series.dates.view(np.int64)
    if series.kind == "losses" and not np.diff(days).all():
        raise InputError(
            "repeated_date",
            "To be joined, a series needs one value for each date: sum each day's losses.",
        )
    return days


def _rates_for(series: Series, fx: Series) -> Array:
    """The latest exchange rate on each of a series' days. Before the first, that one stands.

    Args:
        series: It gives the days.
        fx: The price of its currency in the book's.
    """
    if series.dates is None or fx.dates is None:
        raise InputError("dates_required", "A series and its exchange rate both need dates.")
    if fx.dates[0] > series.dates[-1]:
        raise InputError("no_common_dates", "The exchange rate begins after the series has ended.")
    return fx.values[np.maximum(fx.dates.searchsorted(series.dates, "right") - 1, 0)]
