"""Finding a currency's price in the book's: either way up, or crossed through a third."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from functools import reduce
from typing import NamedTuple

import numpy as np
from pydantic import Field

from quantail.base import Array, Days, Result
from quantail.errors import InputError
from quantail.portfolio.positions import Position
from quantail.series import Series
from quantail.series.currencies import CurrencyPair, currency_of, pair_among, pair_of
from quantail.series.losses import is_share

VEHICLES = ("USD", "EUR")  # a cross goes through these if it can, since they trade most
ENDED_AFTER = timedelta(35)  # behind the freshest rate. A judgement: a monthly one has not ended

# The rates to multiply, by name, each with the power 1 or -1.
Route = tuple[tuple[str, int], ...]


class UsedRate(Result):
    currency: str | None = Field(description="Null if the position names only a rate.")
    series_names: tuple[str, ...]
    formula: str = Field(description="Such as EURUSD, 1 / USDJPY or EURUSD / GBPUSD.")
    rate: float = Field(description="The price of the currency in the book's, on `date`.")
    date: datetime.date | None = Field(description="That of the positions' market values.")


class Rate(NamedTuple):
    """The price of a currency in the book's, and the series that it is the product of."""

    currency: str | None
    series: Series
    route: Route
    sources: tuple[Series, ...]

    def used_on(self, day: date | None) -> UsedRate:
        above, below = ([name for name, power in self.route if power == x] for x in (1, -1))
        place, dates = place_on(self.series, day), self.series.dates
        return UsedRate(
            currency=self.currency,
            series_names=tuple(name for name, _ in self.route),
            formula=" / ".join([" x ".join(above) or "1", *below]),
            rate=self.series.values[place],
            date=None if dates is None else dates[place].item(),
        )


class Listing(NamedTuple):
    """What is known of a series before its values are read. None is unknown."""

    name: str
    aliases: Sequence[str] = ()
    pair: str | None = None
    kind: str | None = None
    change: str | None = None
    unit: str | None = None
    last_date: date | None = None

    @classmethod
    def of(cls, name: str, series: Series) -> "Listing":
        last = None if series.dates is None else series.dates[-1].item()
        return cls(name, series.aliases, series.pair, series.kind, series.change, series.unit, last)

    @property
    def currencies(self) -> CurrencyPair | None:
        """Its pair, if it is an exchange rate. One in per cent is none, whatever its name."""
        may_be_a_rate = self.kind in ("prices", None) and not is_share(self.unit)
        return pair_among(self.pair, *(self.name, *self.aliases) * may_be_a_rate)


class Routes:
    """The ways between currencies.

    Of several rates for one pair, one that states its pair comes first, and then the one with the
    plainest name. A rate that has ended is taken only if there is no way without it.
    """

    def __init__(self, listings: Iterable[Listing]) -> None:
        rates = [(each, pair) for each in listings if (pair := each.currencies)]
        rates.sort(key=lambda x: (x[0].pair is None, len(x[0].name), x[0].name))
        lasts = {each.name: each.last_date or date.min for each, _ in rates}
        latest = max(lasts.values(), default=date.min)
        self.pairs = {each.name: pair for each, pair in rates}
        self.live = {x: y for x, y in self.pairs.items() if latest - lasts[x] <= ENDED_AFTER}

    def between(self, currency: str, into: str) -> Route | None:
        return _shortest(currency, into, self.live) or _shortest(currency, into, self.pairs)


def _shortest(currency: str, into: str, pairs: Mapping[str, CurrencyPair]) -> Route | None:
    steps: dict[tuple[str, str], tuple[str, int]] = {}
    for name, (base, quote) in pairs.items():
        steps.setdefault((base, quote), (name, 1))
        steps.setdefault((quote, base), (name, -1))
    if direct := steps.get((currency, into)):
        return (direct,)
    thirds = (x for x in (*VEHICLES, *(x for _, x in steps)) if (currency, x) in steps)
    return next(((steps[currency, x], steps[x, into]) for x in thirds if (x, into) in steps), None)


class Stated(NamedTuple):
    """What a position says of currencies, and whether it is cash or names a rate of its own."""

    currency: str | None
    value_currency: str | None
    is_cash: bool
    has_rate: bool

    @classmethod
    def of(cls, position: Position) -> "Stated":
        is_cash = position.series is None and not (position.sensitivities or position.unpriced)
        return cls(position.currency, position.value_currency, is_cash, position.fx is not None)


def book_currency(given: str | None, positions: Iterable[Stated]) -> str | None:
    """The book's own; or else the one that is stated by all positions that name no rate."""
    if (own := currency_of(given)) and own.share == 1:
        return given
    codes, is_any_silent = set[str](), False
    for each in {*positions}:
        price, value = (x and x.code for x in map(currency_of, each[:2]))
        codes.update(filter(None, {price, value} - ({price} if each.has_rate else set())))
        is_any_silent |= not (price or each.is_cash or each.has_rate)
    if not codes:
        return given
    if given is None and len(codes) == 1 and not is_any_silent:
        return codes.pop()
    raise InputError(
        "currency_required",
        f"Some positions are in {' and '.join(sorted(codes))}. Set the book's `currency` to an ISO "
        "code, so that each can be converted to it.",
    )


