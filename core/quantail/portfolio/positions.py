"""What is held."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import SupportsFloat

from quantail.base import LARGEST_VALUE
from quantail.errors import InputError
from quantail.models import ModelLike
from quantail.series import Series, require_series


@dataclass(frozen=True)
class Position:
    """A holding in one series, or cash.

    Args:
        series: Its prices, or its returns or P&L. None is cash.
        exposure: A value in the book's currency; for P&L and absolute changes, a number of units.
            Short is negative.
        model: For its own figures, in place of the portfolio's. With a copula, for its law too.
        quantity: In place of an exposure: units, which are valued at each day's price.
        fx: The price of its currency in the book's.
        proxy: Stands in for the days before the series begins.
        tags: Such as {"desk": "rates"}, to group by.
        name: For replies, and for a stress that shocks its series.

    Example:
        >>> import quantail
        >>> quantail.Position(quantail.Series([100, 98, 99], "prices"), -5000).exposure
        -5000
    """

    series: Series | None
    exposure: float | None = None
    model: ModelLike | None = None
    _: KW_ONLY
    quantity: float | None = None
    fx: Series | None = None
    proxy: Series | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    name: str | None = None

    def __post_init__(self) -> None:
        for each in (self.series, self.fx, self.proxy):
            if each is not None:
                require_series(each)
        if (self.exposure is None) == (self.quantity is None):
            raise InputError("invalid_request", "A position takes an exposure or a quantity.")
        given = self.quantity if self.exposure is None else self.exposure
        if not (isinstance(given, float | SupportsFloat) and abs(float(given)) <= LARGEST_VALUE):
            what = "quantity" if self.exposure is None else "exposure"
            raise InputError("invalid_request", f"{what} must be a finite number, not {given!r}.")
        if not all(isinstance(each, str) for tag in self.tags.items() for each in tag):
            raise InputError("invalid_request", "The names and the values of tags are text.")
        if self.fx is not None and (self.fx.kind != "prices" or self.fx.values.min() <= 0):
            raise InputError("invalid_request", "An exchange rate is a series of positive prices.")
        if self.series is None and self.proxy is not None:
            raise InputError("invalid_request", "A proxy is for a position that has a series.")
        if self.series is not None and self.quantity is not None and self.series.kind == "returns":
            raise InputError(
                "invalid_request", "Returns give no price to value a quantity at. Send an exposure."
            )

    @property
    def amount(self) -> float:
        """The exposure or the quantity, whichever was given."""
        return float(self.exposure or self.quantity or 0)


def label_of(index: int, name: str | None) -> str:
    return f"Position {index}" + (f" ({name})" if name else "")
