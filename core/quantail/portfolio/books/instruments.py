"""An instrument: one unit of exposure to a series, in the book's currency, on its own dates.

Its move is what that unit loses in a period. For a price S and an exchange rate X it is

    1 - S_t X_t / (S_(t-1) X_(t-1)),

whether the series is read in logs or not. Returns are converted in the same way. For P&L and
absolute changes it is the series' own loss, and the exchange rate goes into the exposure. A foreign
future loses (1 - S_t / S_(t-1)) X_t / X_(t-1), and a principal 1 - X_t / X_(t-1).
"""

from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices
from quantail.errors import InputError
from quantail.estimates.money import Valuation
from quantail.portfolio.books.legs import Leg, Role, is_relative
from quantail.portfolio.books.rates import carried_to
from quantail.series import Series
from quantail.series.dates import observed_rate
from quantail.series.losses import Change, Kind, Losses, share_of
from quantail.series.vectors import Vector, Vectors

RHYTHM_DAYS = 60  # values from which a series' spacing is read: enough that holidays do not count
NEVER = np.iinfo(np.int64).max


class Key(NamedTuple):
    """Legs with the same key share a row. It holds within one process only."""

    series: int
    fx: int
    proxy: int
    role: int = Role.HOLDING  # or FUTURE or PRINCIPAL, where there is an exchange rate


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
    last_value: float = 0.0  # of a price in points or a yield, from which its moves lead back
    rate_sources: tuple[tuple[int, int], ...] = ()  # the digest and the power of each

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
    vectors: Vectors | None = None  # of a series of scenarios, as moves


def is_cash(leg: Leg) -> bool:
    """In the book's own currency."""
    return leg.rate is None and (leg.series is None or _is_pegged(leg.series))


def cash_value(leg: Leg) -> float:
    """The value of a leg that `is_cash`, in the book's currency.

    Args:
        leg: Without a series, or in one whose price never moves.
    """
    return leg.amount * (leg.series.values[0] if leg.series and leg.is_quantity else 1)


def is_valued(leg: Leg) -> bool:
    """Whether its amount must be multiplied by the day's price or exchange rate."""
    series = leg.series
    if series is None or is_relative(series.kind, series.change, series.unit):
        return leg.is_quantity and (series is None or series.kind == "prices")
    return leg.rate is not None


def digest_of(series: Series | None) -> int:
    if series is None:
        return 0
    dates = series.dates is not None and series.dates.tobytes()
    vectors = [(x.dates.tobytes(), x.values.tobytes()) for x in series.vectors.held]
    return hash((series.values.tobytes(), dates, series.kind, series.change, series.unit, *vectors))


def quotes_of(leg: Leg, key: Key) -> Quotes:
    series, fx = leg.series, leg.rate.series if leg.rate else None
    if fx is not None and (series is None or _is_pegged(series)):  # foreign cash
        par = 1.0 if series is None else series.values[0]
        series, fx = Series(par * fx.values, "prices", dates=fx.dates, calendar=fx.calendar), None
    assert series is not None
    if (proxy := leg.proxy) is not None and len(
        {is_relative(x.kind, x.change, x.unit) for x in (series, proxy)}
    ) > 1:
        raise InputError(
            "invalid_request", "A proxy of prices or returns is for those, and one of P&L for P&L."
        )
    days = _days_of(series)
    rates = np.ones(len(days)) if fx is None else _rates_for(series, fx)
    role = None if fx is None else Role(key.role)
    moves, unit_values = _moves_and_values(series.record(), rates, role)
    rated = (-NEVER, NEVER) if fx is None else tuple(_days_of(fx)[[0, -1]].tolist())
    steps = np.sort(np.diff(days[:RHYTHM_DAYS]))
    span = (
        int(days[0]),
        int(days[-1]),
        rated[0],
        rated[1],
        float(steps[len(steps) // 2] if len(steps) > 3 else 1),
    )
    change = "simple" if key.role == Role.PRINCIPAL and fx is not None else series.change
    routed = zip(leg.rate.sources, leg.rate.route, strict=True) if leg.rate else ()
    instrument = Instrument(
        *(key, series.kind, change, series.unit, series.calendar),
        *span,
        float(series.values[-1]),
        tuple((digest_of(source), power) for source, (_, power) in routed),
    )
    vectors = _vectors_of_moves(series, fx, role) if series.scenarios else None
    return Quotes(instrument, days, moves, unit_values, vectors)


def _vectors_of_moves(series: Series, fx: Series | None, role: Role | None) -> Vectors:
    """Each vector of a series of scenarios, converted as its record is."""
    held = []
    for each in series.vectors.held:
        rates = np.ones(len(each.dates)) if fx is None else carried_to(each.dates, fx)
        moves, _ = _moves_and_values(series.with_observations(each.values, each.dates), rates, role)
        held += [Vector(dates=each.dates[-len(moves) :], values=moves)] if moves.size else []
    return series.vectors.model_copy(update={"held": tuple(held)})


def _moves_and_values(series: Series, rates: Array, role: Role | None) -> tuple[Array, Array]:
    """A `Quotes`' moves and unit values, by the formulas at the top of this module.

    Args:
        series: Prices, returns or P&L.
        rates: The exchange rate on each of its days. Shape (n,).
        role: That of a foreign leg; None in the book's own currency.
    """
    values = series.values
    if role == Role.PRINCIPAL:
        return 1 - rates[1:] / rates[:-1], values * rates
    if series.kind == "prices" and series.change != "absolute":
        unit_values = values * rates
        with np.errstate(all="ignore"):
            moves = 1 - unit_values[1:] / unit_values[:-1]
        if values.min() <= 0:
            moves[(values[1:] <= 0) | (values[:-1] <= 0)] = np.nan
    else:
        own, unit_values = series.losses(), rates
        moves = Valuation.of(own).cost(own.values)
        if role is None or not is_relative(series.kind, series.change, series.unit):
            return moves, unit_values
        moves = 1 - (1 - moves[1:]) * rates[1:] / rates[:-1]
    if role == Role.FUTURE:  # it is a foreign holding, less its principal
        moves -= 1 - rates[1:] / rates[:-1]
    return moves, unit_values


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
    return carried_to(series.dates, fx)