def missing_rates(currencies: Iterable[str], into: str) -> InputError:
    first, *_ = codes = sorted(currencies)
    return InputError(
        "missing_fx",
        f"There is no exchange rate from {', '.join(codes)} to {into}. Add a series of prices "
        f"under a name such as {first}{into} or {into}{first}, or give one its `pair`.",
    )


class Rates:
    """A book's exchange rates. Each route is worked out once."""

    def __init__(self, currency: str | None, named: Mapping[str, Series]) -> None:
        self.into = own.code if (own := currency_of(currency)) else None
        self.named = named
        self._implied: str | None = None  # where own rates lead, for a book without a currency
        self.routes = Routes(Listing.of(*each) for each in named.items())
        self._found: dict[tuple[str | None, Series | None], Rate] = {}

    @property
    def used(self) -> list[Rate]:
        return [*self._found.values()]

    def of(self, position: Position) -> Rate | None:
        """None for one in the book's currency, or one that names neither a currency nor a rate."""
        fx, code = position.fx, self._currency_of(position)
        if fx is None:
            return self.of_currency(code)
        if (code, fx) not in self._found:
            name = position.fx_name or fx.pair or "fx"
            self._found[code, fx] = self._by_its_own(code, name, fx)
        return self._found[code, fx]

    def of_currency(self, code: str | None) -> Rate | None:
        if code is None or code == self.into:
            return None
        if (code, None) not in self._found:
            self._found[code, None] = _rate(code, self._route(code), self.named)
        return self._found[code, None]

    def _currency_of(self, position: Position) -> str | None:
        """Only a rate's own `pair` implies one. A name alone never turns a stored book's rate."""
        if stated := currency_of(position.currency):
            return stated.code
        pair = pair_of(position.fx.pair) if position.fx is not None else None
        return next(x for x in pair if x != self.into) if pair and self.into in pair else None

    def _by_its_own(self, code: str | None, name: str, fx: Series) -> Rate:
        if code is None or (pair := Listing.of(name, fx).currencies) is None:
            return Rate(code, fx, ((name, 1),), (fx,))
        if code not in pair or code == self.into:
            raise InputError(
                "currency_mismatch",
                f"{name} is {pair}, which does not turn {code} into the book's currency. Leave it "
                "out, and the currency finds its own rate.",
            )
        other, power = (pair.quote, 1) if code == pair.base else (pair.base, -1)
        if self.into is None and self._implied not in (None, other):
            raise InputError(
                "currency_required",
                f"The positions' rates lead to {self._implied} and to {other}. Set the "
                "book's `currency` to an ISO code, so that each can be converted to it.",
            )
        self._implied = other
        onward = () if self.into in (other, None) else self._route(other)
        return _rate(code, ((name, power), *onward), {**self.named, name: fx})

    def _route(self, code: str) -> Route:
        assert self.into is not None
        if (route := self.routes.between(code, self.into)) is None:
            raise missing_rates([code], self.into)
        return route


def _rate(code: str, route: Route, named: Mapping[str, Series]) -> Rate:
    sources = tuple(named[name] for name, _ in route)
    return Rate(code, _product(route, sources), route, sources)


def place_on(series: Series, day: date | None) -> int:
    """That of its latest value by that day; before its first, that one; with no day, its last."""
    if day is None or series.dates is None:
        return len(series) - 1
    return max(int(series.dates.searchsorted(np.datetime64(day), "right")) - 1, 0)


def carried_to(days: Days, rate: Series) -> Array:
    """The latest exchange rate on each day. Before the first, that one stands. Shape (n,).

    Args:
        days: In order. Shape (n,).
        rate: With dates.
    """
    assert rate.dates is not None
    return rate.values[np.maximum(rate.dates.searchsorted(days, "right") - 1, 0)]


def _product(route: Route, sources: tuple[Series, ...]) -> Series:
    """On the days of any source, while all of them have values."""
    for (name, _), each in zip(route, sources, strict=True):
        if each.kind != "prices" or each.values.min() <= 0 or each.dates is None:
            raise InputError(
                "invalid_request",
                f"{name}: an exchange rate is a series of dated, positive prices.",
            )
    if len(route) == 1 and route[0][1] == 1:
        return sources[0]
    own = [each.dates for each in sources if each.dates is not None]
    days = reduce(np.union1d, own)
    days = days[(days >= max(x[0] for x in own)) & (days <= min(x[-1] for x in own))]
    if not days.size:
        names = " and ".join(name for name, _ in route)
        raise InputError("no_common_dates", f"The rates {names} have no time in common.")
    factors = [carried_to(days, x) ** power for (_, power), x in zip(route, sources, strict=True)]
    return Series(np.prod(factors, axis=0), "prices", dates=days, calendar=sources[0].calendar)
