"""What a file of holdings says. Nothing here depends on which prices are stored."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from pydantic import Field

from quantail.base import Result
from quantail.errors import Caveat


@dataclass(frozen=True)
class StatedSensitivity:
    """With x = the series' move / `bump`, the holding gains delta x + gamma x^2 / 2."""

    series_name: str
    delta: float
    gamma: float
    bump: float
    # Whether the file's own words, such as DV01, make the move a difference and not a return.
    is_absolute: bool = False


@dataclass(frozen=True)
class Holding:
    """One position. It has a quantity, an exposure or sensitivities. Short is negative.

    Attributes:
        identifiers: The names by which its series is sought, as the file writes them and the best
            first: a ticker, an ISIN, a CUSIP, and last its description. Cash needs none.
        quantity: Units. For cash, an amount of its currency.
        exposure: A value in the book's currency, where the file has no quantity.
        exposure_currency: Set if the exposure is a stated value in a currency that the file shows.
            Where that is not the book's, it must be converted.
        multiplier: Value is quantity x multiplier x price, with the price in `currency`.
        currency: Of its price: an ISO code, or a minor unit such as GBp.
        market_value: As the file states it, with the position's sign.
        value_currency: That of `market_value`, where the file shows which it is.
        future: Whether it is settled daily, so that its value is only its gain. None if unknown.
        notional: Of a future, in `value_currency`, where the file states it.
        kind, change: Of its series, from columns with those names.
    """

    line: int
    identifiers: tuple[str, ...] = ()
    label: str | None = None
    is_cash: bool = False
    quantity: float | None = None
    exposure: float | None = None
    sensitivities: tuple[StatedSensitivity, ...] = ()
    multiplier: float | None = None
    currency: str | None = None
    market_value: float | None = None
    value_currency: str | None = None
    future: bool | None = None
    fx_series_name: str | None = None
    proxy_series_name: str | None = None
    kind: str | None = None
    change: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    exposure_currency: str | None = None
    notional: float | None = None


class LeftOut(Result):
    """A row of the file that is no position."""

    line: int
    text: str = Field(description="Its first words.")
    reason: Literal[
        "total", "lot", "summary", "earlier_date", "filtered_out", "closed", "not_data", "unpriced"
    ]
    market_value: float | None = None


@dataclass(frozen=True)
class HoldingsFile:
    """The whole file.

    Attributes:
        as_of: The day at whose close they were held, if the file says.
        currency: That in which it reports its values, if it says.
        market_value: The total of the holdings, cash included, as the file states them. None if
            they are in several currencies, or some have no value.
    """

    holdings: list[Holding]
    as_of: date | None = None
    currency: str | None = None
    market_value: float | None = None
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)
