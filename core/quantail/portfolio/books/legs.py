"""A position as legs on risk factors. Nothing after this step knows what kind of position it was.

The kinds of position have these legs:

    a share, a fund, cash   one leg: its series, times its exchange rate
    a future                one leg, of which only the day's gain is converted
    a price in points       one leg in units; if it is foreign and paid for, another for the
                            currency risk of its principal
    sensitivities           delta / bump units of each series' move, and gamma / (2 bump^2) units of
                            that move's square; if it is foreign, its market value as cash
"""

from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from quantail.errors import InputError
from quantail.portfolio.books.rates import Rate, place_on
from quantail.portfolio.positions import Position
from quantail.series import Series
from quantail.series.currencies import currency_of
from quantail.series.losses import Change, Kind, is_share

LARGEST_YIELD = 25.0  # in per cent. A judgement: a series without a unit may be a yield below it


class Role(IntEnum):
    """What a leg is to its position. The numbers are stored with backtests."""

    HOLDING = 0  # its own series, which has a value if it is a price
    FUTURE = 1
    PRINCIPAL = 2
    DELTA = 3
    GAMMA = 4


class Leg(NamedTuple):
    """An amount of one series, or of cash.

    Attributes:
        amount: A value in the book's currency; for P&L and absolute changes, units.
        is_quantity: Whether it is units even of a price, so that each day's price values it.
        factor: The name of its series.
    """

    series: Series | None
    amount: float = 0.0
    is_quantity: bool = False
    rate: Rate | None = None
    proxy: Series | None = None
    role: Role = Role.HOLDING
    factor: str | None = None


def is_relative(kind: Kind, change: Change | None, unit: str | None) -> bool:
    """Whether such a series' losses are shares of an exposure."""
    if kind == "prices":
        return change != "absolute"
    return kind == "returns" or is_share(unit)


def is_price_in_points(kind: Kind, change: Change | None, unit: str | None) -> bool:
    """Whether such a series is a price that moves by differences, and is no yield or spread."""
    return kind == "prices" and change == "absolute" and not is_share(unit)


def legs_of(
    position: Position, rate: Rate | None, stated_value: float | None, day: date | None
) -> list[Leg]:
    """Its legs. One that is unpriced and has no proxy has none.

    Args:
        position: As the user gave it.
        rate: The price of its currency in the book's, if it is foreign.
        stated_value: Its `market_value`, in the book's currency.
        day: That of its `market_value`.
    """
    if position.unpriced:
        return _by_its_proxy(position, rate, stated_value)
    if position.sensitivities:
        legs = _on_factors(position)
        if rate and stated_value and not position.is_future:
            principal = stated_value / rate.series.values[place_on(rate.series, day)]
            legs.append(Leg(None, principal, True, rate, factor=rate.currency))
        return legs
    series, is_quantity = position.series, position.quantity is not None
    is_in_units = is_quantity or not (series is None or is_relative(*_reading(series)))
    amount = position.amount * (minor_share(position) if is_in_units else 1)
    role = Role.FUTURE if position.is_future and series is not None else Role.HOLDING
    own = Leg(series, amount, is_quantity, rate, position.proxy, role, position.name)
    is_paid_for = is_quantity and role == Role.HOLDING and position.currency is not None
    in_points = series is not None and is_price_in_points(*_reading(series))
    if rate and is_paid_for and series and in_points and np.ptp(series.values):  # else it is cash
        return [own, own._replace(proxy=None, role=Role.PRINCIPAL, factor=rate.currency)]
    return [own]


def minor_share(position: Position) -> float:
    """0.01 if it states a currency, and that or its series' unit is a coin such as pence; else 1.

    Args:
        position: As the user gave it.
    """
    if (stated := currency_of(position.currency)) is None:
        return 1.0
    own = currency_of(position.series.unit) if position.series is not None else None
    return min(stated.share, own.share if own and own.code == stated.code else 1)


def _reading(series: Series) -> tuple[Kind, Change | None, str | None]:
    return series.kind, series.change, series.unit


def _on_factors(position: Position) -> list[Leg]:
    """A gamma's leg comes straight after that of its delta."""
    legs, times = [], position.amount
    for each in position.sensitivities:
        delta, gamma = times * each.delta / each.bump, times * each.gamma / (2 * each.bump**2)
        legs.append(Leg(each.series, delta, role=Role.DELTA, factor=each.name))
        if gamma:
            legs.append(Leg(each.series, gamma, role=Role.GAMMA, factor=each.name))
    return legs


def _by_its_proxy(position: Position, rate: Rate | None, stated_value: float | None) -> list[Leg]:
    """The value of an unpriced position, as an exposure to its proxy.

    Args:
        position, rate, stated_value: As for `legs_of`.
    """
    if (proxy := position.proxy) is None:
        return []
    if not is_relative(*_reading(proxy)):
        raise InputError("invalid_request", "The proxy of a holding is of prices or of returns.")
    value = stated_value if position.exposure is None else position.exposure
    if value is None or (position.is_future and position.exposure is None):
        raise InputError(
            "unknown_value",
            "It has no prices, and a proxy needs its size in money. Give its exposure, or its "
            "market_value unless it is a future.",
        )
    role = Role.FUTURE if position.is_future else Role.HOLDING
    return [Leg(proxy, value, rate=rate, role=role, factor=position.name)]
