"""What is held."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import SupportsFloat

from quantail.base import LARGEST_VALUE
from quantail.errors import InputError
from quantail.models import ModelLike
from quantail.series import Series, require_series
from quantail.series.currencies import checked_currency

MOST_NAMED = 5  # positions in one message, so that it stays readable
SMALLEST_BUMP = 1e-12  # a limit, since a gamma is divided by its square


@dataclass(frozen=True)
class Sensitivity:
    """With x = the series' move / `bump`, a position gains delta x + gamma x^2 / 2.

    The move is a difference where the series' `change` is absolute, and else a simple return.

    Args:
        series: The risk factor, such as a yield, a share's price or an implied volatility.
        delta: In the book's currency, for one bump.
        bump: In the series' unit; for a return, 0.01 is one per cent.
        gamma: The change of delta in one bump.
        name: For `group_by=["factor"]`, and for a stress that shocks the series.

    Example:
        >>> import quantail
        >>> ten_years = quantail.Series([4.1, 4.2, 4.15], "prices", change="absolute", unit="%")
        >>> quantail.Sensitivity(ten_years, delta=-850, bump=0.01).gamma  # a DV01 of 850
        0.0
    """

    series: Series
    delta: float
    _: KW_ONLY
    bump: float
    gamma: float = 0.0
    name: str | None = None

    def __post_init__(self) -> None:
        require_series(self.series)
        _require_numbers(self, "delta", "gamma", "bump")
        if self.bump < SMALLEST_BUMP:
            raise InputError("invalid_request", "A bump is above zero, such as 0.01.")


@dataclass(frozen=True)
class Position:
    """A holding in one series, a list of sensitivities, or cash.

    Args:
        series: Its prices, or its returns or P&L. None is cash, unless it has sensitivities.
        exposure: A value in the book's currency; for P&L and absolute changes, a number of units.
            Short is negative.
        model: For its own figures, in place of the portfolio's. With a copula, for its law too.
        quantity: In place of an exposure: units, which are valued at each day's price. It
            multiplies any sensitivities.
        multiplier: Value is quantity x multiplier x price: 50 for an index future, and 0.01 for
            the face value of a bond that is quoted per 100.
        currency: Of its price: an ISO code, or GBp, GBX, ZAc or ILA. It finds its rate among the
            book's `rates`.
        future: Whether it is settled daily, so that only its gains bear currency risk. By default
            it is if the multiplier is above 1.
        sensitivities: In place of a series: a bond's key-rate DV01s, or an option's greeks.
        market_value: As its source states it, to reconcile with.
        value_currency: That of `market_value`. By default it is the position's, or the book's.
        fx: The price of its currency in the book's; or, with a `pair`, either way up.
        fx_name: That rate's, for replies. A usual name, such as USDJPY, gives its pair.
        proxy: Stands in for the days before the series begins.
        unpriced: It has no series. Its value is held in its proxy, or else bears no risk.
        tags: Such as {"desk": "rates"}, to group by.
        name: For replies, and for a stress that shocks its series.
        label: A name to show beside that.

    Example:
        >>> import quantail
        >>> quantail.Position(quantail.Series([100, 98, 99], "prices"), -5000).exposure
        -5000
    """

    series: Series | None = None
    exposure: float | None = None
    model: ModelLike | None = None
    _: KW_ONLY
    quantity: float | None = None
    multiplier: float | None = None
    currency: str | None = None
    future: bool | None = None
    sensitivities: Sequence[Sensitivity] = ()
    market_value: float | None = None
    value_currency: str | None = None
    fx: Series | None = None
    fx_name: str | None = None
    proxy: Series | None = None
    unpriced: bool = False
    tags: Mapping[str, str] = field(default_factory=dict)
    name: str | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        for each in (self.series, self.fx, self.proxy):
            if each is not None:
                require_series(each)
        given = ("exposure", "quantity", "multiplier", "market_value")
        _require_numbers(self, *(name for name in given if vars(self)[name] is not None))
        for code in (self.currency, self.value_currency):
            if code is not None:
                checked_currency(str(code))
        if fault := size_fault(self) or self._fault():
            raise InputError("invalid_request", fault)

    def _fault(self) -> str | None:
        series = self.series
        if not all(isinstance(each, Sensitivity) for each in self.sensitivities):
            return "Give a list of quantail.Sensitivity(series, delta, bump=...)."
        if sum([series is not None, bool(self.sensitivities), self.unpriced]) > 1:
            return "A position has a series or sensitivities, or is unpriced."
        if not all(isinstance(each, str) for tag in self.tags.items() for each in tag):
            return "The names and the values of tags are text."
        if self.fx is not None and (self.fx.kind != "prices" or self.fx.values.min() <= 0):
            return "An exchange rate is a series of positive prices."
        if series is None and self.proxy is not None and not self.unpriced:
            return "A proxy is for a position that has a series."
        if series is not None and self.quantity is not None and series.kind == "returns":
            return "Returns give no price to value a quantity at. Send an exposure."
        return None

    @property
    def amount(self) -> float:
        """The exposure, or the quantity times the multiplier. Sensitivities are held once."""
        if self.exposure is not None:
            return float(self.exposure)
        return float(1 if self.quantity is None else self.quantity) * float(self.multiplier or 1)

    @property
    def is_future(self) -> bool:
        return (self.multiplier or 1) > 1 if self.future is None else self.future


def size_fault(position: object) -> str | None:
    """What is wrong with the way in which a position, or its description by names, is sized."""
    fields = vars(position)
    exposure, quantity, multiplier = (fields[x] for x in ("exposure", "quantity", "multiplier"))
    if fields["sensitivities"]:
        if exposure is not None:
            return "Sensitivities take no exposure. A quantity multiplies them."
    elif (exposure is None) == (quantity is None):
        return "A position takes an exposure or a quantity."
    if multiplier is not None and multiplier <= 0:
        return "A multiplier is above zero. A short position has a negative quantity."
    if multiplier not in (None, 1) and exposure is not None:
        return "A multiplier goes with a quantity. An exposure is the whole value already."
    return None


def label_of(index: int, name: str | None) -> str:
    return f"Position {index}" + (f" ({name})" if name else "")


def listing(labels: Sequence[str], count: int | None = None) -> str:
    """The first few of `count` labels, for a message."""
    named = labels[:MOST_NAMED]
    more = (len(labels) if count is None else count) - len(named)
    return ", ".join(named) + f" and {more:,} more" * (more > 0)


def _require_numbers(holder: object, *names: str) -> None:
    for name in names:
        given = vars(holder)[name]
        if not (isinstance(given, float | SupportsFloat) and abs(float(given)) <= LARGEST_VALUE):
            raise InputError("invalid_request", f"{name} must be a finite number, not {given!r}.")
